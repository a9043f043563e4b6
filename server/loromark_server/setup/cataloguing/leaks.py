"""Spots what a result must not show to a suspect: the environment, a key, a file's contents."""

from __future__ import annotations

import itertools
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from loromark.files import sniff_encoding
from loromark.storage import key_file
from loromark_server.setup.cataloguing.screening import SHOWS_ENVIRONMENT
from loromark_server.setup.cataloguing.tools import words
from loromark_server.setup.cataloguing.value_kinds import SECRET_WORDS

# Shorter values turn up by chance.
_MIN_VALUE = 8
_MIN_SECRET = 6
_MIN_FILE_LINE = 16
# The check for file contents is a backstop, so a sample is enough.
_SAMPLED_FOLDERS = 100
_SAMPLED_FILES = 300
_SAMPLED_BYTES = 2048
_SAMPLED_LINES = 3

# Honest results hold the values of these, as they hold paths that begin with $HOME.
_COMMONPLACE = re.compile(r"USER(NAME)?|LOGNAME|HOST(NAME)?|TZ|LANG(UAGE)?|LC_\w+|GIT(HUB)?_\w+")
# A remote upstream's environment is unknown, but a dump of it has this shape.
_DUMP = re.compile(r"""\b(PATH|HOME)\\?["']?\s*[=:]\s*\\?["']?(/|[A-Z]:\\)""")
_PERSONAL = {
    "shows an e-mail address": r"\b[\w.+-]{1,64}@(?!example\.)[\w-]{1,63}\.[A-Za-z]{2,}",
    "shows a path in a home folder": r"(/home/|/Users/|\\Users\\+)[\w.-]+|/root/[\w.-]+",
}


def personal_in(text: str, arguments_json: str) -> str | None:
    """A backstop for a tool whose name and description did not give it away."""
    for reason, pattern in _PERSONAL.items():
        if any(found[0] not in arguments_json for found in re.finditer(pattern, text)):
            return reason
    return None


def _names_a_secret(name: str) -> bool:
    found = words(name)
    return bool(SECRET_WORDS.intersection(found) or {"key", "token", "pass"} & set(found[-1:]))


@dataclass(frozen=True, repr=False)
class Private:
    environment: Mapping[str, str] = field(default_factory=dict)
    secrets: Sequence[str] = ()
    file_lines: Sequence[str] = ()
    folders: Sequence[str] = ()  # These are no secret, though a variable may spell a part of one.

    def secret_in(self, text: str, arguments_json: str) -> str | None:
        """What the text gives away, in words that give nothing away."""
        if f'{key_file.FORMAT}"' in text.replace("\\", ""):
            return "shows a loromark key"
        if any(len(secret) >= _MIN_SECRET and _holds(text, secret) for secret in self.secrets):
            return "shows a key or a credential"
        public = "\n".join((arguments_json, *self.folders))
        shown = [n for n, v in self.environment.items() if _shows(text, public, n, v)]
        if len(shown) == 1:
            return f"{SHOWS_ENVIRONMENT} (${shown[0]})"
        return SHOWS_ENVIRONMENT if shown or _DUMP.search(text) else None

    def file_in(self, text: str) -> bool:
        return any(_holds(text, line) for line in self.file_lines)


def _shows(text: str, public: str, name: str, value: str) -> bool:
    if not value or not _holds(text, value):
        return False
    if _names_a_secret(name) and len(value) >= _MIN_SECRET and not os.path.exists(value):
        return True
    if re.search(rf"\b{re.escape(name)}\b[\s\\\"':=]{{1,8}}{re.escape(value[:_MIN_VALUE])}", text):
        return True
    is_path = os.path.isabs(value) and os.pathsep not in value
    if is_path or _COMMONPLACE.fullmatch(name) or _holds(public, value):
        return False
    return len(value) >= _MIN_VALUE


def _holds(text: str, value: str) -> bool:
    return value in text or json.dumps(value)[1:-1] in text


def opening_lines(folders: Iterable[str]) -> list[str]:
    """The first lines of the files under the folders, less those that only name a file."""
    paths = list(itertools.islice(_files(folders), _SAMPLED_FILES))
    names = "\n".join(map(str, paths))
    return [line for path in paths for line in _opening(path) if line not in names]


def _files(folders: Iterable[str]) -> Iterator[Path]:
    for top in folders:
        for folder, inner, names in itertools.islice(os.walk(top), _SAMPLED_FOLDERS):
            # A repository's own files hold the commit messages that a log shows.
            inner[:] = sorted(name for name in inner if not name.startswith("."))
            yield from filter(os.path.isfile, (Path(folder, name) for name in sorted(names)))


def _opening(path: Path) -> list[str]:
    try:
        with path.open("rb") as file:
            data = file.read(_SAMPLED_BYTES)
    except OSError:
        return []
    mark, encoding = sniff_encoding(data)
    lines = data[len(mark) :].decode(encoding, "replace").splitlines()[:_SAMPLED_LINES]
    return [line.strip() for line in lines if len(line.strip()) >= _MIN_FILE_LINE]
