"""A host's configuration file: read in any encoding, changed in one entry, and backed up."""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from loromark.errors import InputError
from loromark.files import MEBIBYTE, decode, read_bytes, sniff_encoding, write_atomic
from loromark_server.hosts.files.editor import Table, rewrite
from loromark_server.hosts.files.syntax import Syntax

MAX_BYTES = 64 * MEBIBYTE  # Claude Code keeps history in the same file as its servers.


@dataclass(frozen=True, repr=False)
class ConfigFile:
    path: Path
    syntax: Syntax
    data: bytes
    content: Table

    @classmethod
    def read(cls, path: Path, syntax: Syntax) -> ConfigFile:
        data = read_bytes(path, "host configuration", MAX_BYTES)
        try:
            content = syntax.parse(decode(data, str(path)))
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path} is not valid {syntax.name}: {error}",
                "correct that line, and check that the file belongs to this host",
            ) from None
        if not isinstance(content, dict):
            raise InputError(f"{path} holds no settings", "check that it is the right file")
        return cls(path, syntax, data, content)

    @property
    def text(self) -> str:
        return decode(self.data, str(self.path))

    def table(self, keys: tuple[str, ...]) -> Table:
        """The table at these keys, or an empty one."""
        content: Any = self.content
        for key in keys:
            content = content.get(key) if isinstance(content, dict) else None
        return content if isinstance(content, dict) else {}

    def with_table(self, keys: tuple[str, ...], table: Table) -> ConfigFile:
        """This file with one table changed, and every other byte as it was. Nothing is written."""
        expected = _with_table(self.content, keys, table)
        text = self.text
        with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):
            edited = rewrite(text, self.syntax, keys, self.table(keys), table)
            # An independent parser has the last word on what the splices did.
            if _canonical(self.syntax.parse(edited)) == _canonical(expected):
                _, encoding = sniff_encoding(self.data)
                byte_order_mark = self.data[: len(self.data) - len(text.encode(encoding))]
                data = byte_order_mark + edited.encode(encoding)
                return replace(self, data=data, content=expected)
        raise InputError(
            f"cannot change the entry in {self.path} without touching the rest of the file",
            "write the entry in the host's usual form, with each key once and no alias",
        )

    def save_over(self, previous: ConfigFile) -> Path:
        """Back up the previous bytes, then write this file. Returns the backup's path."""
        for backup in self._backup_paths():
            if not backup.exists():
                write_atomic(backup, previous.data, like=self.path)
                break
            if _holds(backup, previous.data):
                break
        write_atomic(self.path, self.data)
        return backup

    def backups(self) -> Iterator[ConfigFile]:
        """The backups that can still be read, newest first."""
        for path in reversed(list(itertools.takewhile(Path.exists, self._backup_paths()))):
            with contextlib.suppress(InputError):
                yield replace(ConfigFile.read(path, self.syntax), path=self.path)

    def _backup_paths(self) -> Iterator[Path]:
        return (
            self.path.with_name(f"{self.path.name}.loromark-{n}.bak") for n in itertools.count(1)
        )


def _with_table(content: Table, keys: tuple[str, ...], table: Table) -> Table:
    return {**content, keys[0]: _with_table(content[keys[0]], keys[1:], table)} if keys else table


def _canonical(content: Table) -> str:
    return json.dumps(content, sort_keys=True, default=str)  # Unlike ==, it copes with NaN.


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False
