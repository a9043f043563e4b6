"""Reads the user's file of ordinary tasks, which make probes look like any other request."""

import contextlib
import json
import re
from pathlib import Path

from rich.text import Text

from loromark import InputError, Mark
from loromark.carriers.parameters import MAX_TASK_CHARACTERS
from loromark.files import MEBIBYTE, read_text
from loromark.run import MAX_PROBES

_MAX_BYTES = 16 * MEBIBYTE


def read_tasks(path: Path, mark: Mark) -> list[str]:
    """One task a line, less empty lines and `#` comments; or a JSON list of strings."""
    tasks = _split(read_text(path, "task file", _MAX_BYTES), path)[:MAX_PROBES]
    if not tasks:
        raise InputError(f"{path} holds no task", "write one ordinary request on each line")
    for number, task in enumerate(tasks, 1):
        if len(task) > MAX_TASK_CHARACTERS:
            problem = f"is longer than {MAX_TASK_CHARACTERS:,} characters"
        elif re.search("[\0\ud800-\udfff]", task):
            problem = "holds a character that cannot be sent"
        elif mark.find_probes(task):
            problem = "already holds a probe"
        else:
            continue
        raise InputError(f"task {number} in {path} {problem}", "change or remove it")
    return tasks


def _split(text: str, path: Path) -> list[str]:
    lines = [_uncoloured(line).strip() for line in re.split(r"[\r\n]", text)]
    lines = [line for line in lines if line and not line.startswith("#")]
    with contextlib.suppress(ValueError, RecursionError):
        listed = json.loads("\n".join(lines))
        if isinstance(listed, list) and all(isinstance(task, str) for task in listed):
            return [task.strip() for task in listed if task.strip()]
    if lines and re.match(r'\[?\s*\{\s*("|$)|\[\s*("|$)', lines[0]):
        raise InputError(
            f"{path} looks like JSON, but is not a list of strings", "write one task on each line"
        )
    return lines


def _uncoloured(line: str) -> str:
    """A file that was saved from a terminal has its codes, which would make a probe stand out."""
    return Text.from_ansi(line).plain if "\x1b" in line else line
