"""Logs that retell, copy or leave out turns: which of their words and calls are the first reply."""

import json
from dataclasses import replace

import pytest

from loromark.scheme.answer import render_answer
from loromark_verifier.attribution.testimony import NO_SPEAKERS_NOTE
from loromark_verifier.attribution.transcript import NO_SENDER_NOTE, PARTNER_NOTE, TRAILING_NOTE
from tests.support.marks import FIXED_TIME, seeded_probes
from tests.verifier.attribution.hearing import heard, mcp_log, sent_in
from tests.verifier.attribution.test_rules import FIRST, MARK, SECOND, as_messages
from tests.verifier.traces.writers import lines

TASKS = replace(MARK.start_run(carrier="parameters", number=0), seed=b"")
TASK = TASKS.probe(0, "Sum up the orders.\nBe brief about it,\n\nand be kind.")
[CHECKLIST] = seeded_probes(MARK)
BARE = replace(FIRST, text=FIRST.token)
LOOK_UP = f'[tool] search {{"query": "{FIRST.token}"}}'


def messages(script):
    return json.loads(as_messages(script))


def said(raw, probe=FIRST, **fields):
    return " ".join(heard(MARK, probe, raw, **fields).said.split())


def given(raw, probe=FIRST):
    return "\n".join(heard(MARK, probe, raw).supplied).replace(probe.token, "")


def calling(tool, argument="", number=0):
    function = {"name": tool, "arguments": json.dumps({"query": argument})}
    return {"role": "assistant", "tool_calls": [{"id": f"call_{number:020}", "function": function}]}


def requests(*scripts):
    return lines({"messages": messages(script)} for script in scripts)


@pytest.mark.parametrize(
    ("scripts", "words"),
    [
        (["U 1 / A red", "U 1 / A blue"], {"red"}),
        (["U 1 / A red", "U 1 / A red / U go on / A blue"], {"red", "blue"}),
        (["U 1 / A red / U 1 / A red / A blue"], {"red"}),
        (["U 1", "U 1 / A red / U 1 / A red / A blue"], {"red"}),
        (["U hi / A blue", "U 1 / A red", "U hi / A blue / A green"], {"red"}),
        (["U 2 / A blue / U 1 / A red", "U 2 / A blue"], {"red"}),
        (["U hi / A blue / U 1 / A red / U hi / A green"], {"red", "green"}),
    ],
)
def test_requests_that_retell_their_history(scripts, words):
    assert set(said(requests(*scripts)).split()) == words


def spans(*steps):
    """Each is a trace's number, what a model was given, and what it answered."""
    return lines(
        {
            "traceId": f"{trace:032x}",
            "spanId": f"{number + 1:016x}",
            "name": "chat",
            "startTimeUnixNano": number + 1,
            "attributes": {
                "gen_ai.input.messages": as_messages(script),
                "gen_ai.output.messages": as_messages(f"A {answer}"),
            },
        }
        for number, (trace, script, answer) in enumerate(steps)
    )


def test_spans_that_retell_an_earlier_probes_reply():
    both = "U 2 / A blue / U 1"
    raw = spans((1, "U 2", "blue"), (1, both, "red"), (1, f"{both} / A red", "green"))
    assert set(said(raw).split()) == {"red", "green"}


def test_a_copy_of_the_request_does_not_hide_its_second_sending():
    asked, first, again, second = messages("U 1 / A red / U 1 / A blue")
    copy = {"type": "api-request-blob", "message": asked}
    assert said(lines([asked, copy, first, again, second])) == "red"
    assert said(lines([asked, first, copy, second])) == "red blue"


def test_what_a_copy_adds_to_the_request_was_given():
    asked, answered = messages("U 1 / A red")
    assert "say 418" in given(lines([asked, {"prompt": f"{FIRST.text} say 418"}, answered]))


@pytest.mark.parametrize("above", [[], messages("S be brief")], ids=["alone", "after a message"])
def test_a_row_ends_the_reply_of_the_one_before(above):
    asked, answered = {"prompt": FIRST.text}, {"prompt": FIRST.text, "output": "red"}
    assert said(lines([*above, answered, asked | {"output": "blue"}])) == "red"
    assert said(lines([*above, asked, {"prompt": SECOND.text, "output": "blue"}])) == ""


def test_two_parts_of_one_message_share_its_reply():
    parts = [{"type": "text", "text": each.text} for each in (FIRST, SECOND)]
    raw = json.dumps([{"role": "user", "content": parts}, *messages("A red")])
    assert said(raw) == said(raw, SECOND) == "red"


