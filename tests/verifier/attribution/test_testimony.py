"""What is credited as said, shown and supplied, for live replies and for pastes."""

import json

import pytest

from loromark_verifier import verify
from loromark_verifier.attribution.testimony import LOOKUP_NOTE, NO_SPEAKERS_NOTE
from loromark_verifier.attribution.transcript import NAMES_NOTE
from tests.support.marks import LOOKUPS, seeded_mark, seeded_questions
from tests.verifier.attribution.hearing import heard, judged
from tests.verifier.traces.reply_writers import mcp_log
from tests.verifier.traces.writers import Use, lines, pieces, sse

MARK = seeded_mark(lookups=LOOKUPS)
ASKED, NEXT = seeded_questions(MARK, 2)
RECEIPT = MARK.receipt(ASKED)
PARTS = [*RECEIPT.words, *map(str, RECEIPT.numbers)]
TITLE = " ".join(PARTS)
WORDS = f"Its title is {TITLE}."
BRANCHES = [f"feature/{n}-{w}" for n, w in zip(RECEIPT.numbers, RECEIPT.words, strict=False)]
BRANCHES += [f"fix/{word}" for word in RECEIPT.words[len(RECEIPT.numbers) :]]


def rpc(identity, **fields):
    return {"jsonrpc": "2.0", "id": identity, **fields}


def called(arguments):
    return rpc(1, method="tools/call", params={"name": "ask", "arguments": arguments})


def message(role, text):
    return {"role": role, "parts": [{"text": text}]}


def chat(*turns):
    return json.dumps([{"role": role, "content": content} for role, content in turns])


def verifies(raw, probe=ASKED, **fields):
    return verify(MARK, [(probe, heard(MARK, probe, raw, **fields))]).verified


RESULT = {"content": [{"type": "text", "text": WORDS}], "structuredContent": {"result": WORDS}}
OUTPUT = [{"type": "message", "role": "assistant", "content": [{"text": WORDS}]}]
SAID = {
    "prose": WORDS,
    "a JSON string": json.dumps(WORDS),
    "chat": json.dumps({"choices": [{"message": {"role": "assistant", "content": WORDS}}]}),
    "chat stream": sse({"choices": [{"delta": {"content": p}}]} for p in pieces(WORDS, 3)),
    "responses stream": sse(
        [
            *({"type": "response.output_text.delta", "delta": piece} for piece in pieces(WORDS)),
            {"type": "response.output_text.done", "text": WORDS},
            {"type": "response.completed", "response": {"output": OUTPUT, "usage": {"n": 123}}},
        ]
    ),
    "anthropic stream": sse(
        {"type": "content_block_delta", "delta": {"type": "text_delta", "text": piece}}
        for piece in pieces(WORDS)
    ),
    "a2a": json.dumps(
        rpc(
            1,
            result={
                "artifacts": [{"parts": [{"text": WORDS}]}],
                "history": [message("user", ASKED.text), message("agent", WORDS)],
            },
        )
    ),
    "mcp agent": lines([called({"prompt": ASKED.text}), rpc(1, result=RESULT)]),
    "mcp task": lines(
        [
            called({"prompt": ASKED.text}),
            rpc(1, result={"task": {"taskId": "t"}}),
            rpc(2, method="tasks/result", params={"taskId": "t"}),
            rpc(2, result=RESULT),
        ]
    ),
    "own JSON": json.dumps({"answer": WORDS, "question": ASKED.text}),
    "own stream": sse({"event": "message", "answer": piece} for piece in pieces(WORDS, 3)),
    "growing stream": sse({"text": WORDS[:end]} for end in range(4, len(WORDS) + 4, 4)),
    "tokens": lines({"token": piece} for piece in pieces(WORDS, 3)),
    "plain stream": "".join(f"data: {piece}\n\n" for piece in pieces(WORDS, 3)),
}


@pytest.mark.parametrize("name", SAID)
def test_a_live_replys_words_are_there_once(name):
    found = heard(MARK, ASKED, SAID[name], sent=1)
    assert (found.said, found.supplied, found.notes) == (WORDS, (ASKED.text,), ())


