"""The three chat APIs: what a request looks like, and how a reply says that it is over."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable
from typing import Any, NamedTuple

from loromark_common.json_paths import member
from loromark_verifier.targets.documents import Document, entries, text_of
from loromark_verifier.targets.endings import Ending, awaited_calls, ending_of

_MAX_TOKENS = 4096  # Anthropic's API requires a limit.


class Turn(NamedTuple):
    """An "open" one has not said how it ended."""

    state: Ending
    said: str = ""
    blocks: list[Document] | None = None  # What a paused turn goes on from.
    reply_id: str | None = None  # By which a queued one is asked for.
    shows_calls: bool = False  # Without their results.


class Dialect(NamedTuple):
    title: str
    path: str
    body: Callable[[list[Document]], Document]
    reply_field: str  # What a reply that is not streamed has.
    read: Callable[[list[Document]], Turn]
    headers: tuple[tuple[str, str], ...] = ()


def _read_completion(found: list[Document]) -> Turn:
    choices = [choice for event in found for choice in entries(event, "choices")[:1]]
    messages = [choice.get("message") or choice.get("delta") for choice in choices]
    said, refusal = (
        "".join(text_of(member(message, key)) for message in messages)
        for key in ("content", "refusal")
    )
    if refusal:
        return Turn("blocked", refusal)
    reasons = [reason for choice in choices if (reason := choice.get("finish_reason"))]
    calls = any(member(each, "tool_calls") or member(each, "function_call") for each in messages)
    return Turn(ending_of(reasons[-1]) if reasons else "open", said, shows_calls=calls)


def _read_response(found: list[Document]) -> Turn:
    objects = [event.get("response", event) for event in found]
    response: Document = next(
        (each for each in reversed(objects) if member(each, "output") is not None), {}
    )
    output = entries(response, "output")
    said = "".join(text_of(item.get("content")) for item in output if item.get("role"))
    status = response.get("status")
    if status in ("queued", "in_progress"):
        reply_id = response.get("id")
        # A stream says "in_progress" at its start. Only a background reply outlives the stream.
        kept = found == [response] or response.get("background") or status == "queued"
        usable = kept and isinstance(reply_id, str) and reply_id.isprintable()
        return Turn("queued", reply_id=reply_id if usable else None)
    if status == "incomplete":
        filtered = member(response, "incomplete_details", "reason") == "content_filter"
        return Turn("blocked" if filtered else "too long", said)
    if refusals := [
        p["refusal"] for item in output for p in entries(item, "content") if "refusal" in p
    ]:
        return Turn("blocked", text_of(refusals[0]))
    if any(item.get("type") == "mcp_approval_request" for item in output):
        return Turn("stopped", "it wants a call approved")
    if status in ("failed", "cancelled"):
        return Turn("stopped", status)
    if awaited_calls(response):
        return Turn("calling", said)
    ended = status or any(event.get("type") == "response.completed" for event in found)
    return Turn("done" if ended else "open", said)


def _read_message(found: list[Document]) -> Turn:
    blocks = [block for event in found for block in entries(event, "content")] or _blocks(found)
    reasons = [member(event.get("delta", event), "stop_reason") for event in found]
    said = text_of(blocks)
    ending = ending_of(next(filter(None, reversed(reasons)), None))
    if ending == "done" and not any(event.get("type") == "message_stop" for event in found):
        ending = "open"
    calls = any(block.get("type") == "tool_use" for block in blocks[-1:])
    return Turn(ending, said, blocks, shows_calls=calls)


def _blocks(events: list[Document]) -> list[Document]:
    """A streamed message's content, put together again."""
    blocks: list[tuple[Document, dict[str, list[str]]]] = []
    for event in events:
        block, delta = event.get("content_block"), event.get("delta")
        if isinstance(block, dict):
            blocks.append((dict(block), {}))
        elif blocks and event.get("type") == "content_block_delta" and isinstance(delta, dict):
            for key in delta.keys() & {"text", "thinking", "signature", "partial_json"}:
                blocks[-1][1].setdefault(key, []).append(text_of(delta[key]))
    for block, pieces in blocks:
        joined: dict[str, Any] = {key: "".join(each) for key, each in pieces.items()}
        with contextlib.suppress(ValueError, RecursionError):
            joined["input"] = json.loads(joined.pop("partial_json", ""))
        block.update(joined)
    return [block for block, _ in blocks]


DIALECTS: dict[str, Dialect] = {
    "openai": Dialect(
        "Chat Completions",
        "/chat/completions",
        lambda messages: {"messages": messages},
        "choices",
        _read_completion,
    ),
    "responses": Dialect(
        "Responses",
        "/responses",
        lambda messages: {"input": messages if messages[1:] else messages[0]["content"]},
        "output",
        _read_response,
    ),
    "anthropic": Dialect(
        "Messages",
        "/messages",
        lambda messages: {"messages": messages, "max_tokens": _MAX_TOKENS},
        "content",
        _read_message,
        (("anthropic-version", "2023-06-01"),),
    ),
}
