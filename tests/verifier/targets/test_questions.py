"""Questions through a target's own interface."""

import json

import anyio
import pytest
from starlette.responses import JSONResponse

from loromark import Lookup, UnreachableError
from loromark.profile import Upstream
from loromark_verifier.targets.mcp.server import Approach, McpTarget
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.target import CannotCarryError, Recording
from loromark_verifier.targets.web.chat import ChatTarget
from tests.support.marks import save_mark, seeded_mark
from tests.verifier.targets.agent import SHOP
from tests.verifier.targets.conftest import wrapped

GONE = Lookup("find_invoice", "number")
MARK = seeded_mark(0, lookups=[Lookup("search", "topic"), GONE])


def send(target, probe, recording=None):
    recording = recording or Recording()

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


def test_the_request_is_recorded_as_it_was_sent_and_an_errors_body_is_kept(serve):
    body = {"error": {"code": "content_filter", "message": "No identifiers, sk-0123456789."}}
    suspect = serve(lambda _: JSONResponse(body, 400))
    headers = {"Authorization": "Bearer sk-0123456789", "X-Agent": "acme"}
    target, probe = ChatTarget("openai", suspect.url, "m", headers), MARK.trigger()
    recording = Recording()
    with pytest.raises(UnreachableError):
        send(target, probe, recording)
    head, sent = recording.request.split("\n\n")
    assert head.startswith(f"POST {suspect.url}/v1/chat/completions\n")
    assert {"authorization: [redacted]", "x-agent: acme"} < set(head.split("\n"))
    assert sent == suspect.front.seen[0].body
    assert (recording.outcome, recording.complaint) == ("blocked", "No identifiers, [redacted].")
    assert json.loads(recording.text) == body
    assert target.suspect.name == f"m at {suspect.url}"
