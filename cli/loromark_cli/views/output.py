"""Plain output that every command shares. Results go to standard output, the rest to error."""

import codecs
import contextlib
import io
import json
import os
import sys
from collections.abc import Iterable
from typing import Any

from loromark.printable import printable

_PLAINLY = "loromark-plainly"
_ASCII_TWINS = {"…": "...", "·": "-", "✓": "*", "✗": "!", "©": "(c)"}


def prepare_streams() -> None:
    """Neither a closed stream nor a Windows code page may turn a verdict into a crash."""
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115 - it lasts as the process.
    codecs.register_error(_PLAINLY, _spell_plainly)
    # Windows gives a pipe or a file the ANSI code page, which lacks most of the world's letters.
    code_page = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if code_page else None, errors=_PLAINLY)


def settle_streams() -> None:
    """Drop what cannot be written, or Python would try again at exit and change the exit code."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, ValueError):
            with contextlib.suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(str.maketrans(_ASCII_TWINS))
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def print_json(document: dict[str, Any]) -> None:
    """In ASCII, which is UTF-8 under every code page."""
    print(json.dumps(document, indent=2, allow_nan=False))


def heading(text: str, *, gap: bool = False) -> None:
    bold = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    print("\n" * gap + (f"\x1b[1m{text}\x1b[0m" if bold else text))


def show_next(steps: Iterable[tuple[str, str]]) -> None:
    """Each step is a purpose and a command."""
    heading("Next", gap=True)
    for purpose, command in steps:
        print(f"  # {purpose}\n  {command}")


def note(text: str) -> None:
    """Never raises: a closed or full log must not cost a verdict."""
    with contextlib.suppress(OSError, ValueError):
        for line in text.split("\n"):
            print(printable(line), file=sys.stderr)


def warn(text: str) -> None:
    note(f"warning: {text}")


def show_remarks(notes: Iterable[str], warnings: Iterable[str]) -> None:
    for text in notes:
        note(f"note: {text}")
    for text in warnings:
        warn(text)


def show_error(fact: str, hint: str) -> None:
    note(f"error: {printable(fact)}")
    if hint:
        note(f"hint: {hint}")