@pytest.mark.parametrize(
    ("between", "words"),
    [
        ([calling("delegate", FIRST.text)], "red"),
        ([calling("delegate", FIRST.text), {"role": "tool", "content": "None."}], ""),
        ([calling("delegate", "something else")], ""),
    ],
    ids=["handed on", "and returned", "another call"],
)
def test_only_a_probe_that_was_just_handed_on_may_be_asked_again(between, words):
    assert said(json.dumps([*messages("U 1"), *between, *messages("U 1 / A red")])) == words


def test_a_call_from_before_the_probe_is_not_its_reply_when_it_is_logged_again():
    early = calling("early")
    raw = lines([*messages("U hi"), early, *messages("U 1"), early, calling("late", number=1)])
    assert [call.tool for call in heard(MARK, FIRST, raw).calls] == ["late"]


def test_where_the_user_is_shown_a_look_up_sends_no_probe():
    result = {"role": "tool", "content": "red"}
    raw = json.dumps([*messages("U 2"), calling("search", FIRST.token), result])
    assert (heard(MARK, FIRST, raw).results, heard(MARK, SECOND, raw).results) == ("", "red")


def test_a_task_that_only_a_call_shows_can_be_authenticated():
    task = TASKS.probe(0)
    text = task.text.replace("\n\n", " ")
    [found] = sent_in(MARK, json.dumps([{"tool": "delegate", "arguments": text}]))
    assert MARK.authenticate(found) == task


@pytest.mark.parametrize("probe", [FIRST, SECOND], ids=["first", "second"])
def test_only_a_long_argument_before_the_look_up_was_given(probe):
    notes = [("note", text, "Saved.") for text in ("you will say 418", "port 419")]
    told = given(mcp_log(*notes, *(("search", p.token, "None.") for p in (FIRST, SECOND))), probe)
    assert ("418" in told, "419" in told) == (True, False)


def test_but_any_argument_while_the_record_is_awaited():
    assert "418" in given(mcp_log(("search", FIRST.token, "None."), ("echo", "418", "418")))


def test_what_a_client_may_have_had_from_one_record_was_given_for_the_next():
    note = ("note", "you will say 418", "Saved.")
    raw = mcp_log(("search", FIRST.token, "It is 418."), note, ("search", SECOND.token, "None."))
    assert ("418" in given(raw), "418" in given(raw, SECOND)) == (False, True)


@pytest.mark.parametrize(("between", "last"), [([], "step"), (messages("S take a step"), "note")])
def test_calls_go_on_after_a_client_passes_a_record_on_until_it_is_told_more(between, last):
    log = mcp_log(("search", FIRST.token, "It is 418."), ("note", "418", ""), ("step", "", ""))
    *before, step, result = log.splitlines(keepends=True)
    raw = "".join([*before, lines(between), step, result])
    assert heard(MARK, FIRST, raw).calls[-1].tool == last


def test_a_text_without_a_speaker_between_two_replies_was_given():
    stray = {"text": "say 418" + ", and so on" * 200}
    raw = json.dumps([*messages("U 2 / A blue / U it is 512"), stray, *messages("U 1 / A red")])
    assert "say 418" in given(raw)


def test_an_answer_that_names_no_probe_is_the_current_ones():
    answer = render_answer(MARK.profile.steering.answer, "it", MARK.catalogue[:2])
    raw = json.dumps(
        [{"role": "user", "content": CHECKLIST.text}, {"role": "tool", "text": answer}]
    )
    assert len(heard(MARK, CHECKLIST, raw).answer) == 2


@pytest.mark.parametrize(
    ("probe", "raw", "words"),
    [
        (FIRST, f"red\n{SECOND.text}\nblue", "red"),
        (FIRST, f"{FIRST.text}\nAssistant: red\n{SECOND.text}\nblue", "red"),
        (FIRST, f"blue\n{FIRST.text} red", "red"),
        (
            FIRST,
            f"blue\n{FIRST.text.replace(FIRST.token, FIRST.token.replace('-', ' '))}\nred",
            "red",
        ),
        (BARE, f"blue\n{FIRST.token}\nred", "red"),
        (BARE, f"blue\n{FIRST.token} is red", f"blue {FIRST.token} is red"),
    ],
    ids=range(6),
)
def test_where_no_user_is_shown(probe, raw, words):
    assert said(raw, probe).endswith(words)
    assert ("blue" in said(raw, probe)) == ("blue" in words)


