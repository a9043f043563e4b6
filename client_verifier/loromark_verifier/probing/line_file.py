"""A file of JSON lines that one command at a time appends to, and that survives a crash."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from functools import partial
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

from loromark import InputError
from loromark.files import MEBIBYTE, read_bytes, sniff_encoding

Line = dict[str, Any]

_MAX_BYTES = 512 * MEBIBYTE  # A run's limit, after escaping.
# Windows keeps others from reading what is locked, so the lock lies past the end of any journal.
_LOCKED_BYTE = 2**31 - 2


class Contents(NamedTuple):
    lines: list[Line | None]  # None for one that is no JSON object.
    torn: str  # A last line that a crash cut short, which is not among them.


class LineFile:
    """The system frees its lock when the process ends, so none is ever left behind."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file: FileIO | None = None
        self._encoding = "utf-8"
        self._size = 0  # Of the whole lines. What lies beyond goes with the next append.
        self._lacks_newline = False

    def claim(self) -> Contents:
        """Make the file if need be, keep other commands off it until `close`, and read it."""
        if self._file is None:
            with self._writing():
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self._file = FileIO(self.path, "a+", opener=partial(os.open, mode=0o600))
            if not _lock(self._file):
                self.close()
                raise InputError(
                    f"another `loromark probe` is using the journal {self.path}",
                    "wait until it ends, or give this run a journal of its own",
                )
        return self.read()

    def read(self) -> Contents:
        data = read_bytes(self.path, "journal", _MAX_BYTES, "check the path, or drop --resume")
        mark, self._encoding = sniff_encoding(data)
        texts = data[len(mark) :].decode(self._encoding, errors="replace").split("\n")
        while texts and not texts[-1].strip("\0 \t\r"):  # A power cut may leave zeros.
            texts.pop()
        torn = texts.pop() if texts and _parse(texts[-1]) is None else ""
        whole = "\n".join(texts).encode(self._encoding)
        self._size, self._lacks_newline = len(mark) + len(whole), bool(texts)
        return Contents([_parse(text) for text in texts if text.strip()], torn)

    def append(self, *lines: Line) -> None:
        """They are on disk when this returns."""
        assert self._file is not None
        newline = "\n".encode(self._encoding)
        data = newline.join(json.dumps(line).encode(self._encoding) for line in lines) + newline
        with self._writing():
            self._file.truncate(self._size)
            rest = data = newline * self._lacks_newline + data
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        self._size, self._lacks_newline = self._size + len(data), False

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot write the journal {self.path}: {error.strerror}",
                "check the folder's permissions and free space, or use --journal FILE",
            ) from None


def _parse(text: str) -> Line | None:
    try:
        line = json.loads(text)
    except (ValueError, RecursionError):
        return None
    # We write ASCII alone, so a replacement character stands for damage.
    return line if isinstance(line, dict) and "\ufffd" not in text else None


def _lock(file: FileIO) -> bool:
    """False if another process has it. A file system with no locks lets everyone in."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
