import contextlib
import subprocess
import sys

import pytest

from loromark import Lookup
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import ROOT
from tests.verifier.targets.agent import SHOP
from tests.verifier.targets.chat_apps import chat_app
from tests.verifier.targets.conftest import (  # noqa: F401 - these are fixtures.
    CATALOGUE,
    marked,
    probe,
    profile,
    serve,
    short_pauses,
    unmarked,
    wrapped,
)

SEARCH = Lookup("search", "topic")


def questioning_mark(lookups=(SEARCH,), **choices):
    return seeded_mark(CATALOGUE, lookups=lookups, **choices)


@contextlib.contextmanager
def reselling(server):
    """Yields what gives the options of `probe` that name one of the resellers."""
    command = [sys.executable, "-m", "tests.verifier.probing.reseller", *server]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, text=True, **pipes) as process:
        url = process.stdout.readline().strip()
        yield lambda name: ("--openai", url, "--model", name)


@pytest.fixture(scope="session")
def owner(tmp_path_factory):
    """The profile of a mark that has questions."""
    return save_mark(questioning_mark(), tmp_path_factory.mktemp("questions"))


@pytest.fixture(scope="session")
def thief(owner, private_environment):
    with reselling(wrapped(owner)) as named:
        yield named


@pytest.fixture(scope="session")
def innocent():
    with reselling(SHOP) as named:
        yield named


@pytest.fixture
def suspect(serve, marked):  # noqa: F811
    """An agent that shows its calls, around a mark that has only the checklist."""
    return serve(lambda _: chat_app(marked))


def curl(server):
    return "--curl", f"curl {server.url}/api -d say={{prompt}}"


def ways(result):
    return [each["spelling"] or each["carrier"] for each in result.json["tried"]]
