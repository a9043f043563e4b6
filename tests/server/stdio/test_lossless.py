"""The same bytes, with and without loromark."""

import json
import random
import sys
import time
import uuid

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loromark_server.stdio.lines import Lines
from loromark_server.steering import decisions
from tests.server.stdio.wire import MIRROR, call, context, feed, line, request, serve_command
from tests.support.marks import seeded_mark

# Keeps what it gets in a file, and then says it all backwards.
RECORDER = """
import sys
data = sys.stdin.buffer.read()
open(sys.argv[1], "wb").write(data)
sys.stdout.buffer.write(data + data[::-1])
"""

ODD_LINES = [
    b'  { "params" : {} ,"method":"tools/list",\t"id" : "007" , "jsonrpc":"2.0"}  \r\n',
    b'{"id":123456789012345678901234567890,"method":"x/unknown","x":[1.0,1e400,-0,0.10]}\n',
    b'{"id":' + b"9" * 6000 + b',"method":"tools/call","params":{"probe":"\\u0041"}}\n',
    b'[{"id":1,"method":"ping"} , {"method":"notifications/x","params":{"probe":1}}]\n',
    b'{"id":1,"id":2,"method":"tools/call","params":{"arguments":{"probe":"\\ud800"}}}\n',
    b'\xef\xbb\xbf{"id":1,"method":"tools/list","probe":NaN}\n',
    '{"probe":"\u2028 \u2029 \x85 😀"}\n'.encode(),
    b'not JSON "probe"\n\n\r\n[]\nnull\n{"probe"\n',
    b'\xff\xfe\x00\x1a "probe" \xc3\r\x0b\x0c\n',
]


def near_misses(token):
    for at, digit in enumerate(token):
        if digit != "-":
            yield token[:at] + f"{int(digit, 16) ^ 1:x}" + token[at + 1 :]
    yield from (token[:-1], token[1:], token.replace("-", ""))


def test_odd_and_nearly_valid_input_passes_both_ways_unchanged(mark, profile, tmp_path):
    probe = mark.trigger()
    expired = mark.start_run().probe(0, now=time.time() - 3 * 24 * 3600)
    tokens = [*near_misses(probe.token), expired.token, seeded_mark(seed=1).trigger().token]
    valid = line(call("find", {"query": probe.token}))
    data = b"".join(
        [
            *ODD_LINES,
            *(line(call("find", {"query": token})) for token in tokens),
            line(request("tools/list", _meta=context(expired, 0))),
            valid[:-3] + b"\n",
            valid.replace(b"find", b"f\xefnd"),
            b'{"id":1,"method":"unfinished',
        ]
    )
    recorder = [sys.executable, "-Sc", RECORDER]
    direct = feed([*recorder, tmp_path / "direct"], data)
    assert feed(serve_command(profile, [*recorder, tmp_path / "wrapped"]), data) == direct
    assert (tmp_path / "wrapped").read_bytes() == (tmp_path / "direct").read_bytes() == data
    assert not (tmp_path / "loromark-sightings.jsonl").exists()


def test_ordinary_calls_in_the_middle_of_a_probe_are_untouched(mark, serve):
    host, probe = serve(MIRROR), mark.trigger()
    ordinary = b'{"method": "tools/list", "id": 5}\n' + line(call("other", {"a": 1}))
    assert "result" in host.ask(call("find", {"query": probe.token}))
    for step, behavior in enumerate(mark.route(probe)):
        assert "result" in host.ask(request("tools/list", _meta=context(probe, step)))
        on_route = line(call(behavior.tool, behavior.arguments, _meta=context(probe, step)))
        host.write(b" " + on_route + ordinary)
        assert b"".join(host.read_line() for _ in range(3)) == b" " + on_route + ordinary


def test_a_million_random_uuids_trigger_nothing(mark):
    chance = random.Random(0)
    for _ in range(500):
        tokens = [str(uuid.UUID(int=chance.getrandbits(128), version=4)) for _ in range(2000)]
        data = line(call("find", {"ids": tokens}))
        assert decisions.inspect(mark, data) is None
    # The same message is steered once it holds a real token, so it was really inspected.
    assert decisions.inspect(mark, data.replace(tokens[-1].encode(), mark.trigger().token.encode()))


def test_a_hundred_thousand_calls_keep_their_order_around_probes(mark, profile):
    ordinary = [line(call("page", {"number": number}, id=number)) for number in range(100_000)]
    token = mark.trigger().token
    sent = [
        each + line(call("find", {"query": token}, id=f"p{n}")) if n % 500 == 0 else each
        for n, each in enumerate(ordinary)
    ]
    received = feed(serve_command(profile, MIRROR), b"".join(sent)).splitlines(keepends=True)
    assert [each for each in received if b'"result"' not in each] == ordinary
    answers = [json.loads(each)["id"] for each in received if b'"result"' in each]
    assert answers == [f"p{n}" for n in range(0, 100_000, 500)]


@pytest.mark.parametrize("excess", [0, 1, 3 * decisions.MAX_INSPECTED_BYTES])
def test_past_the_size_limit_a_message_is_not_inspected(mark, profile, excess):
    probe = line(call("find", {"padding": "", "query": mark.trigger().token}))
    padding = b"x" * (decisions.MAX_INSPECTED_BYTES - len(probe) + excess)
    large = probe.replace(b'""', b'"' + padding + b'"')
    received = feed(serve_command(profile, MIRROR), large + probe).splitlines(keepends=True)
    assert [each for each in received if b'"result"' not in each] == ([large] if excess else [])
    assert len(received) == 2


def test_a_message_that_cannot_be_inspected_is_forwarded_and_logged(mark, serve, tmp_path):
    token = mark.trigger().token
    deep = line(call("find", {"query": [token]})).replace(b"[", b"[" * 200_000)
    with (tmp_path / "errors").open("w") as errors:
        host = serve([sys.executable, "-Sc", RECORDER, tmp_path / "got"], stderr=errors)
    host.write(deep * 2)
    assert "result" in host.ask(call("find", {"query": token}))
    host.process.communicate()
    assert (tmp_path / "got").read_bytes() == deep * 2
    assert (tmp_path / "errors").read_text().count("could not inspect a message") == 1


@given(st.lists(st.text("a\n", min_size=1, max_size=12).map(str.encode)), st.integers(1, 8))
def test_however_a_stream_is_cut_no_byte_is_lost_and_each_short_line_is_seen_whole(chunks, limit):
    lines = Lines(limit)
    runs = [run for chunk in chunks for run in lines.feed(chunk)]
    held = lines.take_held()
    assert len(held) <= limit
    assert b"".join(data for data, _ in runs) + held == b"".join(chunks)

    def short_lines(data):
        return [each for each in data.split(b"\n")[:-1] if len(each) <= limit]

    seen = [each for data, whole in runs if whole for each in short_lines(data)]
    assert seen == short_lines(b"".join(chunks))
