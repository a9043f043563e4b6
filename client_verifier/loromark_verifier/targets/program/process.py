"""Starts a peer's command, keeps the end of its standard error, and ends its process tree."""

from __future__ import annotations

import contextlib
import os
import re
import shlex
from collections.abc import AsyncIterator, Collection, Iterator, Mapping, Sequence
from functools import partial

import anyio

from loromark.errors import UnreachableError
from loromark.printable import printable
from loromark_common import processes
from loromark_verifier.targets.patience import LastingError
from loromark_verifier.targets.program import isolation
from loromark_verifier.targets.program.pipes import Pipe, in_thread
from loromark_verifier.targets.redaction import Redactor, command_secrets

_GRACE_SECONDS = 2.0  # To exit by itself, once its input is closed.
_STDERR_BYTES = 16_384
_STDERR_LINES = 5
# Variables that may say which account a program uses. A terminal's own differ in each window.
_ACCOUNT = re.compile(
    r"(?i)(?!XDG_|SSH_|GPG_|GNOME_|VSCODE_|KITTY_|STARSHIP_|ITERM_|WT_|_)(?:.*_)?"
    r"(?:(?:API)?KEY|TOKEN|SECRET|PASSWORD|CREDENTIALS?|TENANT|ACCOUNT|ORG|ORGANIZATION|PROJECT"
    r"|WORKSPACE|CUSTOMER|AGENT|PROFILE|MODEL|URL|ENDPOINT)(?:_|$)"
)


class Child:
    """A command and its latest start. Without `env` it gets ours, less the LOROMARK_ variables."""

    def __init__(
        self,
        command: Sequence[str],
        cwd: str | None = None,
        env: Mapping[str, str] | None = None,
        hidden: Collection[str] = (),
    ) -> None:
        env = processes.environment() if env is None else env
        self.name = f"`{printable(os.path.basename(command[0]), 80)}`"
        self.redact = Redactor(command_secrets(command, env))
        self.shown = self.redact.quote(shlex.join(map(self.redact, command)))
        self.first_identity = (cwd or os.getcwd(), *command)
        accounts = (f"{k}={v}" for k, v in sorted(env.items()) if _ACCOUNT.match(k))
        self.identity = (*self.first_identity, *accounts)
        self._hidden = hidden
        self._command = command
        self._cwd = cwd
        self._env = env
        self._stderr = b""
        self.exit_code: int | None = None

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[tuple[Pipe, Pipe]]:
        """Yields its standard input and output."""
        self._stderr, self.exit_code = b"", None
        with self._folder() as (cwd, env):
            try:
                process = processes.Process(self._command, cwd, env, pipe_errors=True)
            except (OSError, ValueError) as error:
                raise self._not_started(error) from None
            assert process.stderr is not None
            stdin, stdout, stderr = map(Pipe, (process.stdin, process.stdout, process.stderr))
            last_words = anyio.CancelScope(shield=True)
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(self._keep_stderr, stderr, last_words)
                try:
                    yield stdin, stdout
                finally:
                    with anyio.CancelScope(shield=True):
                        await self._end(process, stdin, stdout)
                    # A grandchild that left the tree may hold the pipe open.
                    last_words.deadline = anyio.current_time() + _GRACE_SECONDS

    def exited(self) -> UnreachableError:
        """Why the command stopped answering. Ask once `running` has ended."""
        code = self.exit_code
        fact = "closed its output" if code is None else f"exited with code {code}"
        text = self.redact(self._stderr.decode(errors="replace"))
        lines = [self.redact.quote(line) for line in text.splitlines() if line.strip()]
        hint = "run the command by itself to see why"
        if lines:
            hint = "\n  ".join((f"{hint}; its last output was:", *lines[-_STDERR_LINES:]))
        if any(name in text for name in self._hidden):
            hint += (
                "\nYour own mark is hidden from a suspect. To try your own copy, add --self-test."
            )
        return UnreachableError(f"{self.name} {fact} before it answered", hint)

    @contextlib.contextmanager
    def _folder(self) -> Iterator[tuple[str | None, Mapping[str, str]]]:
        if not self._hidden:
            yield self._cwd, self._env
            return
        with isolation.folder_without(self._hidden, self._command) as folder:
            yield str(folder), {**self._env, "PWD": str(folder)}

    def _not_started(self, error: Exception) -> LastingError:
        if self._cwd is not None and not os.path.isdir(self._cwd):
            return LastingError(
                f"{self.name} cannot start in {self._cwd}: there is no such folder",
                "correct `cwd` under [upstream] in the profile",
            )
        if isinstance(error, FileNotFoundError):
            spaced = " " in self._command[0]
            return LastingError(
                f"the command `{self.redact.quote(self._command[0])}` was not found",
                "give the command as separate words, without quotes around the whole"
                if spaced
                else "check its spelling, or give its full path",
            )
        reason = error.strerror if isinstance(error, OSError) else "an argument cannot be encoded"
        return LastingError(
            f"{self.name} could not be started: {reason}", "check that it is a program you may run"
        )

    async def _keep_stderr(self, pipe: Pipe, scope: anyio.CancelScope) -> None:
        with scope:
            async with pipe:
                async for chunk in pipe:
                    self._stderr = (self._stderr + chunk)[-_STDERR_BYTES:]

    async def _end(self, process: processes.Process, stdin: Pipe, stdout: Pipe) -> None:
        with anyio.move_on_after(_GRACE_SECONDS):
            await stdin.aclose()
        self.exit_code = await in_thread(partial(process.wait, _GRACE_SECONDS))
        await in_thread(process.stop)  # Also after a clean exit, which may have left children.
        with anyio.move_on_after(_GRACE_SECONDS):
            await stdout.aclose()
