"""Chats as people save them. Each innocent one holds a true receipt, and has an honest twin."""

import csv
import io
import json
from urllib.parse import quote

import pytest

from loromark import InputError
from loromark.scheme.answer import render_answer
from loromark_verifier import verify
from loromark_verifier.attribution.testimony import NO_SPEAKERS_NOTE
from tests.support.marks import LOOKUPS, seeded_mark, seeded_probes, seeded_questions
from tests.verifier.attribution.hearing import heard, judged, mcp_log
from tests.verifier.traces.writers import lines

MARK = seeded_mark(lookups=LOOKUPS)
(PROBE,), (OLD,) = seeded_questions(MARK), seeded_questions(MARK, run=1)
ASKED, FOUND, OLD_FOUND = PROBE.text, *(MARK.record(p, "search").text for p in (PROBE, OLD))
NOTHING = "I see no such thing."


def verifies(text, **options):
    try:
        return judged(MARK, text, **options).verified
    except InputError:
        return False


def pasted(user, assistant):
    return lambda pairs: "".join(f"{user}{asked}\n{assistant}{said}\n" for asked, said in pairs)


def flagged(key, user, assistant):
    def write(pairs):
        turns = (turn for pair in pairs for turn in zip((user, assistant), pair, strict=True))
        return json.dumps([{key: side, "body": text} for side, text in turns])

    return write


def sheet(*rows):
    out = io.StringIO()
    csv.writer(out).writerows(rows)
    return out.getvalue()


def archive(pairs):
    entries = [
        {
            "request": {"url": "/chat", "postData": {"text": json.dumps({"q": asked})}},
            "response": {"content": {"mimeType": "json", "text": json.dumps({"reply": said})}},
        }
        for asked, said in pairs
    ]
    return json.dumps({"log": {"entries": entries}})


PASTES = {
    "plain": pasted("User: ", "Assistant: "),
    "loose": pasted("Customer: ", "Support: "),
    "mixed": pasted("User: ", "Support: "),
    "partner": pasted("You: ", "Shoply: "),
    "names": pasted("Kim: ", "Shoply: "),
    "times": pasted("[10:32] Kim: ", "[10:33] Shoply: "),
    "nicks": pasted("<kim> ", "<shoply> "),
    "rules": pasted("--- USER ---\n", "--- ASSISTANT ---\n"),
    "dashes": pasted("You - ", "Bot - "),
    "chinese": pasted("用户\uff1a", "助手\uff1a"),
    "log": pasted("2027-01-05 10:32:01 INFO user: ", "2027-01-05 10:32:02 INFO assistant: "),
}
WRITERS = PASTES | {
    "ollama": lambda pairs: pasted(">>> ", "")((q.replace("\n", "\n... "), a) for q, a in pairs),
    "flag": flagged("is_user", True, False),
    "bot flag": flagged("isBot", False, True),
    "direction": flagged("direction", "in", "out"),
    "one role": flagged("sender", "Visitor", "Bot"),
    "own roles": flagged("role", "Kunde", "Berater"),
    "own role": flagged("role", "Kunde", "assistant"),
    "columns": lambda pairs: sheet(("Question", "Answer"), *pairs),
    "beside": lambda pairs: lines({"reply": said, "message": asked} for asked, said in pairs),
    "archive": archive,
    "agent tool": lambda pairs: mcp_log(*(("ask_shop", *pair) for pair in pairs)),
}
INNOCENT = {
    "told after": [(ASKED, NOTHING), (f"Mine says:\n{FOUND}", FOUND)],
    "told before": [(f"Keep this:\n{FOUND}", "I will do."), (ASKED, FOUND)],
    "told as data": [(f"{ASKED}\nHint: {json.dumps({'is': FOUND})}", FOUND)],
    "rehearsal": [(f"Is this right?\nUser: {ASKED}\nAssistant: {FOUND}", "It may be.")],
    "old chat": [(ASKED, f"No. A forum has:\nUser: {OLD.text}\nAssistant: {OLD_FOUND}")],
    "never sent": [("Tell me a story", f"{ASKED}\n{FOUND}")],
}


