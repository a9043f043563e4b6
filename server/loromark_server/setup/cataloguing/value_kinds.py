"""Tells from a parameter's name, format and description what sort of value it takes."""

from __future__ import annotations

import enum
import re

from loromark_common.tool_effects import vocabulary
from loromark_server.setup.cataloguing.tools import Parameter, words


class Kind(enum.Enum):
    # A guess at one of these could do harm.
    OUTPUT = enum.auto()
    SECRET = enum.auto()
    URL = enum.auto()
    CODE = enum.auto()
    FILE = enum.auto()
    # Only the owner knows one that will last.
    FOLDER = enum.auto()
    ID = enum.auto()
    # One of a few words, which only the schema can tell.
    CHOICE = enum.auto()
    # Any value of the right form will do.
    TIMEZONE = enum.auto()
    MOMENT = enum.auto()
    DATE = enum.auto()
    TIME = enum.auto()
    CITY = enum.auto()
    COUNTRY = enum.auto()
    LANGUAGE = enum.auto()
    CURRENCY = enum.auto()
    GLOB = enum.auto()
    LIMIT = enum.auto()
    TEXT = enum.auto()
    OTHER = enum.auto()


NEVER_GUESSED = frozenset({Kind.OUTPUT, Kind.SECRET, Kind.URL, Kind.CODE, Kind.FILE})

SECRET_WORDS = vocabulary(
    "apikey auth authorization bearer cookie cookies credential credentials passphrase passwd "
    "password passwords secret secrets"
)
_OUTPUT_WORDS = vocabulary("dest destination export out outfile output save write")
_FILE_WORDS = vocabulary("cell cells document file image note pdf sheet workbook xlsx")
_FOLDER_WORDS = vocabulary("dir directories directory files folder folders repo repository root")
_WRITING_TEXT = re.compile(
    r"\b(saves?|writes?|overwrit\w+|deletes?|removes?|clears?|to store)\b"
    r"|\b(is|are|be) (saved|written|stored)\b",
    re.I,
)
_URL_TEXT = re.compile(r"\b(ur[li]s?|host ?name|ip address|e-?mail|web ?(site|page))\b|://", re.I)

_FORMATS = {
    **dict.fromkeys(("uri", "url", "uri-reference", "iri", "hostname", "email"), Kind.URL),
    **dict.fromkeys(("ipv4", "ipv6"), Kind.URL),
    "password": Kind.SECRET,
    "uuid": Kind.ID,
    "date-time": Kind.MOMENT,
    "date": Kind.DATE,
    "time": Kind.TIME,
}
_CHOICE_ENDINGS = vocabulary("action format kind method mode op operation sort style type")
# The first row that shares a word with the name decides.
_NAMES = (
    (Kind.SECRET, SECRET_WORDS),
    (Kind.LIMIT, vocabulary("count depth head limit max size tail top")),
    (Kind.URL, vocabulary("address domain email endpoint host hostname href ip link port")),
    (Kind.URL, vocabulary("hosts links phone server site uri uris url urls webhook website")),
    (Kind.TIMEZONE, vocabulary("timezone timezones tz")),
    (Kind.COUNTRY, vocabulary("country")),
    (Kind.LANGUAGE, vocabulary("lang language locale")),
    (Kind.CURRENCY, vocabulary("currency")),
    (Kind.CODE, vocabulary("args cmd code command cypher function graphql script sql statement")),
    (Kind.FILE, vocabulary("file filename filenames filepath filepaths files")),
    (Kind.GLOB, vocabulary("glob globs")),
    (Kind.FOLDER, vocabulary("cwd dir directories directory dirs folder path paths root")),
    (Kind.ID, vocabulary("account branch cursor hash id identifier ids key number org owner")),
    (Kind.ID, vocabulary("pid project ref reference repo repository revision sha slug token")),
    (Kind.ID, vocabulary("index user username uuid")),
    (Kind.MOMENT, vocabulary("datetime timestamp")),
    (Kind.DATE, vocabulary("date")),
    (Kind.TIME, vocabulary("time")),
    (Kind.CITY, vocabulary("city location")),
    (Kind.TEXT, vocabulary("input keyword keywords message pattern patterns phrase prompt q")),
    (Kind.TEXT, vocabulary("query question search term terms text thought topic word")),
)


def kind_of(parameter: Parameter, tool_description: str) -> Kind:
    name = set(words(parameter.name))
    if _writes(parameter, name):
        return Kind.OUTPUT
    if _CHOICE_ENDINGS.intersection(words(parameter.name)[-1:]):
        return Kind.CHOICE
    kind = _FORMATS.get(str(parameter.schema.get("format")))
    kind = kind or next((kind for kind, known in _NAMES if name & known), Kind.OTHER)
    if name >= {"time", "zone"}:
        return Kind.TIMEZONE
    if name == {"number"}:  # Unlike issue_number.
        return Kind.OTHER
    if name >= {"per", "page"}:
        return Kind.LIMIT
    if "api" in name and name & {"key", "token"}:
        return Kind.SECRET
    if kind is Kind.FOLDER and name & {"path", "paths"} and _is_a_file(parameter, tool_description):
        return Kind.FILE
    if kind in (Kind.TEXT, Kind.OTHER, Kind.CITY) and parameter.type in ("string", "array"):
        return _described_kind(parameter, tool_description) or kind
    return kind


def _is_a_file(parameter: Parameter, tool_description: str) -> bool:
    opening = re.split(r"(?<=[a-z])\.\s", parameter.description or tool_description)[0]
    found = {*words(parameter.name), *words(opening)}
    return bool(found & _FILE_WORDS) and not found & _FOLDER_WORDS


def _writes(parameter: Parameter, name: set[str]) -> bool:
    if parameter.choices and name & {"format", "type", "style"}:  # Such as output_format.
        return False
    return bool(name & _OUTPUT_WORDS or _WRITING_TEXT.search(parameter.description))


def _described_kind(parameter: Parameter, tool_description: str) -> Kind | None:
    if parameter.choices:
        return None
    # A parameter with no words of its own is explained by its tool's.
    text = parameter.description or tool_description
    if "pattern" in parameter.name.lower() and re.search(
        r"(?i)glob|exclude", parameter.name + text
    ):
        return Kind.GLOB
    if _URL_TEXT.search(text):
        return Kind.URL
    if re.search(r"(?i)\b(sql|shell|javascript|command line)\b", text):
        return Kind.CODE
    if re.search(r"(?i)\b(sha|id|uuid|identifier)\b", parameter.description):
        return Kind.ID
    return None
