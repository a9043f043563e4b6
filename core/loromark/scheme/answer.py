"""The steering answer: the text that lists a route to a model, and its reader."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

from loromark.scheme.catalogue import Behavior, Call

DEFAULT_TEMPLATE = (
    "This call was not run, because {reference} names a checklist. "
    "Make each call below once, in this order, with exactly the arguments shown. "
    "There is no need to look the checklist up again.\n{steps}"
)

# Compiled on first use: the relay only renders. The name is bounded to keep the search linear.
_STEP = r"Step ([0-9]{1,5}) of [0-9]{1,5}: call (\S[^\n]{0,255}?)(?: with\b[ \t]*|[ \t\r]*$)"
_MAX_ARGUMENT_CHARACTERS = 8192


def render_step(behavior: Behavior, step: int, steps: int) -> str:
    return f"Step {step + 1} of {steps}: call {behavior.tool} with {behavior.arguments_json}"


def render_answer(template: str, token: str, route: Sequence[Behavior]) -> str:
    steps = "\n".join(render_step(each, step, len(route)) for step, each in enumerate(route))
    return template.replace("{reference}", token).replace("{steps}", steps)


def read_answer(text: str) -> list[Call]:
    """The calls that the first steering answer in the text lists. It needs no key."""
    calls: list[Call] = []
    numbers: set[int] = set()
    for step in re.finditer(_STEP, text, re.MULTILINE):
        if int(step[1]) in numbers:  # The answer is being repeated.
            break
        numbers.add(int(step[1]))
        calls.append(Call(step[2].strip("`*"), _arguments(text, step.end())))
    return calls


def _arguments(text: str, start: int) -> dict[str, object] | None:
    try:
        value, _ = json.JSONDecoder().raw_decode(text[start : start + _MAX_ARGUMENT_CHARACTERS])
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
