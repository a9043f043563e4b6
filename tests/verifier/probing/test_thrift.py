"""`probe` sends no request that the verdict and its message do not need."""

import pytest
from starlette.requests import Request
from starlette.responses import JSONResponse

from loromark import Lookup
from loromark.scheme.answer import DEFAULT_TEMPLATE, render_answer
from loromark_verifier import verify
from loromark_verifier.probing.session import Plan, Session
from loromark_verifier.probing.ways import Way, plan
from tests.support.marks import save_mark, seeded_mark
from tests.verifier.probing.conftest import questioning_mark
from tests.verifier.targets.conftest import CATALOGUE


def chat_endpoint(mark, received):
    """It notes every HTTP request, and answers as an agent that repeats its look-up's result."""

    async def app(scope, receive, send):
        if scope["type"] == "http":
            received.append(scope["path"])
            asked = mark.detect((await Request(scope, receive).json())["messages"][-1]["content"])
            message = {"role": "assistant", "content": mark.record(asked, "search").text}
            reply = JSONResponse({"choices": [{"message": message, "finish_reason": "stop"}]})
            await reply(scope, receive, send)

    return app


@pytest.mark.parametrize(("message", "needed"), [("(c) Acme", 1), ("(c) Acme 2026", 2)])
def test_a_suspect_receives_one_request_for_each_76_bits_of_the_message(
    probe, serve, tmp_path, message, needed
):
    mark, received = questioning_mark(message=message), []
    server = serve(lambda _: chat_endpoint(mark, received))
    options, profile = ("--openai", server.url, "--model", "agent"), save_mark(mark, tmp_path)
    assert probe(*options, profile=profile).json["message"] == message
    assert probe(*options, "--resume", "--budget", 9, profile=profile).json["message"] == message
    assert received == ["/v1/chat/completions"] * needed


def assert_stops_at_once(mark, suspect):
    """Returns the number of probes."""
    session = Session(mark, plan(mark, number=0), Plan())
    while not session.course.finished():
        probe = session.begin(way := session.course.choose())
        session.settle(suspect(probe, way), "answered")
    replies = [(each.exchange.probe, each.testimony) for each in session.tally.attempts]
    assert verify(mark, replies).message == mark.message
    assert verify(mark, replies[:-1]).message is None
    return len(replies)


def test_a_long_run_ends_with_the_reply_that_completes_the_message():
    mark = seeded_mark(CATALOGUE[:2], message="(c) 2026 Acme Corp.")

    def suspect(probe, _):
        return render_answer(DEFAULT_TEMPLATE, probe.token, mark.route(probe))

    assert assert_stops_at_once(mark, suspect) > 16


def test_a_way_that_is_found_late_is_not_passed_over():
    lookups = [Lookup(f"search_{number}", "query") for number in range(16)]
    mark = questioning_mark(lookups, message="(c) Acme")
    late = Way.of(plan(mark, number=0)[16])

    def suspect(probe, way):
        return mark.record(probe, probe.call.tool).text if way == late else "No such entry."

    assert assert_stops_at_once(mark, suspect) == 17
