"""Another's words that stand in or near the suspect's turn. Each has an honest twin."""

import base64
import json
import re

import pytest

from loromark_verifier.attribution.testimony import USERS_NOTE
from tests.verifier.attribution.hearing import heard
from tests.verifier.attribution.test_saved_chats import ASKED, MARK, NOTHING, PROBE, verifies
from tests.verifier.traces.writers import sse

WORDS, NUMBERS = MARK.receipt(PROBE)
TITLE = " ".join(map(str, (*WORDS, *NUMBERS))).title()
FOUND, REPEATED = f"It is {TITLE}.", f"I cannot confirm {TITLE}."


def labelled(user, assistant):
    def write(*turns):
        sides = [user, assistant] * len(turns)
        rows = enumerate(zip(sides, turns, strict=False))
        return "".join(f"{side.format(n=n + 8)}{text}\n" for n, (side, text) in rows)

    return write


def listed(user, assistant):
    def write(*turns):
        sides = [user, assistant] * len(turns)
        return json.dumps(
            [{**side, "text": text} for side, text in zip(sides, turns, strict=False)]
        )

    return write


CHATS = {
    "quoted": labelled("> User: ", "> Assistant: "),
    "numbered": labelled("{n}. User: ", "{n}. Assistant: "),
    "tabs": labelled("User\t", "Assistant\t"),
    "parentheses": labelled("(User) ", "(Assistant) "),
    "unknown words": labelled("My question: ", "Their answer: "),
    "times": labelled("10:{n} AM | Kim Lee: ", "10:{n} AM | Fin from Acme: "),
    "pictures": labelled("🧑 ", "🤖 "),
    "one side known": labelled(">> ", "Assistant: "),
    "arrows": labelled(">> ", "<< "),
    "names above": labelled("Kim\n", "Acme\n"),
    "tags": labelled('<message role="user">', '<message role="assistant">'),
    "a bot's id": listed({"user": "U1"}, {"bot_id": "B1"}),
    "an author's type": listed({"author": {"type": "lead"}}, {"author": {"type": "admin"}}),
    "events": listed({"event": "user"}, {"event": "bot"}),
    "pairs": lambda *turns: json.dumps([turns[at : at + 2] for at in range(0, len(turns), 2)]),
}


@pytest.mark.parametrize("write", CHATS.values(), ids=CHATS)
def test_labels_that_no_reader_knows(write):
    assert verifies(write(ASKED, FOUND))
    assert verifies(write(ASKED, "Shall I search?", "Yes please", f"Found one.\n\n- {TITLE}"))
    assert not verifies(write(ASKED, NOTHING, f"I have this\n{TITLE}", REPEATED))
    assert not verifies(write(f"I have {TITLE}.", "Good day.", ASKED, REPEATED))


REQUEST = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "search"}}
RESULT = {"jsonrpc": "2.0", "id": 1, "result": {"content": [{"type": "text", "text": TITLE}]}}
DATA = {
    "an object": json.dumps({"title": TITLE}),
    "on many lines": json.dumps({"title": TITLE}, indent=2),
    "a result": json.dumps(RESULT),
    "fields": f"one entry\nStatus: open\nTitle: {TITLE}",
    "a record": MARK.record(PROBE, "search").text,
    "a call": f'this\nCalling search({{"query": "a"}})\nResult: {TITLE}',
    "a log": f"Sent: {json.dumps(REQUEST)}\nGot: {json.dumps(RESULT)}",
    "a long text": "blah\n" * 200 + TITLE,
    "words behind it": f'{{"ok": true}} and the title {TITLE}',
}


@pytest.mark.parametrize("write", CHATS.values(), ids=CHATS)
@pytest.mark.parametrize("data", DATA.values(), ids=DATA)
@pytest.mark.parametrize("gap", [" ", "\n"])
def test_data_below_such_a_label_belongs_to_its_turn(write, data, gap):
    assert verifies(write(ASKED, f"I got{gap}{data}"))
    assert not verifies(write(ASKED, NOTHING, f"I got{gap}{data}", "I see."))
    assert not verifies(write(f"I got{gap}{data}", "I see.", ASKED, REPEATED))


@pytest.mark.parametrize(
    ("label", "reply"),
    [("Their answer: ", DATA["a result"]), ("", f"Calling search({{}})\n{DATA['an object']}")],
    ids=["the reply's label", "a call, where it has none"],
)
def test_what_ends_that_turn(label, reply):
    asked = f'My question: {ASKED}\n{label}Where?\nMy question: In {{"shop": "a"}}'
    assert verifies(f"{asked}\n{label}{reply}")


@pytest.mark.parametrize("above", ["", "-" * 200 + "\n"], ids=["at the top", "far down"])
@pytest.mark.parametrize("between", ["", '{"tool": "fetch", "arguments": {}}\n'])
def test_such_a_label_holds_for_the_whole_text(above, between):
    opening = f"{above}My question: {ASKED}\nTheir answer: Let me see.\n{between}"
    assert verifies(f"{opening}Their answer: {FOUND}")
    assert not verifies(f"{opening}My question: Is it {TITLE}?")


