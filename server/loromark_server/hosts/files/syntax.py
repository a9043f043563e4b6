"""The notations of hosts' files: JSON with comments and trailing commas, TOML and YAML."""

import contextlib
import json
import re
import tomllib
from collections.abc import Callable
from typing import Any, NamedTuple

import yaml

_JSON_STRING = r'"(?>[^"\\\n]++|\\.)*+"'
_UNWRITABLE = "[\x7f-\x9f\u2028\u2029\ud800-\udfff]"
_TRAILING_COMMA = r",(?=\s*+[\]}])"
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
        return str(tomllib.loads(f"v={source}")["v"] if self is TOML else self.parse(source))


def quote(text: str) -> str:
    """A string that all the notations read alike."""
    # JSON leaves these bare, though TOML or YAML forbids them, or no encoding can hold them.
    source = json.dumps(text, ensure_ascii=False)
    return re.sub(_UNWRITABLE, lambda found: f"\\u{ord(found[0]):04x}", source)


def _parse_jsonc(text: str) -> Any:
    with contextlib.suppress(ValueError):  # The large files are written by hosts, as plain JSON.
        return json.loads(text)
    text = without_trailing_commas(without_comments(text))
    return json.loads(text) if text.strip() else {}


def is_plain_json(text: str) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def without_comments(text: str) -> str:
    return _blank_outside_strings(_JSON_COMMENT, text)


def without_trailing_commas(text: str) -> str:
    return _blank_outside_strings(_TRAILING_COMMA, text)


def _blank_outside_strings(pattern: str, text: str) -> str:
    """Blanks take its place, so that an error keeps its line and column."""

    def blank(found: re.Match[str]) -> str:
        return found[1] or re.sub(r"[^\n]", " ", found[0])

    return re.sub(f"({_JSON_STRING})|{pattern}", blank, text)


class _YamlLoader(yaml.SafeLoader):
    """PyYAML has YAML 1.1, in which `no`, `12:30` and dates are not text. To hosts they are."""


_YamlLoader.yaml_implicit_resolvers = {}
for _tag, _words in (("bool", "true|false"), ("null", "null|~|"), ("merge", "<<")):
    _YamlLoader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_words})$", re.IGNORECASE), None
    )


def _parse_yaml(text: str) -> Any:
    try:
        content = yaml.load(text, _YamlLoader)
    except yaml.YAMLError as error:  # Its own text quotes the line, which may hold a secret.
        place = getattr(error, "problem_mark", None)
        where = f"line {place.line + 1} column {place.column + 1}" if place else "a character"
        raise ValueError(f"{where} cannot be read") from None
    return {} if content is None else content


JSONC = Syntax("JSON", _parse_jsonc, ": ", _JSON_COMMENT, _JSON_STRING, bare_keys=False)
TOML = Syntax("TOML", tomllib.loads, " = ", r"#[^\r\n]*+", _TOML_STRING, bare_keys=True)
YAML = Syntax("YAML", _parse_yaml, ": ", r"(?<!\S)#[^\r\n]*+", _JSON_STRING, bare_keys=True)
