"""The two notations of hosts' files: JSON with comments and trailing commas, and TOML."""

import contextlib
import json
import re
import tomllib
from collections.abc import Callable
from typing import Any, NamedTuple

_JSON_STRING = r'"(?>[^"\\\n]++|\\.)*+"'
_JSON_COMMENT = r"//[^\r\n]*+|/\*(?s:.*?)(?:\*/|\Z)"
_TOML_STRING = (
    r'"""(?>[^"\\]++|\\(?s:.)|"(?!""))*+"{3,5}'
    r"|'''(?s:.*?)'{3,5}"
    rf"|{_JSON_STRING}|'[^']*+'"
)


class Syntax(NamedTuple):
    name: str
    parse: Callable[[str], Any]  # Raises ValueError.
    assign: str  # What stands between a key and its value.
    comment: str
    string: str
    bare_keys: bool

    def key(self, name: str) -> str:
        return name if self.bare_keys and re.fullmatch(r"[A-Za-z0-9_-]+", name) else quote(name)

    def read_string(self, source: str) -> str:
        return str(json.loads(source) if self is JSONC else tomllib.loads(f"v={source}")["v"])


def quote(text: str) -> str:
    """A string that both notations read alike."""
    # JSON leaves these bare, though TOML forbids the one and no encoding can hold the others.
    source = json.dumps(text, ensure_ascii=False)
    return re.sub("[\x7f\ud800-\udfff]", lambda found: f"\\u{ord(found[0]):04x}", source)


def _parse_jsonc(text: str) -> Any:
    with contextlib.suppress(ValueError):  # The large files are written by hosts, as plain JSON.
        return json.loads(text)
    # Blanks take the place of what JSON lacks, so that an error keeps its line and column.
    for extra in (_JSON_COMMENT, r",(?=\s*+[\]}])"):
        text = re.sub(f"({_JSON_STRING})|{extra}", _blank_unless_string, text)
    return json.loads(text) if text.strip() else {}


def _blank_unless_string(found: re.Match[str]) -> str:
    return found[1] or re.sub(r"[^\n]", " ", found[0])


JSONC = Syntax("JSON", _parse_jsonc, ": ", _JSON_COMMENT, _JSON_STRING, bare_keys=False)
TOML = Syntax("TOML", tomllib.loads, " = ", r"#[^\r\n]*+", _TOML_STRING, bare_keys=True)
