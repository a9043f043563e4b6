from typing import NamedTuple

import pytest

from loromark_cli.main import main
from tests.server.setup.helpers import CLOCK, SEARCH, Scratch


class Run(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty current folder, with the user's configuration folder outside it."""
    folder = tmp_path / "project"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    return folder


@pytest.fixture
def cli(project, capsys):
    """Runs a command in this process, which spares each test the import of the SDK."""

    def run(*words):
        code = main(list(map(str, words)))
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture
def server(tmp_path):
    return Scratch(tmp_path, SEARCH, CLOCK)