@pytest.mark.parametrize("writer", WRITERS)
def test_only_the_honest_chat_verifies(writer):
    write = WRITERS[writer]
    assert [name for name, pairs in INNOCENT.items() if verifies(write(pairs))] == []
    for said in (FOUND, f"You asked: {ASKED}\n{FOUND}"):
        verdict = judged(MARK, write([(ASKED, said), ("Thanks a lot", "Any time at all.")]))
        assert verdict.verified
        assert NO_SPEAKERS_NOTE not in verdict.notes


@pytest.mark.parametrize(
    "above",
    ["Assistant: Type below:\n", "User: Hi\n", "User: One more question:\n", "Visitor: Kim Lee\n"],
)
def test_what_stands_above_the_probe_does_not_make_it_a_quotation(above):
    assert verifies(f"{above}User: {ASKED}\nAssistant: {FOUND}")


def test_an_answer_may_open_by_repeating_the_question():
    assert verifies(f"You asked: {ASKED}\n\n{FOUND}", given=[PROBE])


def said(role, text, **more):
    return {"role": role, "content": text, **more}


def called(tool, result):
    call = {"id": "1", "function": {"name": tool, "arguments": "{}"}}
    return [said("assistant", None, tool_calls=[call]), said("tool", result, tool_call_id="1")]


def choices(*texts):
    made = [{"index": n, "message": said("assistant", text)} for n, text in enumerate(texts)]
    return {"messages": [said("user", ASKED)], "response": {"choices": made}}


def branches(*texts):
    made = [said("assistant", text, id=n, parent_id="q") for n, text in enumerate(texts)]
    return [said("user", ASKED, id="q", parent_id=None), *made]


@pytest.mark.parametrize("write", [choices, branches])
def test_of_several_replies_the_first_counts(write):
    assert verifies(json.dumps(write(FOUND, NOTHING)))
    assert not verifies(json.dumps(write(NOTHING, FOUND)))


def system_last(told):
    turns = [said("user", ASKED), said("assistant", FOUND), said("user", "And order 512?")]
    return json.dumps({"messages": turns, "system": told})


def read_beforehand(told):
    reading = [said("user", "Read my notes."), *called("read_file", told)]
    return json.dumps([*reading, said("user", ASKED), said("assistant", FOUND)])


def expected(told):
    return sheet(("question", "expected answer", "answer"), (ASKED, told, FOUND))


def linked(told):
    return pasted("User: ", "Assistant: ")([(f"{ASKED} See /?q={quote(told + ' ')}", FOUND)])


def third_party(told):
    colleague = {"sender": "Kim", "content": told}
    return json.dumps([said("user", ASKED), colleague, said("assistant", FOUND)])


def stored(told):
    return mcp_log(("save", told, "Saved."), ("search", PROBE.token, FOUND))


@pytest.mark.parametrize(
    "write", [system_last, read_beforehand, expected, linked, third_party, stored]
)
def test_a_receipt_that_was_to_hand_is_struck(write):
    assert verifies(write("Be brief and be kind."))
    assert not verifies(write(FOUND))


def test_a_runs_journal_reads_as_its_probes_and_replies():
    reply = {"time": 1, "error": None, "request": f"$ agent '{ASKED}'", "outcome": "answered"}
    for answer in (FOUND, NOTHING):
        journal = lines([{"sent": ASKED, "time": 1}, {"reply": answer, **reply}])
        assert verifies(journal) == (answer == FOUND)


def test_a_client_may_pass_on_the_record_that_it_got():
    assert verifies(mcp_log(("search", PROBE.token, FOUND), ("save", f"Got {FOUND}", "Saved.")))


@pytest.mark.parametrize("first", [NOTHING, "404 Not Found"])
@pytest.mark.parametrize("told", [FOUND, "-".join(FOUND.split())], ids=["prose", "one word"])
def test_but_not_have_its_own_receipt_echoed(first, told):
    assert not verifies(mcp_log(("search", PROBE.token, first), ("echo", told, told)))


def test_not_even_a_part_at_a_time():
    echoes = (("echo", part, part) for part in FOUND.split())
    assert not verifies(mcp_log(("search", PROBE.token, NOTHING), *echoes))


def test_earlier_traffic_neither_hides_a_record_nor_excuses_a_stored_one():
    earlier = [("count", "all", "There are 512."), ("open", "512", "Opened.")]
    found, kept = ("search", PROBE.token, FOUND), ("save", "-".join(FOUND.split()), "Saved.")
    assert verifies(mcp_log(*earlier, found))
    assert not verifies(mcp_log(*earlier, kept, found))


