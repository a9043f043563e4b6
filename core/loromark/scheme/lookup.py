"""Lookups: the tools that read, and the argument of each that can take an identifier."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from loromark.errors import InputError
from loromark.scheme.probe import SPELLINGS, Spelling
from loromark.templates import fill, fill_value, placeholders

Kind = Literal["search", "identifier", "file", "revision", "url", "query"]
KINDS: tuple[Kind, ...] = ("search", "identifier", "file", "revision", "url", "query")

MAX_LOOKUPS = 32

# For each kind: its subject, and its spellings with the most natural first.
_DEFAULTS: Mapping[Kind, tuple[str, tuple[Spelling, ...]]] = {
    "search": ("entry", ("code", "words", "hex", "uuid")),
    "identifier": ("record", ("code", "uuid", "words", "hex")),
    "file": ("file", ("hex", "words", "code", "uuid")),
    "revision": ("message", ("hex", "words", "code", "uuid")),
    "url": ("page", ("hex", "words", "code", "uuid")),
    "query": ("row", ("code", "words", "uuid", "hex")),
}
_RECORD_FIELDS = {"receipt", "token", "related"}


class Lookup(NamedTuple):
    """No reader is given any of this, so the owner may edit it. Empty fields follow the kind."""

    tool: str
    argument: str
    kind: Kind = "search"
    # One word for what it finds, such as "order". For a revision, what is asked of the commit.
    subject: str = ""
    # Those that the argument's schema admits, the most natural first.
    spellings: tuple[Spelling, ...] = ()
    # JSON: the whole call's arguments, with {token} in a string.
    arguments: str = ""
    # The record's text, with {receipt}, and perhaps {token} and {related}.
    record: str = ""
    # JSON: the record's `structuredContent`, with the same in its strings.
    structured: str = ""
    # More ways to ask, each with {token}.
    wordings: tuple[str, ...] = ()

    @property
    def noun(self) -> str:
        return self.subject or _DEFAULTS[self.kind][0]

    @property
    def suited_spellings(self) -> tuple[Spelling, ...]:
        return self.spellings or _DEFAULTS[self.kind][1]

    def call_arguments(self, identifier: str) -> dict[str, Any]:
        template = json.loads(self.arguments) if self.arguments else {self.argument: "{token}"}
        return dict(fill_value(template, {"token": identifier}))

    def fault(self) -> tuple[str, str] | None:
        """A field that cannot be used, and what is wrong with it."""
        for name in ("tool", "argument"):
            text = getattr(self, name)
            if not (isinstance(text, str) and text.strip() and text.isprintable()):
                return name, "must be a printable name"
        if self.kind not in KINDS:
            return "kind", f"must be one of {', '.join(KINDS)}"
        if not set(self.spellings) <= set(SPELLINGS):
            return "spellings", f"must be among {', '.join(SPELLINGS)}"
        templates = [
            *(("wordings", each or " ", "token", {"token"}) for each in self.wordings),
            ("arguments", self.arguments, "token", {"token"}),
            ("record", self.record, "receipt", _RECORD_FIELDS),
            ("structured", self.structured, "receipt", _RECORD_FIELDS),
        ]
        for name, text, needed, known in templates:
            if text and (problem := _template_fault(name, text, needed, known)):
                return name, problem
        return None

    def check(self) -> None:
        if fault := self.fault():
            raise InputError(f"a lookup's `{fault[0]}` {fault[1]}", f"correct `{fault[0]}`")


def _template_fault(name: str, text: str, needed: str, known: set[str]) -> str | None:
    found = placeholders(text)
    if unknown := sorted(found - known):
        listed = ", ".join(f"{{{each}}}" for each in sorted(known))
        return f"holds {{{unknown[0]}}}, and can hold only {listed}"
    if needed not in found:
        return f"must hold {{{needed}}}"
    if name not in ("arguments", "structured"):
        return None
    try:
        value = json.loads(text)
        filled = json.dumps(fill_value(value, dict.fromkeys(known, "")), allow_nan=False)
    except (ValueError, RecursionError):
        return "is not valid JSON"
    if not isinstance(value, dict):
        return "must be a JSON object"
    return "has a placeholder in a key" if fill(filled, {needed: ""}) != filled else None
