import threading

import pytest

from loromark_cli.main import main
from tests.hosts import notes_server
from tests.hosts.setups import notes_profile


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home folder, with a project as the current folder."""
    home = tmp_path / "home"
    (home / "project").mkdir(parents=True)
    monkeypatch.chdir(home / "project")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    for name in ("XDG_CONFIG_HOME", "XDG_CACHE_HOME", "CODEX_HOME", "CLAUDE_CONFIG_DIR", "APPDATA"):
        monkeypatch.delenv(name, raising=False)
    return home


@pytest.fixture
def cli(home, capfd):
    """Runs a command in this process, which saves importing the MCP SDK for each one."""

    def run(*words, expect=0):
        code = main([str(word) for word in words])
        output = "".join(capfd.readouterr())
        assert code == expect, output
        return output

    return run


@pytest.fixture
def profile(tmp_path):
    return notes_profile(tmp_path / "mark")


@pytest.fixture
def notes_url():
    with notes_server.over_http() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/mcp"
        server.shutdown()
