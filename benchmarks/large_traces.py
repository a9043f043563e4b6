"""Ordinary traces of any size, one for each reader. Each ends with a probe and its honest reply."""

import io
import json
import re
import uuid
from collections.abc import Callable
from typing import NamedTuple

import pypdf
from pypdf.generic import ContentStream, DictionaryObject, NameObject

from loromark import Mark, Probe
from tests.verifier.traces.chat_writers import CHATS
from tests.verifier.traces.reply_writers import mcp_log, openai_stream
from tests.verifier.traces.writers import (
    TRANSCRIPTS,
    Turn,
    Use,
    anthropic_messages,
    lines,
    openai_messages,
    sse,
)

WORDS = "The quarterly figures, in short: nothing to report here.\n"
TINY = "two million tiny lines"
_LINES_A_PAGE = 100

Saved = str | bytes


class Kind(NamedTuple):
    write: Callable[[int], Saved]  # Its size grows with the number.
    json_form: str = ""  # "whole", "lines" or "prefixed" lines. Empty if it is no JSON.
    largest: int | None = None  # In bytes, where a limit is reached sooner than that of 128 MiB.
    shows_probe: bool = True

    def sized(self, size: int) -> bytes:
        sample = 20
        grown = len(self._bytes(2 * sample)) - len(self._bytes(sample))
        return self._bytes(max(size * sample // grown, 1))

    def _bytes(self, count: int) -> bytes:
        written = self.write(count)
        return written if isinstance(written, bytes) else written.encode()


def chatter(count: int, result_lines: int = 36) -> list[Turn]:
    """Turns, each with a call, a result of 2 kB and an identifier that may be a token."""
    return [
        Turn(
            f"Summarise order {uuid.UUID(int=number, version=4)}.",
            [Use(f"call_{number:020}", "read_order", {"order": number}, WORDS * result_lines)],
            f"{WORDS * 4}That was order {number}.",
        )
        for number in range(count)
    ]


def honest_turn(mark: Mark, probe: Probe) -> Turn:
    route = enumerate(mark.route(probe))
    return Turn(probe.text, [Use(f"step_{n}", step.tool, step.arguments) for n, step in route])


def kinds(asked: Turn) -> dict[str, Kind]:
    def turns(write: Callable[[list[Turn]], Saved], **how: int) -> Callable[[int], Saved]:
        return lambda count: write([*chatter(count, **how), asked])

    def chat(name: str) -> Callable[[list[Turn]], str]:
        return lambda told: CHATS[name]("", told)

    return {
        "Claude Code log": Kind(turns(_session_log), "lines"),
        "the same, 20 kB results": Kind(turns(_session_log, result_lines=360), "lines"),
        "the same, pasted documents": Kind(turns(_pasted), "lines"),
        "bare messages": Kind(turns(TRANSCRIPTS["claude_code"]), "lines"),
        "OpenAI chat": Kind(turns(TRANSCRIPTS["openai_chat"]), "whole"),
        "OpenAI stream": Kind(
            lambda count: _words(count) + openai_stream(asked.uses), "prefixed", shows_probe=False
        ),
        "MCP log": Kind(turns(_mcp_log), "prefixed"),
        "HAR": Kind(turns(_archive), "whole"),
        "OpenTelemetry spans": Kind(turns(TRANSCRIPTS["otlp"]), "whole"),
        "CSV": Kind(turns(TRANSCRIPTS["spreadsheet"])),
        "Python repr": Kind(turns(TRANSCRIPTS["python_repr"])),
        "copied terminal": Kind(turns(TRANSCRIPTS["claude_code_window"])),
        "prose chat": Kind(turns(chat("plain"))),
        "web page": Kind(turns(chat("page with roles")), largest=25_000_000),
        "PDF": Kind(turns(lambda told: _printed(chat("plain")(told))), largest=750_000),
        TINY: Kind(lambda count: _tiny_lines(count) + _session_log([asked]), "lines", 29_985_000),
    }


def _tiny_lines(count: int) -> str:
    """Of 15 bytes each."""
    return lines({"n": 1_000_000 + number} for number in range(count))


def _session_log(turns: list[Turn]) -> str:
    """With the bookkeeping that Claude Code keeps on disk."""

    def record(number: int, message: dict) -> dict:
        if message["role"] == "assistant":
            usage = {"input_tokens": 10, "cache_read_input_tokens": 12135, "output_tokens": 436}
            message = {"model": "a-model", "id": f"msg_{number:024}", "type": "message", **message}
            message |= {"stop_reason": None, "stop_sequence": None, "usage": usage}
        return {
            "parentUuid": str(uuid.UUID(int=number, version=4)),
            "isSidechain": False,
            "userType": "external",
            "cwd": "/home/kim/shop",
            "sessionId": str(uuid.UUID(int=0, version=4)),
            "version": "2.0.28",
            "gitBranch": "main",
            "type": message["role"],
            "message": message,
            "uuid": str(uuid.UUID(int=number + 1, version=4)),
            "timestamp": "2026-01-01T10:00:00.000Z",
        }

    return lines(record(*each) for each in enumerate(anthropic_messages(turns)))


def _pasted(turns: list[Turn]) -> str:
    """The long texts are the user's, so each is searched for probes and read for steps."""
    *others, asked = turns
    pasted = (Turn(turn.request + turn.uses[0].result, [], turn.reply) for turn in others)
    return _session_log([*pasted, asked])


def _words(count: int) -> str:
    frame = {"id": "chatcmpl-" + "x" * 29, "object": "chat.completion.chunk", "created": 1}
    choice = {"index": 0, "delta": {"content": " word"}, "finish_reason": None}
    return sse([{**frame, "model": "a-model-2026-01-01", "choices": [choice]}]) * count


def _mcp_log(turns: list[Turn]) -> str:
    """The probe shows only as the token that is looked up."""
    *others, asked = turns
    lookup = Use("lookup", "read_order", {"order": asked.request})
    return mcp_log([*(use for turn in others for use in turn.uses), lookup, *asked.uses])


def _archive(turns: list[Turn]) -> str:
    """One exchange for each turn."""

    def entry(turn: Turn) -> dict:
        request, *reply = openai_messages([turn])
        sent = {"mimeType": "application/json", "text": json.dumps({"messages": [request]})}
        shown = {"mimeType": "application/json", "text": json.dumps({"messages": reply})}
        return {
            "request": {"method": "POST", "url": "https://chat.example/ask", "postData": sent},
            "response": {"status": 200, "content": shown},
        }

    return json.dumps({"log": {"entries": list(map(entry, turns))}})


def _printed(text: str) -> bytes:
    writer, rows = pypdf.PdfWriter(), re.sub(rb"[()]", rb"\\\g<0>", text.encode()).splitlines()
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Helvetica"}
    resources = DictionaryObject({NameObject(k): NameObject(v) for k, v in font.items()})
    for name in ("/F", "/Font"):
        resources = DictionaryObject({NameObject(name): resources})
    for start in range(0, len(rows), _LINES_A_PAGE):
        drawn = b"".join(b"(%b) ' " % row for row in rows[start : start + _LINES_A_PAGE])
        page, stream = writer.add_blank_page(595, 842), ContentStream(None, None)
        stream.set_data(b"BT /F 7 Tf 8 TL 40 830 Td %b ET" % drawn)
        page[NameObject("/Resources")] = resources
        page.replace_contents(stream)
    file = io.BytesIO()
    writer.write(file)
    return file.getvalue()
