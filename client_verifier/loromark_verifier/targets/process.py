"""Starts a peer's command, keeps the end of its standard error, and ends its process tree."""

from __future__ import annotations

import contextlib
import os
import re
import shlex
import shutil
import signal
import sys
from collections.abc import AsyncIterator, Collection, Iterator, Mapping, Sequence

import anyio
from anyio.abc import Process

from loromark.errors import UnreachableError
from loromark.printable import printable
from loromark_verifier.targets import isolation
from loromark_verifier.targets.patience import LastingError
from loromark_verifier.targets.redaction import Redactor, command_secrets

_GRACE_SECONDS = 2.0  # For each of: closed input, a request to end, and a kill.
_POLL_SECONDS = 0.01
_STDERR_BYTES = 16_384
_STDERR_LINES = 5
# Variables that may say which account a program uses. A terminal's own differ in each window.
_ACCOUNT = re.compile(
    r"(?i)(?!XDG_|SSH_|GPG_|GNOME_|VSCODE_|KITTY_|STARSHIP_|ITERM_|WT_|_)(?:.*_)?"
    r"(?:(?:API)?KEY|TOKEN|SECRET|PASSWORD|CREDENTIALS?|TENANT|ACCOUNT|ORG|ORGANIZATION|PROJECT"
    r"|WORKSPACE|CUSTOMER|AGENT|PROFILE|MODEL|URL|ENDPOINT)(?:_|$)"
)
PIPE_ERRORS = (OSError, anyio.BrokenResourceError, anyio.ClosedResourceError)


class Child:
    """A command and its latest start. Without `env` it gets ours, less the LOROMARK_ variables."""

    def __init__(
        self,
        command: Sequence[str],
        cwd: str | None = None,
        env: Mapping[str, str] | None = None,
        hidden: Collection[str] = (),
    ) -> None:
        env = isolation.ordinary_environment() if env is None else env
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
    async def running(self) -> AsyncIterator[Process]:
        self._stderr = b""
        with self._folder() as (cwd, env):
            process = await self._start(cwd, env)
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(self._keep_stderr, process)
                try:
                    yield process
                finally:
                    with anyio.CancelScope(shield=True):
                        await self._end(process)
                    tasks.cancel_scope.cancel()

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

    async def _start(self, cwd: str | None, env: Mapping[str, str]) -> Process:
        program, *arguments = self._command
        if sys.platform == "win32":  # Finds npx.cmd for npx.
            program = shutil.which(program, path=self._env.get("PATH")) or program
        try:
            return await anyio.open_process(
                [program, *arguments], cwd=cwd, env=env, start_new_session=True
            )
        except (OSError, ValueError) as error:
            raise self._not_started(error) from None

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

    async def _keep_stderr(self, process: Process) -> None:
        assert process.stderr is not None
        with contextlib.suppress(*PIPE_ERRORS):
            async for chunk in process.stderr:
                self._stderr = (self._stderr + chunk)[-_STDERR_BYTES:]

    async def _end(self, process: Process) -> None:
        assert process.stdin is not None
        with anyio.move_on_after(_GRACE_SECONDS), contextlib.suppress(*PIPE_ERRORS):
            await process.stdin.aclose()
        await _wait(process)
        self.exit_code = process.returncode
        for kill in (False, True):  # Also after a clean exit, which may have left children.
            _signal_tree(process, kill)
            await _wait(process)
        with anyio.move_on_after(_GRACE_SECONDS), contextlib.suppress(*PIPE_ERRORS):
            await process.aclose()


async def _wait(process: Process) -> None:
    # Process.wait would also wait for the pipes, which a grandchild can hold open.
    with anyio.move_on_after(_GRACE_SECONDS):
        while True:
            await anyio.sleep(_POLL_SECONDS)
            if process.returncode is not None:
                return


def _signal_tree(process: Process, kill: bool) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL if kill else signal.SIGTERM)
