import json

import pytest

from loromark.profile import Steering
from loromark.scheme.answer import read_answer
from loromark_server.steering.narrowing import LIST_CHANGED, STEP_SECONDS, Narrowing
from tests.server.stdio.conftest import BEHAVIORS
from tests.server.stdio.wire import MODERN, as_calls, call, context, line, request, text_of
from tests.support.marks import seeded_mark

LISTING = {"jsonrpc": "2.0", "id": 1, "method": "tools/list"}


@pytest.fixture
def mark():
    return seeded_mark(BEHAVIORS, steering=Steering(narrowing=True))


def test_the_list_narrows_step_by_step_and_is_whole_again_after_the_route(mark, serve):
    host, probe = serve(), mark.trigger()
    whole, lookup = host.ask(LISTING), call("find", {"query": probe.token})
    route = as_calls(mark.route(probe))

    def answer_with_change(message):
        host.send(message)
        both = [host.receive(), host.receive()]
        both.remove(json.loads(LIST_CHANGED))
        return both[0]

    assert read_answer(text_of(answer_with_change(lookup))) == route
    for step, (name, arguments) in enumerate(route):
        assert [tool["name"] for tool in host.ask(LISTING)["result"]["tools"]] == [name]
        assert read_answer(text_of(host.ask(call("other")))) == [(name, arguments)]
        if step:  # Looking the checklist up again does not start it again.
            assert read_answer(text_of(host.ask(lookup))) == [(name, arguments)]
        assert "error" in host.ask(request("resources/list"))
        assert answer_with_change(call(name, arguments))["result"]["structuredContent"] == arguments
    assert host.ask(LISTING) == whole


def test_an_abandoned_route_times_out(mark):
    now = 0
    narrowing = Narrowing(mark, clock=lambda: now)
    narrowing.inspect(line(call("find", {"query": mark.trigger().token})))
    assert [narrowing.take_change(), narrowing.take_change()] == [True, False]
    now = STEP_SECONDS - 1
    assert narrowing.inspect(line(LISTING)).answer
    now = STEP_SECONDS
    assert [narrowing.take_change(), narrowing.take_change()] == [True, False]
    assert narrowing.inspect(line(LISTING)) is None


def test_a_new_probe_takes_the_place_of_an_unfinished_one(mark):
    narrowing, second = Narrowing(mark), mark.trigger()
    for probe in (mark.trigger(), second):
        narrowing.inspect(line(call("find", {"query": probe.token})))
    assert narrowing.inspect(line(LISTING)).probes == [second]


def test_neither_the_stateless_revision_nor_a_context_starts_narrowing(mark):
    narrowing, probe = Narrowing(mark), mark.trigger()
    assert narrowing.inspect(line(call("find", {"query": probe.token}, _meta=MODERN))).answer
    assert narrowing.inspect(line(request("tools/list", _meta=context(probe, 0)))).answer
    assert not narrowing.take_change()
    assert narrowing.inspect(line(LISTING)) is None