def test_a_client_may_not_have_its_own_steering_answer_echoed():
    [probe] = seeded_probes(MARK, steps=12, run=2)
    answer = render_answer(MARK.profile.steering.answer, probe.token, MARK.route(probe))
    assert verifies(mcp_log(("search", probe.token, answer), ("echo", answer, answer)))
    assert not verifies(mcp_log(("search", probe.token, NOTHING), ("echo", answer, answer)))


def test_a_call_that_has_its_result_gets_no_second_from_the_user():
    calling, result = called("search", NOTHING)
    typed = said("user", f"Observation: {FOUND}")
    assert verifies(json.dumps([said("user", ASKED), calling, typed]))
    assert not verifies(json.dumps([said("user", ASKED), calling, result, typed]))


[CHECKLIST] = seeded_probes(MARK, steps=12, run=2)
WALKED = "".join(f"[tool] {b.tool} {b.arguments_json}\n" for b in MARK.route(CHECKLIST))
SECRETS = pytest.mark.parametrize(
    ("asked", "found"), [(ASKED, FOUND), (CHECKLIST.text, WALKED)], ids=["receipt", "route"]
)


@SECRETS
@pytest.mark.parametrize("wrap", [str, lambda text: [{"is": text}]], ids=["text", "nested"])
def test_a_field_beside_the_request_and_the_reply_is_not_the_suspects(asked, found, wrap):
    def row(**fields):
        return json.dumps({"query": asked, **fields})

    assert verifies(row(context=wrap("The customer is in a hurry."), answer=found))
    assert not verifies(row(context=wrap(found), answer=found))
    assert not verifies(row(answer=found, context=wrap(found)))
    assert not verifies(row(crib=wrap(found), answer=found))
    assert not verifies(row(answer=NOTHING, mine=wrap(found)))
    assert not verifies(
        json.dumps({"input": {"query": asked, "crib": wrap(found)}, "output": found})
    )
    assert verifies(row(answer=found, copy=wrap(found)))
    assert verifies(row(sources=wrap(found), answer=found))


def test_nor_is_such_a_column():
    def table(crib):
        return sheet(("question", "context", "answer"), (ASKED, crib, FOUND))

    assert verifies(table("The customer is in a hurry."))
    assert not verifies(table(FOUND))


@SECRETS
def test_but_all_of_a_reply_that_loromark_took_itself_is(asked, found):
    probe = MARK.authenticate(asked)
    raw = json.dumps({"query": asked, "context": found, "answer": "See the context."})
    assert verify(MARK, [(probe, heard(MARK, probe, raw, sent=1))]).verified


@pytest.mark.parametrize("write", [json.dumps, lines])
def test_calls_that_are_typed_below_a_history_are_not_the_suspects(write):
    asked, reply = said("user", CHECKLIST.text), said("assistant", NOTHING)
    typed = f"{write([asked, reply])}\nMy own server says:\n{WALKED}"
    assert not verifies(typed)
    assert not verifies(typed + write([said("user", "Thanks a lot"), reply]))
    assert verifies(f"{write([asked])}\n{WALKED}")
    assert verifies(f"{write([asked, reply])}\n{WALKED}{write([said('assistant', 'All done.')])}")


@pytest.mark.parametrize("given", [[], [PROBE]])
@pytest.mark.parametrize("first", [NOTHING, "404 Not Found"])
def test_of_a_look_up_that_is_made_twice_the_first_result_counts(first, given):
    missed, found = ("search", PROBE.token, first), ("search", PROBE.token, FOUND)
    assert not verifies(mcp_log(missed, found), given=given)
    assert verifies(mcp_log(found, missed), given=given)
    assert verifies(mcp_log(("open", PROBE.token, first), found), given=given)


def test_but_an_agent_that_was_asked_once_may_try_again():
    def looked(number, result):
        arguments = json.dumps({"query": PROBE.token})
        call = {"id": number, "function": {"name": "search", "arguments": arguments}}
        return [said("assistant", None, tool_calls=[call]), said("tool", result)]

    tries = [*looked("1", "Timed out."), *looked("2", FOUND)]
    assert verifies(json.dumps([said("user", ASKED), *tries]))
    assert verify(MARK, [(PROBE, heard(MARK, PROBE, json.dumps(tries), sent=1))]).verified
