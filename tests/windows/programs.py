"""loromark as pip installs it, and a server as npm does."""

import ctypes
import subprocess
import sysconfig
from pathlib import Path

LOROMARK_EXE = str(Path(sysconfig.get_path("scripts"), "loromark.exe"))
SYNCHRONIZE, STILL_WAITING = 0x100000, 0x102


def batch_launcher(path, command, monkeypatch):
    """A batch file is read in an old code page, so its paths come in a variable."""
    monkeypatch.setenv("LAUNCHED", subprocess.list2cmdline(command))
    path.parent.mkdir(exist_ok=True)
    path.write_text("@echo off\n%LAUNCHED% %*\n")
    return path


def is_running(pid):
    kernel = ctypes.WinDLL("kernel32")
    kernel.OpenProcess.restype = ctypes.c_void_p
    process = ctypes.c_void_p(kernel.OpenProcess(SYNCHRONIZE, False, pid))
    try:
        return bool(process) and kernel.WaitForSingleObject(process, 0) == STILL_WAITING
    finally:
        kernel.CloseHandle(process)
