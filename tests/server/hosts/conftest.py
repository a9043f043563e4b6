import os
import threading

import pytest

from loromark.network import NETWORK_VARIABLES
from loromark_cli.main import main
from tests.server.hosts import handbook_server
from tests.server.hosts.setups import handbook_profile

MOVING_FILES = (
    *("XDG_CONFIG_HOME", "XDG_CACHE_HOME", "APPDATA", "CLAUDE_CONFIG_DIR", "CODEX_", "COPILOT_"),
    *("GEMINI_CLI_", "VSCODE_", "FLATPAK_", "CLINE_", "OPENCODE_", "GOOSE_"),
)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home folder, with a project as the current folder."""
    home = tmp_path / "home"
    (home / "project").mkdir(parents=True)
    monkeypatch.chdir(home / "project")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    for name in list(os.environ):
        if name.startswith(MOVING_FILES) or name in NETWORK_VARIABLES:
            monkeypatch.delenv(name)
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
    return handbook_profile(tmp_path / "mark")


@pytest.fixture
def handbook_over_http():
    with handbook_server.over_http() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def handbook_url(handbook_over_http):
    return f"http://127.0.0.1:{handbook_over_http.server_port}/mcp"
