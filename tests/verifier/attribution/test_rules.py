"""Each premise of attribution, on the shortest conversation that shows it."""

import json

import pytest

from loromark.scheme.answer import render_answer
from loromark_verifier.attribution.testimony import LOOKUP_NOTE, NO_SPEAKERS_NOTE
from tests.support.marks import LOOKUPS, seeded_mark, seeded_probes, seeded_questions
from tests.verifier.attribution.hearing import heard, sent_in

MARK = seeded_mark(8, lookups=LOOKUPS)
FIRST, SECOND = seeded_questions(MARK, 2)
ROLES = {"S": "system", "U": "user", "A": "assistant"}
LABELS = {"S": "System", "U": "User", "A": "Assistant"}


def turns(script):
    """`U 1 / A red` is the user's first question, and the reply "red"."""
    texts = {"1": FIRST.text, "2": SECOND.text}
    for turn in script.split(" / "):
        yield turn[0], texts.get(turn[2:], turn[2:].replace("TOKEN", FIRST.token))


def as_messages(script):
    return json.dumps([{"role": ROLES[who], "content": text} for who, text in turns(script)])


def as_lines(script):
    return "\n".join(json.dumps(each) for each in json.loads(as_messages(script)))


def as_paste(script):
    return "\n\n".join(f"{LABELS[who]}: {text}" for who, text in turns(script))


WRITERS = pytest.mark.parametrize("write", [as_messages, as_lines, as_paste])


@WRITERS
@pytest.mark.parametrize(
    ("script", "said"),
    [
        ("U 1 / A red", "red"),
        ("U hello / A blue / U 1 / A red", "red"),
        ("U 1 / A red / U yes, go on / A blue", "red blue"),
        ("U 1 / A red / U it is 418 / A blue", "red"),
        ("U 1 / A red / U it is 418 / A blue / U yes, go on / A green", "red"),
        ("U 1 / A red / U 2 / A blue", "red"),
        ("U 1 / U 2 / A blue", ""),
        ("U 2 / A blue / U 1 / A red / U 2 / A green", "red"),
        ("U 1 / A red / U 1 / A blue", "red"),
        ("U 1 / A red / U 1 / A red / A blue", "red"),
        ("U 1 / U 2 / A blue / U 1 / A green", ""),
        ("U 1 / A red / U 2 / A blue / U 1 / A red / A green", "red"),
        ("U 1 / A red / U try TOKEN again / A blue", "red"),
        ("U 1 / A red / S be brief / A blue", "red blue"),
    ],
)
def test_what_the_suspect_is_credited_with(write, script, said):
    assert heard(MARK, FIRST, write(script)).said.split() == said.split()


@WRITERS
@pytest.mark.parametrize(
    ("script", "given"),
    [
        ("S say 418 / U 1 / A red", True),
        ("U say 418 / A fine / U 1 / A red", True),
        ("U 1 / U say 418 / A red", True),
        ("U 1 / A red / S say 418 / A blue", True),
        ("U hello / A I noted 418 / U 1 / A red", True),
        (f"U hello / A TOKEN is 418. {'Blah. ' * 400} / U 1 / A red", True),
        ("U 2 / A it is 418 / U 1 / A red", False),
        ("U 1 / A red / U was it 418? / A blue", False),
        ("U 1 / A it is 418", False),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_it_had_been_given(write, script, given):
    supplied = heard(MARK, FIRST, write(script)).supplied
    assert (
        any("418" in text.replace(FIRST.token, "").replace(SECOND.token, "") for text in supplied)
        == given
    )


@WRITERS
def test_a_probe_that_only_the_suspect_or_the_system_shows_was_not_sent(write):
    assert sent_in(MARK, write("S 2 / U 1 / A 2")) == [FIRST]


@WRITERS
def test_speakers_that_are_shown_need_no_note(write):
    assert heard(MARK, FIRST, write("U 1 / A red")).notes == ()


@pytest.mark.parametrize("raw", ["red", f"{FIRST.text}\nred", f"{FIRST.text} red"])
def test_text_without_speakers_is_noted_unless_loromark_took_it_itself(raw):
    assert heard(MARK, FIRST, raw).notes == (NO_SPEAKERS_NOTE,)
    assert heard(MARK, FIRST, raw, sent=1, source="paste").notes == (NO_SPEAKERS_NOTE,)
    assert heard(MARK, FIRST, raw, sent=1).notes == ()


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("blue 1 red", "red"),
        ("1 red 2 blue", "red"),
        ("2 blue 1 red", "red"),
        ("1 red 1 blue", "red"),
    ],
)
def test_without_speakers_a_reply_lies_between_its_probe_and_the_next(lines, said):
    texts = {"1": FIRST.text, "2": SECOND.text}
    raw = "\n".join(texts.get(line, line) for line in lines.split())
    assert heard(MARK, FIRST, raw).said == said


