"""Reads a message, in the shapes that the model APIs and frameworks give it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import Any

Content = str | Sequence[Any] | Mapping[str, Any] | None


def text_parts(content: Content) -> list[str]:
    """The text in a string, a part, a message, or a list of them. Tool results are not text."""
    if isinstance(content, str):
        return [content]
    if isinstance(content, list | tuple):
        return [text for part in content for text in text_parts(part)]
    if not isinstance(content, Mapping):
        return []
    if content.get("role") == "user":
        return text_parts(content.get("content"))
    is_text = content.get("type", "text") in ("text", "input_text")
    return text_parts(content.get("text")) if is_text else []


def split_at_request(
    conversation: Iterable[Mapping[str, Any]],
) -> tuple[list[str], list[Mapping[str, Any]]]:
    """Return the text of the user's latest messages in a row, and all that came after them."""
    newest_first = list(conversation)[::-1]
    after = list(takewhile(lambda message: not _from_user(message), newest_first))
    request = takewhile(_from_user, newest_first[len(after) :])
    return text_parts(list(request)[::-1]), after[::-1]


def parsed(arguments: Any) -> Any:
    """A call's arguments, which a model sends as JSON text. None if that is broken."""
    try:
        return json.loads(arguments) if isinstance(arguments, str) else arguments
    except (ValueError, RecursionError):
        return None


def _from_user(message: Mapping[str, Any]) -> bool:
    return message.get("role") == "user"
