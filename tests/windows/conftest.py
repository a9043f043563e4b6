"""These run on Windows only: by `.ci/windows` under Wine, or on the real thing."""

import subprocess
import sys

import pytest

from tests.server.hosts.setups import handbook_profile
from tests.windows.programs import LOROMARK_EXE

collect_ignore_glob = [] if sys.platform == "win32" else ["test_*.py"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder and the user's own. No one code page has all of its name."""
    folder = tmp_path / "Zoë Łukasz 東"
    folder.mkdir()
    monkeypatch.chdir(folder)
    for name in ("USERPROFILE", "APPDATA", "LOCALAPPDATA", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(folder))
    return folder


@pytest.fixture
def profile(folder):
    return handbook_profile(folder / "the märk", message="© Zoë 東")


@pytest.fixture
def exe(folder):
    """Runs loromark.exe with its output piped. That must be UTF-8."""

    def run(*words, expect=0, stdin=b""):
        command = [LOROMARK_EXE, *map(str, words)]
        result = subprocess.run(command, input=stdin, capture_output=True)
        assert result.returncode == expect, (result.stdout + result.stderr).decode(errors="replace")
        assert "\ufffd" not in result.stderr.decode()
        return result.stdout.decode()

    return run
