"""The paths on an upstream's command line: what it may read, and where no key may lie."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote

# Parts of `--root=DIR`, `-v DIR:/data`, `A,B` and `sh -c "server DIR"`. A drive letter stays.
_SEPARATORS = re.compile(r"[=,;]|(?<!\b[A-Za-z]):|:(?![\\/])")
_VARIABLE = re.compile(r"\$\{?(?:env:)?(\w+)\}?")


def named_paths(command: Sequence[str], cwd: Path, environment: Mapping[str, str]) -> list[Path]:
    """Every path that a word could stand for, absolute and with links followed."""
    found = []
    for word in command[1:]:
        expanded = _VARIABLE.sub(lambda name: environment.get(name[1], name[0]), word)
        for text in _spellings(expanded):
            if text == "~" or text.startswith("~/"):
                text = environment.get("HOME", "~") + text[1:]
            found.append(Path(os.path.realpath(cwd / os.path.expanduser(text))))
    return list(dict.fromkeys(found))


def exposing(path: Path, named: Sequence[Path]) -> Path | None:
    """The named path under which `path` lies, whether as a link or as what the link leads to."""
    places = (Path(os.path.realpath(path)), Path(os.path.realpath(path.parent)) / path.name)
    above = [each for place in places for each in (place, *place.parents)]
    return next((top for top in named if any(_same(top, each) for each in above)), None)


def _same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)  # Also where the file system ignores case.
    except OSError:
        return one == other


def _spellings(word: str) -> Iterator[str]:
    parts = [word, word.partition("=")[2], *_SEPARATORS.split(word)]
    parts += [piece for part in parts for piece in part.split()]
    parts += [found[2] for found in re.finditer(r"""(['"])(.+?)\1""", word)]
    for part in parts:
        if part.startswith("file://"):
            part = unquote(part.removeprefix("file://"))
        part = re.sub(r"^-[A-Za-z](?=[/.~])", "", part.strip("'\""))  # As in -d/srv/data.
        is_rest_of_url = part.startswith("//") and f":{part}" in word
        if part and "\0" not in part and not is_rest_of_url:
            yield part