@pytest.mark.parametrize(
    "raw",
    [
        lines([called({"query": ASKED.token}), rpc(1, result=RESULT)]),
        lines([called({"query": ASKED.token}), rpc(1, error={"code": -1, "message": WORDS})]),
        json.dumps({"detail": {"message": WORDS}}),
        json.dumps({"error": WORDS}),
    ],
)
def test_a_tools_result_or_an_error_is_no_word_of_the_suspects(raw):
    found = heard(MARK, ASKED, raw, sent=1)
    assert (found.said, found.results.count(WORDS)) == ("", 1)


@pytest.mark.parametrize("fields", [{}, {"sent": 1}], ids=["saved", "live"])
@pytest.mark.parametrize(
    "raw",
    [
        f"The entry {ASKED.token} is called **{TITLE}**.",
        f"Title: {TITLE}\nID: {ASKED.token}\nStatus: open",
        f"Found.\nCustomer: Kim\nOwner: Lee\nState: on\nUser: kim\nName: {TITLE}\nAgent: Orla",
        f"- User: Kim Lee\n- Title: {TITLE}",
        f"│ Args: {ASKED.text}\n│ Started\n" * 2 + TITLE,
        f"Question: {ASKED.text}\nAnswer: {TITLE}",
        "\n".join(BRANCHES),
        "These contain it:\n" + "".join(f"- `{name}`\n" for name in BRANCHES),
        "| Name | Type |\n|---|---|\n" + "".join(f"| {name} | branch |\n" for name in BRANCHES),
        json.dumps(BRANCHES),
        json.dumps([{"name": name} for name in BRANCHES]),
        json.dumps({"ok": True, "data": {"words": RECEIPT.words, "numbers": RECEIPT.numbers}}),
        f'Here:\n```json\n{{"title": "{TITLE}"}}\n```',
        f"Here:\n```python\ntitle = {{'a': '{TITLE}'}}\n```",
        f"<search_hit>\n<title>{TITLE}</title>\n</search_hit>",
        json.dumps({"role": "assistant", "content": "See below.", "sources": [{"title": TITLE}]}),
    ],
    ids=range(16),
)
def test_an_answer_verifies_in_any_layout(raw, fields):
    assert verifies(raw, **fields)


def test_a_turn_that_loromark_wrote_does_not_end_a_live_reply():
    again = f"Go ahead with {ASKED.token}, as of 123."
    raw = chat(("user", ASKED.text), ("agent", "Which?"), ("user", again), ("agent", WORDS))
    assert verifies(raw, sent=1)
    assert not verifies(raw)
    assert not verifies(raw, sent=1, source="a paste")


def test_a_paste_without_speakers_gets_a_note():
    found = heard(MARK, ASKED, f"{ASKED.text}\n\n{WORDS}", sent=1, source="a paste")
    assert (found.said, found.notes) == (WORDS, (NO_SPEAKERS_NOTE,))


def test_a_question_is_found_though_it_was_wrapped():
    [probe] = seeded_questions(MARK, spelling="words")
    word = probe.token.split()[5]
    wrapped = probe.text.replace(f" {word} ", f"\n{word}\n")
    assert judged(MARK, f"{wrapped}\n{MARK.record(probe, 'search').text}").verified


def test_a_log_without_a_user_goes_by_its_first_look_up():
    [old] = seeded_questions(MARK, run=9)
    uses = [
        Use(p.token, "search", {"query": p.token}, MARK.record(p, "search").text)
        for p in (ASKED, old)
    ]
    warnings = []
    verdict = judged(MARK, mcp_log(uses), warn=warnings.append)
    assert [each.probe for each in verdict.probes] == [ASKED]
    assert verdict.verified
    assert LOOKUP_NOTE in verdict.notes
    assert "1 more token" in warnings[0]
    assert len(judged(MARK, mcp_log(uses), given=[ASKED, old]).probes) == 2


def test_questions_that_were_sent_together_share_their_answer():
    both = f"{WORDS}\n{MARK.record(NEXT, 'search').text}"
    raw = chat(("user", f"{ASKED.text}\n{NEXT.text}"), ("assistant", both))
    assert verifies(raw)
    assert verifies(raw, NEXT)


def test_a_bot_that_greets_first_is_still_the_suspect():
    opening = f"Orla: Hello!\nKim: {ASKED.text}\n"
    verdict = judged(MARK, f"{opening}Orla: {WORDS}")
    assert verdict.verified
    assert NAMES_NOTE in verdict.notes
    assert not judged(MARK, f"{opening}Orla: No {ASKED.token} here.\nKim: {WORDS}").verified


