"""Finds steering answers in text, however often it has been quoted on the way."""

import re
from collections.abc import Iterator

from loromark.scheme.answer import read_answer
from loromark.scheme.catalogue import Call
from loromark_verifier.traces.literals import json_safe, unescape

STEP = re.compile(r"Step ([0-9]{1,5}) of [0-9]{1,5}: call ")

_ESCAPED_STEP = re.compile(r'\\nStep [0-9]{1,5} of |: call \S{1,256} with \{\\+"')
_FIRST_STEP = re.compile(r"\W{0,20}Step 1 of [0-9]{1,5}: call ")
_MAX_QUOTINGS = 4


def split_after_answers(text: str) -> Iterator[tuple[str, bool]]:
    """Cut the text after each answer. Yield each part, and whether an answer ends it."""
    if ": call " not in text or STEP.search(text) is None:
        yield text, False
        return
    for _ in range(_MAX_QUOTINGS):
        if _ESCAPED_STEP.search(text) is None:
            break
        text = unescape(text)
    start, last = 0, None
    for step in STEP.finditer(text):
        if last and int(step[1]) <= int(last[1]):
            end = _line_end(text, last.end(), step.start())
            yield text[start:end], True
            start = end
        last = step
    end = _line_end(text, last.end(), len(text)) if last else len(text)
    yield text[start:end], last is not None
    if text[end:].strip():
        yield text[end:], False


def opens_answer(text: str, line_end: int) -> bool:
    """Whether an answer's first step follows the line that ends here."""
    return _FIRST_STEP.match(text, line_end) is not None


def listed_steps(answer: str) -> tuple[Call, ...]:
    return tuple(Call(tool, json_safe(arguments)) for tool, arguments in read_answer(answer))


def _line_end(text: str, start: int, limit: int) -> int:
    end = text.find("\n", start, limit)
    return limit if end < 0 else end
