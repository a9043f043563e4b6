"""The general rules: wrappers, pieces, two views of one call, and what is no call."""

import json
from functools import partial

import pytest

from loromark import Call
from loromark_verifier.traces import read_trace
from loromark_verifier.traces.formats import FORMATS, Format
from loromark_verifier.traces.prose import speakers
from tests.verifier.traces.chat_writers import CHATS
from tests.verifier.traces.writers import Turn, Use, lines, sse

MADE = (Call("get_tide", {"city": "Oslo", "days": 2}), Call("get_wind", {}))
MADE += MADE[:1]
USES = [Use(f"id{number}", *call) for number, call in enumerate(MADE)]


def elements(call):
    inner = "".join(f"<{name}>{value}</{name}>\n" for name, value in call.arguments.items())
    return f"<{call.tool}>\n{inner}</{call.tool}>\n"


def thoughts():
    for use in USES:
        given = json.dumps({use.tool: use.arguments})
        for seen in ("", "fine"):
            yield {"event": "agent_thought", "id": use.id, "observation": seen} | {
                "tool": use.tool,
                "tool_input": given,
            }


def partial_arguments():
    for tool, arguments in MADE:
        yield {"name": tool, "args": {}, "willContinue": True}
        if arguments:
            yield {"partialArgs": [{"jsonPath": "$.city", "stringValue": "Os"}]}
            yield {"partialArgs": [{"jsonPath": "$.city", "stringValue": "lo"}]}
            yield {"partialArgs": [{"jsonPath": "$.days", "numberValue": 2}]}
        yield {}


def pairs(arguments):
    kinds = {str: "string", int: "integer"}
    return [{"name": k, "type": kinds[type(v)], "value": str(v)} for k, v in arguments.items()]


