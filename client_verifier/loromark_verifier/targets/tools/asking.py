"""Sends one probe through a tool, and judges from the result how far it got."""

from __future__ import annotations

import re
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, Literal, NamedTuple

from loromark import Probe, UnreachableError
from loromark_verifier.targets.redaction import Redactor
from loromark_verifier.targets.target import Recording, refusal
from loromark_verifier.targets.tools.choice import Choice

# Many servers report a failed check of the arguments as the tool's own error.
_INVALID = re.compile(
    r"(?i)validation (?:error|failed)|invalid (?:argument|param|input)|missing (?:required )?arg"
    r"|unexpected keyword|unknown (?:argument|tool)|does not match"
)


class Result(NamedTuple):
    text: str
    # An "error" is the tool's own. What "failed" may also be a gateway whose server is down.
    status: Literal["done", "error", "refused", "failed"]


async def ask(
    choice: Choice,
    call: Callable[[str, Mapping[str, Any]], Awaitable[Result]],
    control: Callable[[str, Mapping[str, Any]], Awaitable[None]],
    redact: Redactor,
    probe: Probe,
    recording: Recording,
) -> None:
    """`control` makes a call that is not recorded, and raises unless it reaches the tool."""
    opening = choice.opening(probe)
    text, status = await call(opening.tool, opening.arguments)
    if choice.learn(probe, opening, text) or status == "done":
        recording.end("answered")
        return
    words = redact.quote(text)
    if choice.agent:
        recording.end(refusal(words), words)
        raise UnreachableError(
            redact.quote(f"the tool {opening.tool} failed: {text}"),
            "check that it answers an ordinary request",
        )
    if status == "failed" and opening.control is not None:
        # An unmarked server may reject a token like this too. An ordinary call tells which.
        recording.end("unfinished", words)
        await control(opening.tool, opening.control)
    stopped = status == "refused" or _INVALID.search(words) or refusal(words) == "blocked"
    recording.end(refusal(words) if stopped else "not found", words)
