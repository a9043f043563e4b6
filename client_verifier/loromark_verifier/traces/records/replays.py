"""A log that is resumed writes its records again, each under the name that it had."""

from __future__ import annotations

from typing import Any

from loromark_verifier.traces.findings import Findings
from loromark_verifier.traces.literals import parse_quickly
from loromark_verifier.traces.records.shapes import Fields


class Replays:
    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        # Each name's message, or else where its line is, which takes a tenth of the memory.
        self._logged: dict[str, Any] = {}

    def repeats(self, record: Fields) -> bool:
        if not isinstance(name := record.get("uuid"), str):
            return False
        before, message = self._logged.get(name), record.get("message")
        if isinstance(before, tuple):
            text, start, end = before
            before = parse_quickly(text[start:end]).get("message")
        parsed, line = self._findings.last_line
        self._logged[name] = line if parsed is record else message
        return message is not None and before == message
