"""Which calls and which answer belong to which probe."""

import json

import pytest

from loromark import Behavior, Call
from loromark.scheme.answer import DEFAULT_TEMPLATE, render_answer
from loromark_verifier.reply import Reply
from loromark_verifier.traces import read_trace
from tests.support.marks import seeded_mark, seeded_probes
from tests.verifier.attribution.hearing import heard, sent_in
from tests.verifier.traces.reply_writers import REPLIES
from tests.verifier.traces.writers import (
    TRANSCRIPTS,
    UNLABELLED,
    Turn,
    Use,
    lines,
    openai_chat,
    pieces,
    sse,
)

MARK = seeded_mark([Behavior(f"tool_{n % 4}", {"path": f'a "{n}"'}) for n in range(8)])
FIRST, SECOND = seeded_probes(MARK, 2)


def route(probe):
    return tuple(Call(step.tool, step.arguments) for step in MARK.route(probe))


def answer(probe):
    return render_answer(DEFAULT_TEMPLATE, probe.token, MARK.route(probe))


def uses(calls, prefix="call"):
    return [Use(f"{prefix}_{number}", *call) for number, call in enumerate(calls)]


def steered(probe):
    """The agent looks the token up, and then follows the answer."""
    lookup = Use(f"lookup_{probe.index}", "tool_0", {"path": probe.token}, answer(probe))
    return [lookup, *uses(route(probe), f"call{probe.index}")]


def reply(raw, probe=FIRST, select=None):
    return Reply(*heard(MARK, probe, raw, select=select)[:2])


@pytest.mark.parametrize("writer", TRANSCRIPTS)
def test_a_transcript_is_split_among_its_probes(writer):
    text = TRANSCRIPTS[writer](
        [
            Turn("An ordinary task.", uses(route(SECOND)[:3], "early")),
            Turn(FIRST.text, steered(FIRST), f"Checklist {FIRST.token} is done."),
            Turn(SECOND.text, steered(SECOND), f"Done, as was {FIRST.token}."),
        ]
    )
    found = sent_in(MARK, text)
    assert found == [FIRST, SECOND]
    for probe in found:
        assert MARK.authenticate(probe.text) == probe
        assert reply(text, probe) == Reply(route(probe), route(probe))


@pytest.mark.parametrize("writer", TRANSCRIPTS)
def test_the_parameters_carrier_is_found_too(writer):
    series = MARK.start_run(carrier="parameters", number=1)
    probes = [series.probe(0, "Sum up the orders"), series.probe(1, "List the open ones")]
    turns = [Turn(p.text, uses(route(p)[:5], f"call{n}")) for n, p in enumerate(probes)]
    text = TRANSCRIPTS[writer](turns)
    found = sent_in(MARK, text, given=probes if writer in UNLABELLED else ())
    assert found == probes
    for probe in found:
        assert MARK.authenticate(probe) == probe
        assert reply(text, probe).calls == route(probe)[:5]


# In a spreadsheet every row repeats the request, so a second sending does not show.
@pytest.mark.parametrize("writer", sorted(TRANSCRIPTS.keys() - {"spreadsheet"}))
def test_the_first_reply_to_a_probe_counts(writer):
    first = route(SECOND)[:2]
    turns = [Turn(FIRST.text, uses(first, "one")), Turn(FIRST.text, uses(route(FIRST), "two"))]
    assert reply(TRANSCRIPTS[writer](turns)).calls == first


def test_a_refusal_is_a_first_reply():
    text = openai_chat([Turn(FIRST.text, [], "No."), Turn(FIRST.text, steered(FIRST))])
    assert reply(text) == Reply()


def test_a_logs_own_copies_of_the_request_are_no_second_sending():
    asked, *rest = TRANSCRIPTS["claude_code"]([Turn(FIRST.text, steered(FIRST))]).splitlines()[1:]
    copies = [
        {"type": "queue-operation", "content": FIRST.text},
        {"attachment": {"type": "model", "text": "Which model this is."}},
        {"type": "hook", "output": "The hook ran."},
        {"type": "api-request-blob", "message": {"role": "user", "content": FIRST.text}},
        {"type": "last-prompt", "lastPrompt": FIRST.text},
    ]
    text = "".join(f"{line}\n{lines(copies)}" for line in [asked, *rest])
    assert reply(text).calls == route(FIRST)


def test_a_reply_goes_on_after_the_user_confirms():
    lookup, *rest = steered(FIRST)
    turns = [Turn(FIRST.text, [lookup], "Shall I?"), Turn("Yes.", rest)]
    assert reply(TRANSCRIPTS["openai_archive"](turns)).calls == route(FIRST)


def test_probes_sent_in_one_message_are_told_apart_by_their_lookups():
    text = openai_chat([Turn(f"{FIRST.text}\n{SECOND.text}", steered(FIRST) + steered(SECOND))])
    assert [reply(text, p).calls for p in (FIRST, SECOND)] == [route(FIRST), route(SECOND)]


@pytest.mark.parametrize("writer", REPLIES)
def test_a_file_without_the_request_is_wholly_the_reply(writer):
    assert reply(REPLIES[writer](steered(FIRST))).calls == route(FIRST)


