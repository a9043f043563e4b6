"""Starts a process, and ends it together with all that it started."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, cast

STOP_SECONDS = 2  # Between the request to stop and the kill, as in the MCP SDKs.
_POLL_SECONDS = 0.01
_OWN_VARIABLES = "LOROMARK_"

# Nothing runs in a process that is killed outright, so this shell outlives us: it reads a pipe
# that only our death closes, and then ends the group.
_GUARD = f'read _; kill -s TERM -- "-$1" && sleep {STOP_SECONDS} && kill -s KILL -- "-$1"'


class Process:
    """It has unbuffered pipes. One that cannot start raises OSError or ValueError."""

    def __init__(
        self,
        command: Sequence[str],
        cwd: str | None,
        env: Mapping[str, str],
        *,
        pipe_errors: bool = False,
    ) -> None:
        # A background group that touches the terminal is suspended. Where there is none, the
        # session is kept: Linux may schedule each session apart, which slows every call.
        own_session = _has_terminal()
        self._process = subprocess.Popen(
            _command_line(command, cwd, env.get("PATH")),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if pipe_errors else None,
            cwd=cwd,
            env=env,
            start_new_session=own_session,
            process_group=None if own_session else 0,
            creationflags=_CREATION_FLAGS,
        )
        self.stderr = self._process.stderr
        self.stdin = cast(IO[bytes], self._process.stdin)
        self.stdout = cast(IO[bytes], self._process.stdout)
        self._tree = _Tree(self._process)

    def wait(self, seconds: float | None = None) -> int | None:
        """The exit status as a shell gives it, or None if the process still runs after the wait."""
        try:
            return _shell_status(self._process.wait(seconds))
        except subprocess.TimeoutExpired:
            return None

    def stop(self, signal_number: int = signal.SIGTERM) -> int:
        """End whatever is left, and return the exit status. It blocks for up to STOP_SECONDS.

        Call it also after the process has exited. The pipes stay open, to be read to their end.
        """
        self._tree.end(signal_number)
        return _shell_status(self._process.wait())


def environment(given: Mapping[str, str] | None = None) -> dict[str, str]:
    """The environment that we were given, less our own variables: one of them may be the key."""
    variables = os.environ if given is None else given
    passed = {k: v for k, v in variables.items() if not k.upper().startswith(_OWN_VARIABLES)}
    # Python sets LC_CTYPE for itself when it starts without a locale.
    with contextlib.suppress(OSError):
        if given is None and b"\0LC_CTYPE=" not in b"\0" + Path("/proc/self/environ").read_bytes():
            passed.pop("LC_CTYPE", None)
    return passed


class _ProcessGroup:
    """A launcher such as `npx` or `sh -c`, and the real server under it."""

    def __init__(self, leader: subprocess.Popen[bytes]) -> None:
        self._leader = leader
        self._ended = False
        self._guard: subprocess.Popen[bytes] | None = None
        with contextlib.suppress(OSError):  # A minimal container has no shell.
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "guard", str(leader.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                cwd="/",
                env={"PATH": os.environ.get("PATH", "") + os.pathsep + os.defpath},
                start_new_session=True,
            )

    def end(self, signal_number: int) -> None:
        if self._ended:  # The group's number may be another's by now.
            return
        deadline = time.monotonic() + STOP_SECONDS
        alive = self._signal(signal_number)
        while alive and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
            self._leader.poll()  # Until it is reaped, it counts as a member.
            alive = self._signal(0)
        if alive:
            self._signal(signal.SIGKILL)
        self._ended = True
        if self._guard is not None:
            self._guard.kill()
            self._guard.communicate()

    def _signal(self, number: int) -> bool:
        try:
            os.killpg(self._leader.pid, number)
        except (ProcessLookupError, PermissionError):
            return False
        return True


if sys.platform == "win32":
    from loromark_common.windows import CREATION_FLAGS as _CREATION_FLAGS
    from loromark_common.windows import Job as _Tree
    from loromark_common.windows import command_line as _command_line
else:
    _CREATION_FLAGS = 0
    _Tree = _ProcessGroup

    def _command_line(command: Sequence[str], cwd: str | None, path: str | None) -> Sequence[str]:
        return command


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _shell_status(code: int) -> int:
    return code if code >= 0 else 128 - code
