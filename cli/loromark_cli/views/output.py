"""Plain output that every command shares. Results go to standard output, the rest to error."""

import io
import json
import os
import sys
from typing import Any

from loromark.printable import printable


def prepare_streams() -> None:
    """Neither a closed stream nor a Windows code page may turn a verdict into a crash."""
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115 - it lasts as the process.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def note(text: str) -> None:
    for line in text.split("\n"):
        print(printable(line), file=sys.stderr)


def warn(text: str) -> None:
    note(f"warning: {text}")


def show_error(fact: str, hint: str) -> None:
    note(f"error: {printable(fact)}")
    if hint:
        note(f"hint: {hint}")