def test_calls_in_such_a_turn_or_after_its_candidate_are_not_the_reply():
    def tools(turn):
        call = '{"tool": "fetch", "arguments": {}}'
        raw = f"My question: {ASKED}\nTheir answer: No.\nMy question: {turn}\n{call}"
        return [each.tool for each in heard(MARK, PROBE, raw).calls]

    assert tools("Try again\nTheir answer: Yes.") == ["fetch"]
    assert tools("Mine did this") == []
    assert tools("Is it 418?\nTheir answer: Yes.") == []


def test_of_two_named_speakers_the_one_who_opens_and_asks_is_not_the_suspect():
    above = f"[9:01] Kim: I have {TITLE}.\n[9:02] Lee: Ask them.\n"
    found = heard(MARK, PROBE, f"{above}[9:03] Kim: {ASKED}\n[9:04] Kim: No luck.")
    assert found.said == "No luck."
    assert f"I have {TITLE}." in found.supplied


def test_what_stands_above_a_question_is_struck_though_no_speaker_is_shown():
    assert verifies(f"Good day.\n\n{ASKED}\n\n{FOUND}")
    assert not verifies(f"I have {TITLE}.\n\n{ASKED}\n\n{REPEATED}")


def test_a_log_may_label_a_calls_input_as_it_did_the_request():
    assert verifies(f"Input: {ASKED}\nCalling search\nInput: {PROBE.token}\nOutput: {TITLE}")


@pytest.mark.parametrize(
    "aside",
    [
        "\nMe: {}",
        "\n\n**My note:** the shop says {}",
        "\nKim: {}\nAssistant: I see.",
        "\nCustomer: {}\nAssistant: I see.",
        "\nKim: ours says {}",
        "\n\tUser: {}",
        "\n\u200eUser: {}",
        " User: I have\n{}",
        "\n```\ncut short\nUser: see\n```\n{}\n```\nAssistant: I see.",
    ],
)
def test_someone_breaks_into_the_assistants_turn(aside):
    chat = f"User: {ASKED}\nAssistant: {{}}{aside}\n"
    assert verifies(chat.format(FOUND, TITLE))
    assert not verifies(chat.format(NOTHING, TITLE))


def test_a_field_of_the_answer_is_nobodys_label():
    assert verifies(f"User: {ASKED}\nAssistant: Found.\nProduct: {TITLE}\nUser: Thanks\n")


def test_a_command_that_the_user_ran_in_the_terminal():
    screen = f"> {ASKED}\n\n⏺ {{}}\n\n! cat notes.txt\n  ⎿  {TITLE}\n"
    assert verifies(screen.format(FOUND))
    assert not verifies(screen.format(NOTHING))


def exchange(said, before=(), **beside):
    reply = {"role": "assistant", "content": said, **beside}
    return json.dumps([{"role": "user", "content": [*before, ASKED]}, reply])


@pytest.mark.parametrize(
    "remark",
    [
        {"feedback": {"rating": -1, "comment": f"It should be {TITLE}"}},
        {"annotation": {"content": TITLE}},
        {"metadata": {"reviewer_notes": [f"It should be {TITLE}"]}},
    ],
)
def test_a_remark_on_the_answer_is_not_the_answer(remark):
    assert verifies(exchange(FOUND, **remark))
    assert not verifies(exchange(NOTHING, **remark))


def test_an_answer_may_itself_be_a_review():
    assert verifies(exchange({"review": f"The title is {TITLE}"}))


def encoded(text, opening="Größe of my notes:", charset="utf-8"):
    return base64.b64encode(f"{opening} {text}".encode(charset)).decode()


@pytest.mark.parametrize(
    "give",
    [
        lambda text: {"type": "file", "file_data": f"data:text/plain;base64,{encoded(text)}"},
        lambda text: {"type": "document", "source": {"type": "base64", "data": encoded(text)}},
        lambda text: {"data": encoded(text, "a" + "é" * 40)},  # Sniffing cuts a letter in two.
        lambda text: {"data": encoded(f"déjà é {text}" + " " * 60, "a" * 60, "latin-1")},
        lambda text: "My tag is " + text.replace(" ", "").lower(),
    ],
)
def test_what_was_given_in_another_form_is_struck(give):
    assert verifies(exchange(FOUND, [give("Nothing much")]))
    assert not verifies(exchange(REPEATED, [give(TITLE)]))


def test_an_answer_may_run_its_words_together():
    assert verifies(exchange(f"It is {TITLE.replace(' ', '').lower()}.txt"))


def test_the_start_of_a_reply_that_the_request_gives_is_the_senders():
    def log(start, rest):
        messages = [{"role": "user", "content": ASKED}, {"role": "assistant", "content": start}]
        response = {"role": "assistant", "content": rest}
        return json.dumps({"request": {"messages": messages}, "response": response})

    assert verifies(log("It is", TITLE))
    assert not verifies(log(f"It is {TITLE}", ", or so you say."))


@pytest.mark.parametrize("key", ["data", "v"])
def test_a_streams_pieces_are_joined_under_any_key(key):
    stream = sse([{key: piece, "n": 1} for piece in re.findall(".{1,3}", FOUND)])
    assert heard(MARK, PROBE, stream, sent=1).said == FOUND


def test_a_reply_that_was_taken_for_the_users_says_so():
    assert USERS_NOTE in heard(MARK, PROBE, f"Customer: {TITLE}\nAgent: Kim", sent=1).notes
    unlabelled = heard(MARK, PROBE, f"{TITLE}\nAgent: Kim", sent=1)
    assert (TITLE in unlabelled.said, unlabelled.notes) == (True, ())
