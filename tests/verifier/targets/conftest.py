import asyncio
import json
import threading
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from loromark import Behavior
from loromark_cli.main import main
from loromark_verifier.probing import loop
from loromark_verifier.targets import patience
from loromark_verifier.targets.program import process
from loromark_verifier.targets.web import customer
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK
from tests.verifier.targets import shop
from tests.verifier.targets.agent import SHOP, Tools
from tests.verifier.targets.serving import Server

MESSAGE = "(c) Acme"  # Two probes read it.
CATALOGUE = [Behavior(tool, {"topic": topic}) for tool in shop.TOOLS for topic in shop.TOPICS]


def wrapped(profile, *server):
    return [*LOROMARK, "serve", "--profile", str(profile), "--", *map(str, server or SHOP)]


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    return save_mark(seeded_mark(CATALOGUE, message=MESSAGE), tmp_path_factory.mktemp("owner"))


@pytest.fixture(scope="session")
def marked(profile, private_environment):
    tools = Tools(wrapped(profile))
    yield tools
    tools.close()


@pytest.fixture(scope="session")
def unmarked():
    tools = Tools(SHOP)
    yield tools
    tools.close()


@pytest.fixture
def serve():
    servers = []

    def start(make_app):
        servers.append(Server(make_app))
        return servers[-1]

    yield start
    for server in servers:
        server.close()


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(customer, "BACK_OFF_SECONDS", (0.01, 0.02, 0.04, 0.04))
    monkeypatch.setattr(loop, "_FAILURE_PAUSE_SECONDS", 0.01)
    monkeypatch.setattr(patience, "POLL_SECONDS", 0.01)
    monkeypatch.setattr(process, "_GRACE_SECONDS", 1.0)


@pytest.fixture
def leap(monkeypatch):
    """Moves the prober's clock past any time-out, so that no test waits for one or races it."""
    state = {"offset": 0.0}
    prober = threading.current_thread()

    def clock(event_loop):
        if threading.current_thread() is not prober:
            return time.monotonic()
        state["loop"] = event_loop
        return time.monotonic() + state["offset"]

    def jump():
        state["offset"] += 1000
        state["loop"].call_soon_threadsafe(lambda: None)

    monkeypatch.setattr(asyncio.SelectorEventLoop, "time", clock)
    return jump


class Result(NamedTuple):
    code: int
    out: str
    err: str
    state: Path

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def journal(self):
        return max(self.state.rglob("*.jsonl"), key=lambda path: path.stat().st_mtime_ns)

    @property
    def replies(self):
        records = map(json.loads, self.journal.read_text().splitlines())
        return [record for record in records if "reply" in record]

    @property
    def errors(self):
        return [record["error"] for record in self.replies]

    def assert_verified(self):
        assert self.code == 0, self.err
        assert (self.json["verified"], self.json["message"]) == (True, MESSAGE)
        assert not self.json["incomplete"]

    def assert_not_verified(self):
        assert self.code == 1, self.err
        assert (self.json["verified"], self.json["message"]) == (False, None)
        assert not any(self.errors)


@pytest.fixture
def probe(profile, capsys, tmp_path_factory, monkeypatch):
    """Runs `loromark probe --json` in this process, which spares each test the SDK's import."""
    state = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("XDG_STATE_HOME", str(state))
    monkeypatch.setenv("LOROMARK_DEBUG", "1")

    def run(*arguments, profile=profile):
        code = main(["probe", "--json", "--profile", str(profile), *map(str, arguments)])
        result = Result(code, *capsys.readouterr(), state)
        assert "Traceback" not in result.err, result.err
        return result

    return run
