"""What starting and ending a child process takes on Windows."""

from __future__ import annotations

import contextlib
import ctypes
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from typing import Protocol

_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000
_SET_QUOTA_TERMINATE_AND_RESUME = 0x0901
# It is started suspended, so that it can start nothing before it is in the job.
CREATION_FLAGS = 0x4


def command_line(command: Sequence[str], cwd: str | None, path: str | None = None) -> str:
    found = resolve(command, cwd, path)
    if isinstance(found, str):
        return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /v:off /s /c "{found}"'
    return subprocess.list2cmdline(found)


def resolve(command: Sequence[str], cwd: str | None, path: str | None = None) -> list[str] | str:
    """A program's words, or a batch file's line for cmd.exe.

    Windows finds only `.exe` files by a bare name, and `npx` is `npx.cmd`.
    """
    name = os.path.join(cwd or "", command[0]) if os.path.dirname(command[0]) else command[0]
    words = [shutil.which(name, path=path) or name, *command[1:]]
    if words[0].lower().endswith((".cmd", ".bat")):
        return " ".join(map(_quoted, words))  # Outside quotes, cmd.exe acts on & | < > ^.
    return words


def _quoted(word: str) -> str:
    # Backslashes are doubled where a quote follows, lest the program take it for an escaped one.
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'


class _Process(Protocol):
    @property
    def pid(self) -> int: ...

    def kill(self) -> None: ...


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are set."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


if sys.platform == "win32":
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = _kernel.OpenProcess.restype = ctypes.c_void_p

    class Job:
        """A process and its descendants. Windows ends them when we close the job, or die."""

        def __init__(self, leader: _Process) -> None:
            self._leader = leader
            self._job = ctypes.c_void_p(_kernel.CreateJobObjectW(None, None))
            limits = _Limits(flags=_KILL_ON_JOB_CLOSE)
            _kernel.SetInformationJobObject(
                self._job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
            )
            process = ctypes.c_void_p(
                _kernel.OpenProcess(_SET_QUOTA_TERMINATE_AND_RESUME, 0, leader.pid)
            )
            _kernel.AssignProcessToJobObject(self._job, process)
            ctypes.WinDLL("ntdll").NtResumeProcess(process)
            _kernel.CloseHandle(process)

        def end(self, signal_number: int) -> None:
            """Windows has no signal that asks a process to stop."""
            with contextlib.suppress(OSError):
                self._leader.kill()
            if self._job:
                _kernel.CloseHandle(self._job)
                self._job = ctypes.c_void_p()