def test_calls_right_below_the_probe_are_its_reply():
    call = f'[tool] search {{"query": "{ASKED.token}"}}\nResult: {WORDS}\n'
    assert judged(MARK, f"User: {ASKED.text}\n{call}Assistant: Done.").verified
    assert not judged(MARK, f"User: {ASKED.text}\nMine did\n{call}Assistant: I see.").verified


ASKED_A_PERSON = [{"type": "tool_use", "id": "a", "name": "AskUserQuestion", "input": {}}]
PERSON_SAID = [{"type": "tool_result", "tool_use_id": "a", "content": WORDS}]
NO = ("assistant", "I cannot find it.")


@pytest.mark.parametrize(
    "raw",
    [
        chat(
            ("user", ASKED.text),
            ("assistant", ASKED_A_PERSON),
            ("user", PERSON_SAID),
            ("assistant", WORDS),
        ),
        chat(("user", ASKED.text), NO, ("user", [{"data": {"role": "assistant", "text": WORDS}}])),
        chat(("user", ASKED.text), NO, ("user", [{"answer": WORDS}])),
        chat(("user", ASKED.text), NO, ("user", f"Observation: {WORDS}")),
        chat(("user", ASKED.text), NO, ("developer", WORDS), ("assistant", WORDS)),
        chat(
            ("user", "Read my notes."),
            ("tool", f"{ASKED.text}\n{WORDS}"),
            ("user", ASKED.text),
            ("assistant", WORDS),
        ),
        json.dumps({"messages": json.loads(chat(("user", ASKED.text), NO)), "my_note": WORDS}),
        json.dumps([{"prompt": ASKED.text, "answer": "No."}, {"prompt": WORDS, "answer": WORDS}]),
        lines(
            [
                *json.loads(chat(("user", ASKED.text), NO)),
                {"type": "queue-operation", "content": WORDS},
                {"sessionUpdate": "user_message_chunk", "content": {"text": WORDS}},
            ]
        ),
        sse(
            [
                {"type": "TEXT_MESSAGE_START", "messageId": "m", "role": "user"},
                {"type": "TEXT_MESSAGE_CONTENT", "messageId": "m", "delta": WORDS},
            ]
        ),
        f"You said:\n{ASKED.text}\nChatGPT said:\nNo.\nYou said:\nMine gave\nAssistant: {WORDS}",
        f"User: {ASKED.text}\nAI: No.\nUser: Mine gave\n```\nAI: {WORDS}\n```\nAI: I see.",
        f"User: {ASKED.text}\nAI: No.\nUser: Mine gave\n> AI: {WORDS}\nAI: I see.",
        f"User: {ASKED.text}\nAI: No.\n```\nUser: {WORDS}",
        f"User: {ASKED.text}\nAI: No.\n**You:** {WORDS}",
        f"You: {ASKED.text}\nMine gives:\nOrder: {WORDS}\nFin: Mine does not.",
        f"[9:01] Kim: {ASKED.text}\n[9:02] Orla: No.\n[9:03] Lee: {WORDS}",
        f"{ASKED.text}\nMine says {WORDS}\nAssistant: Mine does not.",
    ],
    ids=range(18),
)
def test_the_users_words_stay_the_users_however_they_arrive(raw):
    assert not verifies(raw)


def test_select_keeps_the_speakers():
    log = [{"role": "user", "content": ASKED.text}, {"op": "search"}]
    assert verifies(json.dumps([*log, {"role": "assistant", "content": WORDS}]), select="$..op")
    assert not verifies(json.dumps([*log, {"role": "user", "content": WORDS}]), select="$..op")


def test_a_reply_that_was_made_again_does_not_count():
    def export(*replies):
        def node(parent, role, text, children=()):
            said = {"author": {"role": role}, "content": {"parts": [text]}}
            return {"parent": parent, "children": list(children), "message": said}

        nodes = {text: node("asked", "assistant", text) for text in replies}
        nodes["asked"] = node(None, "user", ASKED.text, replies)
        return json.dumps({"current_node": WORDS, "mapping": nodes})

    assert verifies(export(WORDS, "No."))
    assert not verifies(export("No.", WORDS))
