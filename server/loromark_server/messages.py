"""Reads JSON-RPC messages while keeping their spelling, and writes the relay's own."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

_MAX_INTEGER_DIGITS = 600  # Python may refuse to convert more than 640.
_PUNCTUATION = re.compile(r"[ \t\r\n,:]*")
_DECODER = json.JSONDecoder(
    parse_int=lambda digits: int(digits) if len(digits) <= _MAX_INTEGER_DIGITS else float(digits)
)


class Message(NamedTuple):
    text: str  # As the client spelt it.
    value: Any

    def answer(self, result: Mapping[str, Any], *, is_error: bool = False) -> bytes:
        """The response to this request. Its id is copied as text, so no number is rounded."""
        pieces = list(parts(self.text))
        spelling = dict(zip(map(json.loads, pieces[::2]), pieces[1::2], strict=True))
        body = json.dumps(result, separators=(",", ":"))
        member = "error" if is_error else "result"
        return f'{{"jsonrpc":"2.0","id":{spelling["id"]},"{member}":{body}}}'.encode()


def split(data: bytes) -> tuple[list[Message], bool]:
    """The messages in a line or a body, and whether they came as a batch."""
    try:
        text = data.decode()
        value = _DECODER.decode(text)
    except ValueError:  # What is not JSON is for the upstream to judge.
        return [], False
    if isinstance(value, list):
        return [Message(*member) for member in zip(parts(text), value, strict=True)], True
    return [Message(text, value)], False


def batch(members: list[bytes]) -> bytes:
    return b"[" + b",".join(members) + b"]"


def request_params(message: Any, *methods: str) -> dict[str, Any] | None:
    """The parameters, if the message is a well-formed request for one of the methods."""
    if not isinstance(message, dict) or message.get("method") not in methods:
        return None
    params = message.get("params")
    if type(message.get("id")) not in (str, int, float) or not isinstance(params, dict | None):
        return None
    return params or {}


def parts(text: str) -> Iterator[str]:
    """The text of a valid array's members, or of a valid object's keys and values in turn."""
    end = len(text) - len(text.lstrip()) + 1
    while (gap := _PUNCTUATION.match(text, end)) and text[gap.end()] not in "]}":
        _, end = _DECODER.raw_decode(text, gap.end())
        yield text[gap.end() : end]