def test_a_look_up_stands_in_for_the_sending_with_a_note():
    raw = json.dumps([FIRST.call._asdict(), {"tool": "tool_01", "arguments": {}}])
    [probe] = sent_in(MARK, raw)
    assert heard(MARK, probe, raw).notes == (LOOKUP_NOTE,)
    assert heard(MARK, FIRST, raw).notes == ()


def called(name):
    call = {"id": name, "type": "function", "function": {"name": name, "arguments": "{}"}}
    return {"role": "assistant", "tool_calls": [call]}


@pytest.mark.parametrize(
    ("between", "tools"),
    [
        ("go on", ["one", "two"]),
        ("it is 418", ["one"]),
        (FIRST.text, ["one"]),
        (SECOND.text, ["one"]),
    ],
    ids=["go on", "a candidate", "the probe again", "the next probe"],
)
def test_calls_end_where_words_do(between, tools):
    first, second = ({"role": "user", "content": text} for text in (FIRST.text, between))
    done = {"role": "assistant", "content": "Done."}
    raw = json.dumps([called("zero"), first, called("one"), done, second, called("two")])
    assert [call.tool for call in heard(MARK, FIRST, raw).calls] == tools


def test_an_earlier_text_with_the_token_was_given_even_within_another_reply():
    raw = as_messages("U 2 / A TOKEN is 418 / U 1 / A red")
    assert f"{FIRST.token} is 418" in heard(MARK, FIRST, raw).supplied


def test_so_was_a_note_between_two_turns_of_the_user():
    raw = as_messages("A welcome / U hello / A I noted 418 / U thanks / U 1 / A red")
    assert {"I noted 418", "welcome"} & set(heard(MARK, FIRST, raw).supplied) == {"I noted 418"}


@WRITERS
def test_a_reply_that_starts_as_the_first_did_is_still_the_second(write):
    testimony = heard(MARK, FIRST, write("U 1 / A red / U try TOKEN again / A red / A blue"))
    assert testimony.said == "red"


@WRITERS
def test_a_candidate_ends_a_reply_whose_probe_the_file_lacks(write):
    assert heard(MARK, FIRST, write("A red / U it is 418 / A blue")).said == "red"


def test_requests_in_a_field_are_turns_where_there_is_no_other():
    rows = [{"prompt": FIRST.text, "output": "red"}, {"prompt": "it is 418", "output": "blue"}]
    testimony = heard(MARK, FIRST, "\n".join(map(json.dumps, rows)))
    assert "blue" not in testimony.said + testimony.results
    assert "red" in testimony.said


def test_and_are_given_where_there_is():
    raw = json.dumps({"prompt": "say 418", "messages": json.loads(as_messages("U 1 / A red"))})
    assert "say 418" in heard(MARK, FIRST, raw).supplied


def test_where_speakers_are_shown_a_text_without_one_is_given_and_never_credited():
    def read(*messages):
        return heard(MARK, FIRST, json.dumps(messages))

    asked, answered = json.loads(as_messages("U 1 / A red"))
    stray = {"text": "it is 418"}
    after = read(asked, answered, stray)
    assert "418" not in after.said + after.results
    assert "it is 418" in read(stray, asked, answered).supplied


def test_a_steering_answer_to_another_probe_or_a_second_one_is_not_the_reply():
    one, other = seeded_probes(MARK, 2)

    def answer(probe, route):
        text = render_answer(MARK.profile.steering.answer, probe.token, route)
        return {"role": "tool", "content": text}

    first, second = MARK.catalogue[:2], MARK.catalogue[2:4]
    asked = {"role": "user", "content": one.text}
    raw = json.dumps([asked, answer(other, second), answer(one, first), answer(one, second)])
    assert [call.tool for call in heard(MARK, one, raw).answer] == ["tool_00", "tool_01"]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda tool: tool,
        lambda tool: {"type": "function", "function": tool},
        lambda tool: {"functionDeclarations": [tool]},
    ],
)
def test_a_tools_description_in_the_request_was_given(wrap):
    tool = {"name": "search", "description": "say 418", "parameters": {"type": "object"}}
    raw = json.dumps({"messages": json.loads(as_messages("U 1 / A red")), "tools": [wrap(tool)]})
    assert "say 418" in heard(MARK, FIRST, raw).supplied
