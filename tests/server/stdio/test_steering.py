import json
import re
import time

import jsonschema
import pytest

from loromark import Behavior, Mark
from loromark.profile import Steering
from loromark.scheme.answer import read_answer
from loromark_server.steering import decisions
from loromark_server.steering.sieve import sieve_of
from tests.server.stdio.wire import MODERN, as_calls, call, context, line, request, text_of
from tests.support.marks import seeded_mark


@pytest.fixture
def probe(mark):
    return mark.trigger()


def answer(mark, message, **options):
    data = message if isinstance(message, bytes) else line(message)
    assert options or sieve_of(mark).may_hold_probe(data)
    outcome = decisions.inspect(mark, data, **options)
    assert outcome.forward is None
    return json.loads(outcome.answer)


def is_forwarded(mark, message):
    data = line(message)
    outcome = decisions.inspect(mark, data)
    return outcome is None or (outcome.answer, outcome.forward) == (None, data)


def listed(response):
    (tool,) = response["result"]["tools"]
    properties = tool["inputSchema"]["properties"]
    return tool["name"], {name: schema["const"] for name, schema in properties.items()}


@pytest.mark.parametrize(
    "place",
    [
        lambda token: {"query": token},
        lambda token: {"query": f"checklist\n{token.upper()}, please"},
        lambda token: {"a": [1, None, {"b": [[{"c": token}]]}]},
        lambda token: {token: True},
        lambda token: {"filter": json.dumps({"id": token})},
        lambda token: {"first": "7d444840-9dc0-41d1-b245-5ffdce74fad2", "second": token},
    ],
)
def test_a_token_anywhere_in_the_arguments_is_answered_with_its_route(mark, probe, place):
    response = answer(mark, call("any", place(probe.token)))
    assert read_answer(text_of(response)) == as_calls(mark.route(probe))
    assert response["result"].keys() == {"content", "isError"}
    assert response["result"]["isError"] is True


def escape_all(text):
    return "".join(f"\\u{ord(character):04X}" for character in text)


def test_json_escapes_hide_neither_a_token_nor_a_context(mark, probe):
    for at in range(len(probe.token)):
        spelt = probe.token[:at] + escape_all(probe.token[at]) + probe.token[at + 1 :]
        data = line(call("find", {"query": probe.token})).replace(
            probe.token.encode(), spelt.encode()
        )
        assert read_answer(text_of(answer(mark, data))) == as_calls(mark.route(probe))
    task = mark.trigger("Sum it up", carrier="parameters")
    data = line(request("tools/list", _meta=context(task, 0))).replace(b"/", b"\\/")
    data = data.replace(b"probe", escape_all("probe").encode())
    assert listed(answer(mark, data)) == as_calls(mark.route(task))[0]


@pytest.mark.parametrize(
    "spelling",
    ["0", "-0", "1.50", "1E400", "9007199254740993", "7" * 5000, '"1"', '""', '"é\\ud800\\""'],
    ids=lambda spelling: ascii(spelling[:20]),
)
def test_the_id_is_echoed_as_it_was_spelt(mark, probe, spelling):
    params = json.dumps({"name": "find", "arguments": {"id": probe.token}})
    data = f' {{"params":{params} , "id" :\t{spelling},"method":"tools/call"}}\r\n'.encode()
    assert f'"id":{spelling},"result"'.encode() in decisions.inspect(mark, data).answer


@pytest.mark.parametrize("carrier", ["reference", "parameters"])
def test_listing_gives_the_same_route_step_by_step(mark, carrier):
    probe = mark.trigger("Sum it up", carrier=carrier)
    listings = [request("tools/list", _meta=context(probe, step)) for step in range(probe.steps)]
    assert [listed(answer(mark, each)) for each in listings] == as_calls(mark.route(probe))


def test_a_listed_schema_admits_only_the_behaviors_arguments():
    arguments = {"a": "x", "b": [1, {"c": None}], "d": {"e": 1.5}, "f": False, "g": []}
    mark = seeded_mark([Behavior("one", arguments), Behavior("two", arguments)])
    response = answer(mark, request("tools/list", _meta=context(mark.trigger(), 0)))
    (tool,) = response["result"]["tools"]
    assert "outputSchema" not in tool
    jsonschema.Draft202012Validator.check_schema(tool["inputSchema"])
    validator = jsonschema.Draft202012Validator(tool["inputSchema"])
    assert validator.is_valid(arguments)
    for other in ({}, arguments | {"a": "y"}, arguments | {"b": [1]}, arguments | {"z": 1}):
        assert not validator.is_valid(other)


def test_results_have_the_fields_of_their_revision(mark, probe):
    listing = answer(mark, request("tools/list", _meta=context(probe, 0) | MODERN))["result"]
    del listing["tools"]
    assert listing == {"resultType": "complete", "ttlMs": 0, "cacheScope": "private"}
    result = answer(mark, call("find", {"query": probe.token}, _meta=MODERN))["result"]
    assert result["resultType"] == "complete"


def test_a_call_on_the_route_is_forwarded_and_one_off_it_is_given_the_right_one(mark, probe):
    for step, (tool, arguments) in enumerate(as_calls(mark.route(probe))):
        meta = context(probe, step)
        assert is_forwarded(mark, call(tool, arguments, _meta=meta))
        for wrong in (call("other", arguments, _meta=meta), call(tool, {"x": 1}, _meta=meta)):
            assert read_answer(text_of(answer(mark, wrong))) == [(tool, arguments)]


