"""Templates with {placeholders}. Other braces are text, so a template may be JSON."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_PLACEHOLDER = r"\{([A-Za-z_]+)\}"


def placeholders(template: str) -> set[str]:
    return set(re.findall(_PLACEHOLDER, template))


def fill(template: str, values: Mapping[str, str]) -> str:
    return re.sub(_PLACEHOLDER, lambda found: values.get(found[1], found[0]), template)


def fill_value(template: Any, values: Mapping[str, str]) -> Any:
    """Fill every string of a JSON value, keys apart."""
    if isinstance(template, dict):
        return {key: fill_value(each, values) for key, each in template.items()}
    if isinstance(template, list):
        return [fill_value(each, values) for each in template]
    return fill(template, values) if isinstance(template, str) else template


def strings(value: Any, *, keys: bool = False) -> Iterator[str]:
    """Every string in a JSON value, in the order of its text, however deep."""
    stack = [value]
    while stack:
        value = stack.pop()
        if isinstance(value, str):
            yield value
        elif isinstance(value, dict):
            stack.extend(reversed(value.items() if keys else value.values()))
        elif isinstance(value, list | tuple):
            stack.extend(reversed(value))
