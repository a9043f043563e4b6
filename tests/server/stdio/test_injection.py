"""The relay's own answers share one stream with the upstream's."""

import json
import sys

from loromark.scheme.answer import read_answer
from loromark_server.stdio.outlet import MAX_WAITING_LINES
from tests.server.stdio.wire import (
    MIRROR,
    as_calls,
    call,
    feed,
    line,
    request,
    serve_command,
    text_of,
)


def test_an_answer_waits_for_the_end_of_the_upstreams_line_without_holding_up_input(mark, serve):
    host = serve()
    host.send(call("split_answer"))
    start = host.process.stdout.read1()
    assert not start.endswith(b"\n")
    host.send(call("find", {"query": mark.trigger().token}, id=2), {"method": "go on"})
    assert json.loads(start + host.read_line())["result"] == {"text": "😀"}
    assert host.receive()["id"] == 2


def test_more_answers_than_can_wait_do_not_deadlock(mark, serve):
    host, token = serve(), mark.trigger(steps=1).token
    host.send(call("split_answer", id="first"))
    start = host.process.stdout.read1()
    # The last finds no room and is forwarded, which is what the upstream is waiting for.
    host.send(*(call("find", {"query": token}, id=n) for n in range(MAX_WAITING_LINES + 1)))
    assert json.loads(start + host.read_line())["id"] == "first"
    assert [host.receive()["id"] for _ in range(MAX_WAITING_LINES)] == [*range(MAX_WAITING_LINES)]


def test_a_client_that_writes_everything_before_it_reads_is_not_blocked_by_answers(mark, serve):
    host, token = serve(), mark.trigger(steps=52).token
    host.send(*(call("find", {"query": token}, id=n, padding="x" * 4000) for n in range(100)))
    assert [host.receive()["id"] for _ in range(100)] == [*range(100)]


def test_an_answer_survives_an_upstream_that_ends_in_the_middle_of_a_line(mark, serve):
    host = serve([sys.executable, "-Sc", "import os; os.write(1, b'{cut'); os.read(0, 1)"])
    assert host.process.stdout.read1() == b"{cut"
    rest, _ = host.process.communicate(line(call("find", {"query": mark.trigger().token})))
    assert rest.startswith(b"\n")
    assert json.loads(rest)["id"] == 1


def test_a_probe_is_seen_however_it_is_cut_and_also_without_a_last_line_end(mark, serve):
    host, probe = serve(MIRROR), mark.trigger()
    data = line(call("find", {"query": probe.token}))
    cut = data.index(probe.token.encode()) + 20
    host.write(b"first\n" + data[:cut])
    assert host.read_line() == b"first\n"
    rest, _ = host.process.communicate(data[cut:] + data.rstrip())
    answers = [read_answer(text_of(json.loads(each))) for each in rest.splitlines()]
    assert answers == [as_calls(mark.route(probe))] * 2


def test_the_upstream_gets_the_rest_of_a_batch_and_nothing_of_a_lone_probe(mark, profile):
    steered, ping = call("find", {"query": mark.trigger().token}, id=7), request("ping")
    output = feed(serve_command(profile, MIRROR), line([ping, steered]) + line([steered]))
    batches = [json.loads(each) for each in output.splitlines()]
    batches.remove([ping])
    assert [[(each["id"], "result" in each) for each in batch] for batch in batches] == [
        [(7, True)]
    ] * 2