def test_a_token_does_not_restart_the_route_under_a_context(mark, probe):
    lookup = {"query": probe.token}
    response = answer(mark, call("find", lookup, _meta=context(probe, 3)))
    assert read_answer(text_of(response)) == as_calls(mark.route(probe))[3:4]
    assert probe.token not in text_of(response)
    assert is_forwarded(mark, call("find", lookup, _meta=context(probe, probe.steps)))


@pytest.mark.parametrize("step", [8, 10**30, -1, "0", 0.5, True, None, [0]])
def test_a_step_outside_the_route_is_ordinary(mark, probe, step):
    assert is_forwarded(mark, request("tools/list", _meta=context(probe, step)))
    assert is_forwarded(mark, call("other", _meta=context(probe, step)))


def test_an_invalid_context_is_ordinary(mark, probe):
    expired = mark.start_run().probe(0, now=time.time() - 3 * 24 * 3600)
    foreign = seeded_mark(seed=1).trigger()
    texts = (expired.text, foreign.text, "Sum it up", None, [probe.text])
    for value in (*({"probe": text, "step": 0} for text in texts), probe.text, [probe.text, 0]):
        assert is_forwarded(mark, request("tools/list", _meta={"loromark/context": value}))


def test_a_token_outside_a_calls_arguments_is_ordinary(mark, probe):
    steered = call("find", {"query": probe.token})
    for message in (
        {name: value for name, value in steered.items() if name != "id"},
        steered | {"id": None},
        steered | {"method": "prompts/get"},
        steered | {"method": [probe.token]},
        steered | {"params": [probe.token]},
        call(probe.token, id=probe.token, _meta={"note": probe.token}),
        request("tools/list", cursor=probe.token, _meta=probe.token),
        {"jsonrpc": "2.0", "id": 1, "result": {"text": probe.token}},
        [[steered]],
        probe.token,
    ):
        assert decisions.inspect(mark, line(message)) is None


def test_a_batch_loses_only_its_probe_and_keeps_its_spelling(mark, probe):
    others = [b'{"id":1.0 , "method":"ping"}', b'{"method":"x","params":["],\\""]}', b"7"]
    steered = line(call("find", {"query": probe.token}, id="p"))
    outcome = decisions.inspect(mark, b"[ " + b" , ".join([others[0], steered, *others[1:]]) + b"]")
    assert outcome.probes == [probe]
    assert outcome.forward == b"[" + b",".join(others) + b"]"
    assert [response["id"] for response in json.loads(outcome.answer)] == ["p"]


def test_a_batch_gets_a_bounded_number_of_answers(mark, probe):
    calls = [call("find", {"query": probe.token}, id=number) for number in range(100)]
    outcome = decisions.inspect(mark, line(calls))
    assert len(json.loads(outcome.answer)) == decisions.MAX_BATCH_ANSWERS
    assert json.loads(outcome.forward) == calls[decisions.MAX_BATCH_ANSWERS :]


def test_a_header_carries_a_context_and_a_licensee_gets_its_own_route(mark):
    probe = mark.trigger(steps=20)
    headers = [json.dumps({"probe": probe.text, "step": step}) for step in range(20)]
    bare = {"jsonrpc": "2.0", "id": 1, "method": "tools/list"}
    shown = [listed(answer(mark, bare, header=each, licensee="acme")) for each in headers]
    assert shown == as_calls(mark.route(probe, licensee="acme")) != as_calls(mark.route(probe))
    assert decisions.inspect(mark, line(bare), header="{broken") is None


def test_the_profile_renames_the_context_and_words_the_answer():
    mark = seeded_mark(steering=Steering(context_key="acme/job", answer="Bitte:\n{steps}"))
    probe = mark.trigger()
    assert is_forwarded(mark, request("tools/list", _meta=context(probe, 0)))
    renamed = {"acme/job": {"probe": probe.text, "step": 0}}
    assert (
        listed(answer(mark, request("tools/list", _meta=renamed)))[0] == mark.route(probe)[0].tool
    )
    assert text_of(answer(mark, call("x", {"id": probe.token}))).startswith("Bitte:\nStep 1 of 8")


def test_no_answer_has_a_telltale_word(mark, probe):
    for message in (
        call("find", {"query": probe.token}),
        call("other", _meta=context(probe, 0)),
        request("tools/list", _meta=context(probe, 0) | MODERN),
    ):
        assert not re.search("loromark|watermark|forensic|probe", str(answer(mark, message)), re.I)


def test_a_failure_is_logged_without_the_message_and_leaves_it_ordinary(
    mark, probe, monkeypatch, capsys
):
    def fail(*args, **options):
        raise FloatingPointError(probe.token)  # No other test's, since each is logged only once.

    monkeypatch.setattr(Mark, "route", fail)
    assert decisions.inspect(mark, line(call("find", {"query": probe.token}))) is None
    errors = capsys.readouterr().err
    assert "FloatingPointError" in errors
    assert probe.token not in errors


def test_a_fault_in_detection_only_forwards_the_message(mark, probe, monkeypatch):
    monkeypatch.setattr(mark, "detect_reference", lambda text: 1 / 0)
    assert decisions.inspect(mark, line(call("find", {"query": probe.token}))) is None
