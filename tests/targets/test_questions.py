"""Questions through a target's own interface."""

import json

import anyio
import pytest

from loromark import Lookup
from loromark.profile import Upstream
from loromark_verifier.targets.mcp.server import Approach, McpTarget
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.target import CannotCarryError, Recording
from tests.support.marks import save_mark, seeded_mark
from tests.targets.agent import SHOP
from tests.targets.conftest import wrapped

GONE = Lookup("find_invoice", "number")
MARK = seeded_mark(0, lookups=[Lookup("search", "topic"), GONE])


def send(target, probe):
    recording = Recording()

    async def run():
        async with target.open([MARK.current], Patience()) as channel:
            channel.check(probe)
            await channel.send(probe, recording)

    anyio.run(run)
    return recording


def server(command):
    return McpTarget(Upstream(tuple(command)), MARK.profile, Approach())


def test_a_tool_server_gets_the_look_up_and_gives_the_record(tmp_path):
    probe = MARK.trigger()
    recording = send(server(wrapped(save_mark(MARK, tmp_path))), probe)
    assert recording.outcome == "answered"
    assert all(word in recording.text.lower() for word in MARK.receipt(probe).words)
    assert json.loads(recording.request)["params"]["arguments"] == {"topic": probe.token}


def test_an_unmarked_server_says_in_its_own_words_that_it_found_nothing():
    recording = send(server(SHOP), MARK.trigger())
    assert (recording.outcome, recording.complaint) == ("not found", "no such topic")


def test_a_lookup_that_the_server_no_longer_has_costs_no_request(tmp_path):
    with pytest.raises(CannotCarryError, match="lookup `find_invoice`"):
        send(server([*SHOP, str(tmp_path / "log")]), MARK.start_run(lookup=GONE).probe(0))
    assert "tools/call" not in (tmp_path / "log").read_text()