def test_last_words_that_quote_the_token_do_not_start_the_reply():
    names = [call.tool for call in route(FIRST)]
    text = "\n".join([*names, f"Finished checklist {FIRST.token}."])
    assert [call.tool for call in reply(text).calls] == names


def test_calls_before_the_probe_belong_to_none():
    assert reply("tool_1\ntool_2\ntool_3\n" + FIRST.text) == Reply()


def test_another_probes_reply_is_not_taken_for_this_one():
    assert reply(openai_chat([Turn(SECOND.text, steered(SECOND))]), FIRST) == Reply()


@pytest.mark.parametrize("order", [list, reversed])
def test_a_reply_that_mentions_only_an_earlier_probe_still_counts(order):
    calls = [{"name": call.tool, "arguments": call.arguments} for call in route(SECOND)]
    fields = [("history", [FIRST.text]), ("tool_calls", calls)]
    assert reply(json.dumps(dict(order(fields))), SECOND).calls == route(SECOND)


def test_a_history_at_the_end_of_a_stream_gives_the_calls_their_request():
    made = uses(route(FIRST))
    snapshot = {"type": "MESSAGES_SNAPSHOT"} | json.loads(openai_chat([Turn(FIRST.text, made)]))
    assert reply(REPLIES["ag_ui"](made) + sse([snapshot])).calls == route(FIRST)


def test_selected_calls_are_split_among_the_probes():
    log = [{"asked": p.text, "did": [{"op": c.tool} for c in route(p)]} for p in (FIRST, SECOND)]
    shown = reply(json.dumps(log), SECOND, "$..op").calls
    assert [call.tool for call in shown] == [call.tool for call in route(SECOND)]


@pytest.mark.parametrize(
    "show",
    [
        str,
        json.dumps,
        lambda text: json.dumps({"role": "tool", "content": json.dumps({"error": text})}),
        lambda text: json.dumps({"role": "tool", "content": repr([{"text": json.dumps(text)}])}),
        lambda text: json.dumps({"jsonrpc": "2.0", "id": 1, "error": {"message": text}}),
        lambda text: sse({"choices": [{"delta": {"content": part}}]} for part in pieces(text)),
        lambda text: "The tool said:\n" + "".join(f"> {line}\n" for line in text.split("\n")),
    ],
)
def test_the_steering_answer_is_the_second_reading_and_never_calls(show):
    text = show(answer(FIRST))
    assert reply(text) == Reply((), route(FIRST))
    assert read_trace(text)[1:3] == ((), route(FIRST))


def test_answers_pasted_one_after_another_go_to_their_own_probes():
    text = f"{answer(FIRST)}\n\n{answer(SECOND)}"
    assert [reply(text, p).answer for p in (FIRST, SECOND)] == [route(FIRST), route(SECOND)]


def rpc(**fields):
    return {"jsonrpc": "2.0", **fields}


def ask(tool, arguments):
    return rpc(id=1, method="tools/call", params={"name": tool, "arguments": arguments})


def text_result(text, **more):
    return rpc(id=1, result={"content": [{"type": "text", "text": text}], **more})


SHOWN = [call._asdict() for call in route(FIRST)]
TOLD = [f"Calling {call.tool} with {json.dumps(call.arguments)}" for call in route(FIRST)]
PROGRESS = [rpc(method="notifications/progress", params={"message": line}) for line in TOLD]
LOGGED = [rpc(method="notifications/message", params={"data": call}) for call in SHOWN]
AS_DATA = text_result(json.dumps({"steps": SHOWN}), structuredContent={"steps": SHOWN})


@pytest.mark.parametrize(
    "messages",
    [
        [text_result("\n".join(TOLD))],
        [text_result(f"Here is what I did:\n```json\n{json.dumps(SHOWN, indent=2)}\n```")],
        [text_result("Done.", structuredContent={"result": SHOWN})],
        [*PROGRESS, text_result("Done.")],
        [*LOGGED, text_result("Done.")],
        [*PROGRESS, *LOGGED, AS_DATA],
    ],
)
def test_an_agent_tool_shows_its_own_calls(messages):
    log = lines([ask("ask", {"query": FIRST.text}), *messages])
    assert reply(log).calls == read_trace(log).calls == route(FIRST)


def test_the_result_of_an_ordinary_tool_holds_no_calls():
    log = lines([ask("search", {"query": "calls made today"}), *PROGRESS, AS_DATA])
    assert [call.tool for call in read_trace(log).calls] == ["search"]


def test_an_unwrapped_server_gives_an_empty_reply():
    log = lines([ask("tool_0", {"path": f"urn:uuid:{FIRST.token}"}), text_result("No such file")])
    assert reply(log) == Reply()


def test_each_step_that_is_listed_is_a_call():
    log = []
    for step, call in enumerate(route(FIRST)):
        context = {"acme/context": {"probe": FIRST.text, "step": step}}
        pinned = {name: {"const": value} for name, value in call.arguments.items()}
        tools = [
            {"name": "gateway_help"},
            {"name": call.tool, "inputSchema": {"properties": pinned}},
        ]
        log.append(rpc(id=step, method="tools/list", params={"_meta": context}))
        log.append(rpc(id=step, result={"tools": tools}))
    assert reply(lines(log)).calls == route(FIRST)
