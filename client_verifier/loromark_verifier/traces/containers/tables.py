"""Reads CSV and its kin, as a spreadsheet or a Markdown table has them, into records."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice
from typing import Any, NamedTuple

from loromark.errors import InputError
from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.limits import MAX_BYTES, MAX_MEMBERS, check_members

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 8  # Lines: a title and blank rows may come first.
_LONGEST_HEADER = 4000
_HEADING = re.compile(r"[\w .#()/*-]{0,60}")
_TOOL_COLUMNS = (*words.TOOL.words, "toolcall", "toolused", "call", "function", "action", "name")
_OTHER_COLUMNS = ("role", "toolcalls", "messages", "speaker", "sender")
_SPEAKER_COLUMNS = words.SPEAKER.all | words.PROMPT.all
_BESIDE_A_NAME = words.ARGUMENTS.all | words.INPUT.all | {"step", "type", "index", "timestamp"}
# A request beside its reply, or a message beside its author.
_TURN_COLUMNS = (
    (
        words.PROMPT_SECTIONS | words.USER_SECTIONS | {"message"},
        words.REPLY_SECTIONS | {"assistant", "bot"},
    ),
    (words.AUTHOR.all, words.MESSAGE_TEXT.all),
)
_HEADER = re.compile(r"""[\w\s.#()/*,;|"-]*""")  # It rules out most prose at once.


class Table(NamedTuple):
    above: str
    records: list[dict[str, Any]]
    in_prose: bool = False  # It is in Markdown, or has text above it.
    words: str = ""  # A table in an answer is part of that answer's words.


def read_table(text: str) -> Table | None:
    """None if this is no table of calls or messages."""
    start = 0
    for line in text[: _HEADER_WITHIN * _LONGEST_HEADER].split("\n", _HEADER_WITHIN)[
        :_HEADER_WITHIN
    ]:
        if line.lstrip().startswith(("{", "[")) and line.rstrip().endswith(("{", "[", ",")):
            return None  # JSON, below a title.
        delimiter = max(_DELIMITERS, key=line.count) if _HEADER.fullmatch(line) else None
        if delimiter is None or (start and delimiter not in line):
            start += len(line) + 1
            continue
        header = [cell.strip().strip('"') for cell in line.split(delimiter)]
        columns = list(map(words.fold, header)) if all(map(_HEADING.fullmatch, header)) else []
        if _names_calls(columns, start) or (delimiter != "|" and _names_turns(columns)):
            body = text[start + len(line) + 1 :]
            rows = _markdown_rows(body) if delimiter == "|" else _rows(body, delimiter)
            has_speakers = not _SPEAKER_COLUMNS.isdisjoint(columns)
            told = body if delimiter == "|" and not has_speakers else ""
            return Table(text[:start], _records(columns, rows), bool(start or told), told)
        start += len(line) + 1
    return None


def _names_calls(columns: list[str], start: int) -> bool:
    if len(columns) == 1:
        return start == 0 and columns[0] in ("tool", "toolname", "name", "tools")
    if any(column in (*_TOOL_COLUMNS[:-1], *_OTHER_COLUMNS) for column in columns):
        return True
    return "name" in columns and not _BESIDE_A_NAME.isdisjoint(columns)


def _names_turns(columns: list[str]) -> bool:
    return any(not (a.isdisjoint(columns) or b.isdisjoint(columns)) for a, b in _TURN_COLUMNS)


def _rows(body: str, delimiter: str) -> list[list[str]]:
    # The limit belongs to the whole process, and a tool's result easily passes the default.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))
    try:
        rows = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
        return list(islice(rows, MAX_MEMBERS + 1))
    except csv.Error as error:
        raise InputError(f"the table cannot be read: {error}", "export it again as CSV") from None


def _markdown_rows(body: str) -> list[list[str]]:
    lines = (line for line in body.split("\n") if "|" in line and line.strip("|-: "))
    return [[cell.strip().strip("`") for cell in line.split("|")] for line in lines]


def _records(columns: list[str], rows: list[list[str]]) -> list[dict[str, Any]]:
    check_members(len(rows))
    # Exports that were joined repeat their header.
    rows = [row for row in rows if not _repeats(columns, row)]
    # Where rows have a type or a role, that says which of them are calls.
    if not any(column in columns for column in ("type", "role", "kind", "runtype")):
        named = next((c for c in (*_TOOL_COLUMNS, "tools") if c in columns), None)
        columns = ["tool" if column == named else column for column in columns]
    records = (
        {key: cell.strip() for key, cell in zip(columns, row, strict=False) if cell.strip()}
        for row in rows
        if len(row) != 1 or not row[0].startswith("#")
    )
    return [record for record in records if record]


def _repeats(columns: list[str], row: list[str]) -> bool:
    return all(words.fold(cell) == column for cell, column in zip(row, columns, strict=False))
