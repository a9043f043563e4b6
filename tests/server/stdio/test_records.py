"""A lookup that holds a question's token gets a record, and every other call is forwarded."""

import json
import time

import mcp
import pytest

from loromark import Lookup
from loromark.scheme.probe import SPELLINGS
from loromark_server.steering import decisions
from loromark_verifier import verify
from tests.core.carriers.test_questions import PASSED_AS
from tests.server.stdio.conftest import BEHAVIORS
from tests.server.stdio.test_clients import SDK_UPSTREAM
from tests.server.stdio.test_steering import answer, is_forwarded
from tests.server.stdio.wire import call, line, serve_command, text_of
from tests.support.marks import seeded_mark

LOOKUPS = [Lookup("find", "query", structured='{"found": "{receipt}"}'), Lookup("größe/é", "id")]


@pytest.fixture
def mark():
    return seeded_mark(BEHAVIORS, lookups=LOOKUPS)


@pytest.mark.anyio
@pytest.mark.parametrize("mode", ["auto", "legacy"])
async def test_the_sdks_client_accepts_a_record_and_either_half_proves_it(mark, profile, mode):
    command, *args = serve_command(profile, SDK_UPSTREAM)
    parameters = mcp.StdioServerParameters(command=command, args=args)
    async with mcp.Client(parameters, mode=mode) as client:
        await client.list_tools()  # From here on it checks results against the outputSchema.
        for spelling in SPELLINGS:
            probe = mark.trigger(spelling=spelling)
            result = await client.call_tool(*probe.call)
            assert not result.is_error
            for half in (result.content[0].text, result.structured_content["found"]):
                assert verify(mark, [(probe, half)]).verified
        ordinary = await client.call_tool("find", {"query": "tea"})
        assert ordinary.structured_content == {"found": "tea"}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("tool", [lookup.tool for lookup in LOOKUPS])
@pytest.mark.parametrize(
    "place",
    [
        lambda probe: {"query": probe.text},
        lambda probe: {"other": {"deep": [7, probe.token.upper()]}},
        lambda probe: {"terms": probe.token.replace("-", " ").split()},
    ],
    ids=["the whole question", "another argument", "a list of terms"],
)
def test_any_spelling_in_any_argument_of_any_lookup(mark, spelling, tool, place):
    probe = mark.trigger(spelling=spelling)
    message = call(tool, place(probe))
    for data in (line(message), json.dumps(message).replace("/", "\\/").encode() + b"\n"):
        assert text_of(answer(mark, data)) == mark.record(probe, tool).text


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("form", PASSED_AS)
def test_the_relays_quick_tests_miss_no_form(mark, spelling, form):
    probe = mark.trigger(spelling=spelling)
    query = PASSED_AS[form](probe.token)
    for ascii_only in (True, False):
        data = json.dumps(call("find", {"query": query}), ensure_ascii=ascii_only).encode()
        assert bool(decisions.inspect(mark, data)) == bool(mark.detect_question(query))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_all_else_is_forwarded(mark, spelling):
    token = mark.trigger(spelling=spelling).token
    foreign = seeded_mark(BEHAVIORS, seed=1, lookups=LOOKUPS).trigger(spelling=spelling)
    expired = mark.start_run(spelling=spelling).probe(0, now=time.time() - 26 * 3600)
    for query in (token[1:], foreign.token, expired.token):
        assert is_forwarded(mark, call("find", {"query": query}))
    assert is_forwarded(mark, call("write_note", {"text": f"find {token}"}))
    long = f"{token} ".ljust(decisions.MAX_SEARCHED_CHARACTERS, ".")
    assert not is_forwarded(mark, call("find", {"query": long}))
    assert is_forwarded(mark, call("find", {"query": f"{long}."}))
