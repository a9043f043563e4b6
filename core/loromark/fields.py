"""Typed reading of a parsed TOML or JSON table, with errors that name the file and the field."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any, TypeVar

from loromark.errors import InputError
from loromark.printable import printable

T = TypeVar("T")

_KIND_NAMES: dict[type, str] = {
    str: "a string",
    int: "a whole number",
    bool: "true or false",
    datetime.date: "a date",
    list: "a list",
    dict: "a table",
}


class Fields:
    """One table. Errors never quote a value, since the table may hold secrets."""

    def __init__(self, table: Mapping[str, Any], source: str, *known: str, path: str = "") -> None:
        self._table = table
        self._source = source
        self._path = path
        for name in table:
            if name not in known:
                raise self._unknown(name, known)

    def error(self, name: str, problem: str, hint: str = "") -> InputError:
        field = printable(self._path + name, 80)
        return InputError(f"{self._source}: `{field}` {problem}", hint or f"correct `{field}`")

    def holds(self, name: str, kind: type) -> bool:
        return type(self._table.get(name)) is kind

    def optional(self, name: str, kind: type[T]) -> T | None:
        value = self._table.get(name)
        if value is not None and type(value) is not kind:
            raise self.error(name, f"must be {_KIND_NAMES[kind]}")
        return value

    def get(self, name: str, kind: type[T], default: T | None = None) -> T:
        value = self.optional(name, kind)
        if value is not None:
            return value
        if default is None:
            raise self.error(name, "is missing", "restore it from a backup or version control")
        return default

    def integer(self, name: str, low: int, high: int, default: int | None = None) -> int:
        value = self.get(name, int, default)
        if not low <= value <= high:
            raise self.error(name, f"must be from {low} to {high}")
        return value

    def strings(self, name: str) -> tuple[str, ...]:
        values = self.get(name, list, [])
        if not all(isinstance(value, str) for value in values):
            raise self.error(name, "must be a list of strings")
        return tuple(values)

    def string_map(self, name: str) -> dict[str, str]:
        values = self.get(name, dict, {})
        if not all(isinstance(value, str) for value in values.values()):
            raise self.error(name, "must be a table of strings")
        return values

    def table(self, name: str, *known: str) -> Fields:
        return Fields(self.get(name, dict, {}), self._source, *known, path=f"{self._path}{name}.")

    def tables(self, name: str, *known: str) -> list[Fields]:
        rows = self.get(name, list, [])
        if not all(isinstance(row, dict) for row in rows):
            raise self.error(name, "must be a list of tables")
        return [
            Fields(row, self._source, *known, path=f"{self._path}{name}[{place}].")
            for place, row in enumerate(rows)
        ]

    def _unknown(self, name: str, known: tuple[str, ...]) -> InputError:
        import difflib  # Only a typo pays for this import.

        close = difflib.get_close_matches(name, known, 1)
        hint = f"did you mean `{close[0]}`?" if close else f"the fields are: {', '.join(known)}"
        return self.error(name, "is not a known field", hint)


def check_version(table: Mapping[str, Any], source: str, newest: int) -> None:
    """Refuse a format from the future before its new fields are taken for typos."""
    version = table.get("version")
    if type(version) is not int or version < 1:
        raise InputError(
            f"{source}: `version` is missing or not a positive number",
            "check that loromark wrote this file",
        )
    if version > newest:
        raise InputError(
            f"{source} has format version {version}, and this release reads up to {newest}",
            "upgrade loromark",
        )