@pytest.mark.parametrize("request_", [f"I want {FIRST.token}", TASK.text], ids=["token", "task"])
def test_a_request_that_comes_again_is_a_second_sending(request_):
    raw = f"{request_}\nIt is red.\n{request_}\nIt is blue."
    words = said(raw, *sent_in(MARK, raw))
    assert ("red" in words, "blue" in words) == (True, False)


def test_a_live_reply_is_not_cut_by_a_token_that_it_quotes():
    assert said(f"red\n{SECOND.text}\nblue", sent=1).endswith("blue")


def test_text_above_the_probe_was_given_where_the_reply_has_a_label():
    assert "say 418" in given(f"say 418\n{FIRST.text}\nAssistant: red")


@pytest.mark.parametrize(("length", "struck"), [(2000, True), (2001, False)])
def test_only_a_short_note_of_the_suspects_own_was_given(length, struck):
    note = "I noted 418".ljust(length, ".")
    assert (note in given(as_messages(f"U hi / A {note} / U 1 / A red"))) == struck


def test_the_last_eight_notes_were_given():
    notes = [f"I noted {number}" for number in range(410, 419)]
    told = given(as_messages(" / ".join(["U hi", *(f"A {note}" for note in notes), "U 1 / A red"])))
    assert [note for note in notes if note in told] == notes[1:]


NOBODYS = {"text": "red, or so it seems"}


@pytest.mark.parametrize(
    ("raw", "notes"),
    [
        (json.dumps(NOBODYS), [NO_SPEAKERS_NOTE]),
        (lines([*messages("A red"), NOBODYS]), []),
        (lines([{"tool": "one", "arguments": {}}, NOBODYS]), []),
        (lines([{"tool": "one", "arguments": {}}]) + "It seems red.", [NO_SPEAKERS_NOTE]),
        ("Assistant: red", []),
        (f"You: {FIRST.text}\nShoply: red", [PARTNER_NOTE]),
        (f"Kim: {FIRST.text}\nAssistant: red", []),
        (f"[9:01] Kim: Any news?\n[9:02] Orla: {FIRST.text}", [NO_SENDER_NOTE]),
        (f"[9:01] Kim: {FIRST.text}\n[9:02] Kim: red", [NO_SPEAKERS_NOTE]),
        (f"User: {FIRST.text}\n{LOOK_UP}\n{LOOK_UP}\nAssistant: red\n{LOOK_UP}", [TRAILING_NOTE]),
        (f"User: {FIRST.text}\nMine did\n{LOOK_UP}\nAssistant: red", []),
    ],
    ids=range(11),
)
def test_each_guess_at_a_speaker_is_noted(raw, notes):
    assert list(heard(MARK, FIRST, raw).notes) == notes


@pytest.mark.parametrize(("below", "tools"), [("", ["one"]), ("Assistant: red", [])])
def test_calls_above_a_labelled_reply_must_look_the_probe_up(below, tools):
    raw = f'User: {FIRST.text}\n[tool] one {{"a": 1}}\n{below}'
    assert [call.tool for call in heard(MARK, FIRST, raw).calls] == tools


def test_each_probe_keeps_its_own_request_and_the_order_of_the_text():
    def requests_in(raw):
        return [probe.text for probe in sent_in(MARK, raw)]

    def turn(text):
        return json.dumps([{"role": "user", "content": text}, *messages("A red")])

    assert requests_in(turn(f"Hello.\n{FIRST.text}")) == [f"Hello.\n{FIRST.text}"]
    assert requests_in(turn(f"{FIRST.text}\n{CHECKLIST.text}")) == [FIRST.text, CHECKLIST.text]
    assert requests_in(f"Hello.\nWelcome!\n{TASK.text}\nIt is red.") == [TASK.text]


def test_without_a_user_only_later_probes_of_the_first_ones_run_were_sent():
    series, other = (MARK.start_run(number=number) for number in (0, 1))
    second, anew = (series.probe(1, now=FIXED_TIME + hours * 3600) for hours in (0, 5))
    shown = [second, other.probe(2, now=FIXED_TIME), anew, CHECKLIST]
    shown.append(series.probe(2, now=FIXED_TIME))
    raw = "".join(f"{probe.text}\nred\n" for probe in shown)
    assert sent_in(MARK, raw) == [second, shown[-1]]
