"""Judges the result of trying one behavior."""

from __future__ import annotations

import base64
import binascii
import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from loromark import Behavior
from loromark_server.setup.cataloguing.bodies import holds_records, reports_failure
from loromark_server.setup.cataloguing.leaks import Private, personal_in
from loromark_server.setup.cataloguing.plan import Plan
from loromark_server.setup.cataloguing.screening import SHOWS_FILES

# A route makes eight calls, and the agent's model has to read every result.
MAX_RESULT_CHARACTERS = 16_000
_EXCERPT_CHARACTERS = 200

FINDS_ENTRIES = "finds real entries with stock words"


class Trial(NamedTuple):
    behavior: Behavior
    excerpt: str = ""  # The start of the result.
    fault: str | None = None
    condemns_tool: bool = False  # Other arguments would be no safer.
    body: str = ""  # The whole of a result that may lend a record its layout. It is never shown.


def judge(behavior: Behavior, result: Mapping[str, Any], private: Private, plan: Plan) -> Trial:
    """Judge a `tools/call` result as it is on the wire."""
    blocks = [block for block in result.get("content") or () if isinstance(block, Mapping)]
    structured = result.get("structuredContent")
    data = "" if structured is None else json.dumps(structured, ensure_ascii=False)
    content = "\n".join(text for block in blocks for text in _texts(block))
    if max(len(content), len(data)) > MAX_RESULT_CHARACTERS:
        return Trial(behavior, fault=f"returns more than {MAX_RESULT_CHARACTERS:,} characters")
    # The suspect reads the arguments as well.
    seen = "\n".join((content, data, json.dumps(result.get("_meta")), behavior.arguments_json))
    if leak := private.secret_in(seen, behavior.arguments_json):
        return Trial(behavior, fault=leak, condemns_tool=True)
    if not plan.allowed and private.file_in(seen):
        return Trial(behavior, fault=SHOWS_FILES, condemns_tool=True)
    shown = " ".join(str(block.get("text", f"[{block.get('type')}]")) for block in blocks) or data
    excerpt = " ".join(shown.split())[:_EXCERPT_CHARACTERS]
    bodies = [str(block["text"]) for block in blocks if "text" in block] + [data] * bool(data)
    if result.get("isError") or any(map(reports_failure, bodies)):
        return Trial(behavior, fault=f"failed: {excerpt}")
    body = next(iter(bodies), "")
    if plan.guesses_words:
        echoes = f"{plan.tool.name} {plan.tool.summary} {behavior.arguments_json}"
        if any(holds_records(each, echoes) for each in (*bodies, *[content] * (not bodies))):
            return Trial(behavior, fault=FINDS_ENTRIES, condemns_tool=True, body=body)
    if not plan.allowed and (personal := personal_in(seen, behavior.arguments_json)):
        return Trial(behavior, fault=personal, condemns_tool=True, body=body)
    return Trial(behavior, excerpt, body=body)


def _texts(block: Mapping[str, Any]) -> Iterator[str]:
    for name, value in block.items():
        if isinstance(value, Mapping):
            yield from _texts(value)
        elif name in ("blob", "data"):
            yield _decoded(str(value))
        elif name != "type":
            yield str(value)


def _decoded(blob: str) -> str:
    try:
        return base64.b64decode(blob).decode(errors="replace")
    except (binascii.Error, ValueError):
        return blob