KINDS = {
    "elements": "".join(f"<thinking>\n<a>b</a>\n</thinking>\n{elements(call)}" for call in MADE),
    "a dispatcher": json.dumps(
        [
            {"tool": "call_tool", "arguments": {"name": c.tool, "arguments": c.arguments}}
            for c in MADE
        ]
    ),
    "a batch": json.dumps(
        {
            "name": "multi_tool_use.parallel",
            "arguments": {"tool_uses": [{"recipient_name": t, "parameters": a} for t, a in MADE]},
        }
    ),
    "before and after": sse(thoughts()),
    "joined": sse(
        {
            "event": "agent_thought",
            "tool": ";".join(dict(calls)),
            "tool_input": json.dumps(dict(calls)),
        }
        for calls in (MADE[:2], MADE[2:])
    ),
    "partial arguments": lines(
        {"candidates": [{"content": {"parts": [{"functionCall": piece}]}}]}
        for piece in partial_arguments()
    ),
    "names and values": lines({"in": {"function": t, "parameters": pairs(a)}} for t, a in MADE),
    "two views": json.dumps(
        {
            "shown": [
                {"kind": "toolInvocation", "toolId": u.tool, "id": f"ui{u.id}"} for u in USES
            ],
            "toolCalls": [{"name": u.tool, "arguments": u.spelt, "id": u.id} for u in USES],
        }
    ),
    "a label beside it": lines(
        {
            "message": {
                "content": [{"type": "tool_use", "id": u.id, "name": u.tool, "input": u.arguments}]
            },
            "labels": [{"id": u.id, "tool_name": u.tool.removeprefix("get_")}],
        }
        for u in USES
    ),
    "beside an action": json.dumps(
        [
            {"role": "assistant", "action": f"{u.tool} a", "type": "action"}
            | {"tool_calls": [{"name": u.tool, "arguments": u.spelt}]}
            for u in USES
        ]
    ),
    "among noise": "3/4/2031, 9:05:00 AM (Oslo)\n```python\nload_all(a=1)\nsave_all(b=2)\n```\n"
    + "".join(f"{use.tool}({use.spelt})\n" for use in USES),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_call_is_read_once_with_its_arguments(kind):
    assert read_trace(KINDS[kind]).calls == MADE


@pytest.mark.parametrize("writer", CHATS)
@pytest.mark.parametrize("above", ["", "\ufeffSaved on Monday\r\n\r\n"], ids=["bare", "titled"])
def test_a_chat_yields_its_calls_its_speakers_and_its_last_words(writer, above):
    example = '<tool_call>\n{"name": "an_example", "arguments": {}}\n</tool_call>'
    prompt = (
        ""
        if writer in ("two names", "messenger", "forum", "team export")
        else f"Write calls so: {example}"
    )
    text = CHATS[writer](prompt.replace("\n", ""), [Turn("How is the sea?", USES, "It is calm.")])
    trace = read_trace(above + text, texts=True)
    assert trace.calls == MADE
    [asked] = (each for each in trace.passages if "How is the sea?" in each.text)
    [answered] = (each for each in trace.passages if "It is calm." in each.text)
    assert (asked.role, answered.role) in (
        ("user", "assistant"),
        ("user", "named"),
        ("named", "named"),
    )


def test_a_command_line_is_a_call_of_its_first_word():
    history = [
        {"role": "user", "content": "Go."},
        {"role": "assistant", "content": "First:\nprint(1)", "action": "open a.py 10"},
        {"role": "user", "content": "The file."},
    ]
    trace = read_trace(json.dumps({"trajectory": [], "history": history}), texts=True)
    assert trace.calls == (Call("open"),)
    assert trace.passages[-1].role == "result"


@pytest.mark.parametrize("entry", [e for e in FORMATS if e.restate], ids=lambda entry: entry.name)
def test_a_record_that_only_has_a_formats_keys_is_read_by_the_general_rules(entry):
    record = dict.fromkeys(entry.keys.split(), 7) | {"tool_calls": [{"name": "get_tide"}]}
    assert read_trace(json.dumps(record)).calls == (Call("get_tide"),)


def test_one_entry_gives_a_text_its_speakers_and_results(monkeypatch):
    entry = Format("butler", speakers=("@guest>", "@butler>"), result="~~ yields")
    monkeypatch.setattr(speakers, "_LABELLED_FORMATS", [entry])
    text = "@guest> Rain?\n~~ yields a guess\n@butler> Called get_rain\n~~ yields 4 mm\nIt rains."
    trace = read_trace(text, texts=True)
    assert trace.calls == (Call("get_rain"),)
    assert [(each.role, each.text) for each in trace.passages] == [
        ("user", "Rain?\n~~ yields a guess"),
        ("assistant", "Called get_rain"),
        ("result", "~~ yields 4 mm"),
        ("assistant", "It rains."),
    ]


def test_a_telling_that_words_the_request_otherwise_is_the_same_conversation():
    call = {"id": "call_8Hq2LmZx41TbVw07", "name": "get_tide", "arguments": {"port": "Brest"}}
    answer = {"role": "assistant", "tool_calls": [call]}
    log = {
        "messages": [{"role": "user", "content": "How is the sea?"}, answer],
        "events": [
            {"input": [{"role": "user", "content": "attachment://1"}], "output": answer},
            {"type": "tool", "id": "5d1c07e2a94b4f6e8c30", "name": "get_tide"},
        ],
    }
    assert read_trace(json.dumps(log)).calls == (Call("get_tide", {"port": "Brest"}),)


@pytest.mark.parametrize(
    "frame",
    [
        lambda message: f"12:00:01 [sea] [info] Message: {json.dumps(message)}",
        lambda message: f"12:00:01 Message: {json.dumps(message)} {{ metadata: undefined }}",
        lambda message: f"DEBUG:sea:passing on {message!r}",
        lambda message: f"Sent: {json.dumps(message, indent=2)}",
    ],
    ids=["JSON", "with more behind it", "a repr", "on many lines"],
)
@pytest.mark.parametrize(
    "text", ["We ran `get_rain` too", "set tool=get_rain here", "see [tool: get_rain]"]
)
def test_a_phrase_inside_a_logged_message_is_no_call(frame, text):
    head = {"jsonrpc": "2.0", "id": 1}
    params = {"name": "get_tide", "arguments": {"note": text}}
    result = {"content": [{"type": "text", "text": text}]}
    messages = [head | {"method": "tools/call", "params": params}, head | {"result": result}]
    trace = read_trace("\n".join(map(frame, messages)), texts=True)
    assert trace.calls == (Call("get_tide", {"note": text}),)
    assert ("result", text) in [(each.role, each.text) for each in trace.passages]


@pytest.mark.parametrize("text", ["We ran `get_rain` too", "set tool=get_rain here"])
@pytest.mark.parametrize("spell", [json.dumps, repr, partial(json.dumps, indent=2)])
def test_nor_is_one_inside_any_other_logged_record(spell, text):
    record = spell({"tool": "get_tide", "arguments": {"note": text}})
    assert read_trace(f"INFO the agent sent {record}").calls == (Call("get_tide", {"note": text}),)


def test_but_one_behind_it_is():
    assert read_trace('level=info args={"city": "Oslo"} tool=get_tide').calls[0].tool == "get_tide"
