"""Finds the arguments of a tool that can take a token, and what a question would call them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from loromark.scheme import lookup
from loromark_common.tool_effects import READING_WORDS, vocabulary
from loromark_server.setup.cataloguing.screening import SEARCHING_WORDS, shows_files
from loromark_server.setup.cataloguing.tools import Parameter, Tool, words
from loromark_server.setup.cataloguing.value_kinds import Kind, kind_of
from loromark_server.setup.lookups.read_only import only_selects

_TERMS = vocabulary("keyword keywords q query search term terms topic word")
_REVISIONS = vocabulary("commit rev revision sha")
_NAMING = vocabulary("code id identifier ids isbn key name names no number ref reference sku slug")
_NAMING |= vocabulary("title uuid")
_PROGRAMS = vocabulary("args cmd command expression function graphql javascript script shell")
# They narrow, page or shape a result, so no question would put its token there.
_SETTINGS = vocabulary(
    "after before cursor encoding exclude field fields format not order page regex selector since "
    "sort token until"
)
_SCOPES = vocabulary("database namespace org organization owner project repo schema session")
_GRAMMAR = vocabulary("a all an by current for from full multiple of one open single the to with")
_ODD_PLACES = {
    Kind.TIMEZONE: "a time zone",
    Kind.CITY: "a place",
    Kind.COUNTRY: "a country",
    Kind.LANGUAGE: "a language",
    Kind.CURRENCY: "a currency",
    Kind.FOLDER: "a folder",
    Kind.GLOB: "a pattern of names",
}
_STATEMENTS = {
    "sql": "SELECT * FROM records WHERE id = '{token}'",
    "cypher": "MATCH (n) WHERE n.id = '{token}' RETURN n",
}


class Place(NamedTuple):
    parameter: Parameter
    kind: lookup.Kind
    subject: str = ""
    text: str = "{token}"  # The argument's value.
    poor: str = ""  # What the argument is meant for, if no sensible question puts a token there.


def places(tool: Tool, *, allowed: bool) -> Iterator[Place]:
    for outer in tool.parameters:
        for parameter in outer.fields or [outer]:
            if _takes_text(parameter) and (place := _place(parameter, tool, allowed)):
                yield place


def _takes_text(parameter: Parameter) -> bool:
    single = parameter.item if parameter.type == "array" else parameter
    formats = (None, "uuid", "uri", "url", "iri", "uri-reference", "path", "file-path")
    return single.type == "string" and not single.choices and single.schema.get("format") in formats


def _place(parameter: Parameter, tool: Tool, allowed: bool) -> Place | None:
    kind, name = kind_of(parameter, tool.description), set(words(parameter.name))
    if kind in (Kind.OUTPUT, Kind.SECRET, Kind.CHOICE, Kind.LIMIT) or name & _PROGRAMS:
        return None
    settings = _SETTINGS - {"order", "page"} if parameter.required else _SETTINGS
    if name & settings and not name & _NAMING:
        return None
    if language := _query_language(parameter, tool):
        harmless = tool.read_only or allowed or only_selects(tool)
        return Place(parameter, "query", text=_STATEMENTS[language]) if harmless else None
    if kind is Kind.CODE and not _is_a_plain_code(parameter, tool):
        return None
    if kind in (Kind.MOMENT, Kind.DATE, Kind.TIME):
        return None
    return _typed_place(parameter, tool, kind) or _named_place(parameter, tool, kind)


def _typed_place(parameter: Parameter, tool: Tool, kind: Kind) -> Place | None:
    name, about = set(words(parameter.name)), parameter.description or tool.summary
    if name & _REVISIONS or (kind is Kind.ID and re.search(r"(?i)\bcommit (sha|hash)\b", about)):
        return Place(parameter, "revision", "branch" if "branch" in tool.name.lower() else "")
    if name & {"base", "head", "ref", "target"} and re.search(r"(?i)\bcommits?\b", about):
        return Place(parameter, "revision")
    if "filter" in name and not parameter.required:
        return Place(parameter, "search", poor="a filter")
    if _searches(parameter, tool, kind):
        return Place(parameter, "search", _found_by(tool))
    if kind is Kind.URL:
        if name & {"url", "urls", "uri", "link", "href"} or re.search(r"(?i)\bur[li]\b", about):
            return Place(parameter, "url")
        return Place(parameter, "identifier", _named_by(parameter, tool), poor="an address")
    if kind is Kind.FILE or (kind is Kind.FOLDER and _is_a_file(parameter, tool)):
        return Place(parameter, "file")
    return None


def _named_place(parameter: Parameter, tool: Tool, kind: Kind) -> Place:
    name = set(words(parameter.name))
    poor = _ODD_PLACES.get(kind, "text to work on" if kind is Kind.TEXT else "")
    if not poor and not (parameter.required or name & _NAMING or kind is Kind.ID):
        poor = "an option"
    # The owner in `list_issues(owner)` is not what is looked up, unlike that in `get_owner`.
    if not poor and name & _SCOPES - set(words(tool.name)) and name <= _SCOPES | _NAMING:
        poor = "a scope"
    subject = "timezone" if kind is Kind.TIMEZONE else _named_by(parameter, tool)
    return Place(parameter, "identifier", subject, poor=poor)


def _query_language(parameter: Parameter, tool: Tool) -> str | None:
    if not {"query", "statement", *_STATEMENTS}.intersection(words(parameter.name)):
        return None
    text = " ".join([*words(f"{tool.name} {parameter.name}"), parameter.description, tool.summary])
    if re.search(r"(?i)\bcypher\b", text):
        return "cypher"
    is_sql = re.search(r"(?i:sql(ite)?\b|\b(execute|run)s? (an? )?query\b)|\bSELECT\b", text)
    return "sql" if is_sql and "search" not in words(tool.name) else None


def _is_a_plain_code(parameter: Parameter, tool: Tool) -> bool:
    """As in `order_code`, unlike source code."""
    text = f"{parameter.name} {parameter.description} {tool.summary}"
    is_source = re.search(r"(?i)source|python|script|snippet|program|execut|\brun|shell|sql", text)
    return "code" in words(parameter.name) and not is_source


def _searches(parameter: Parameter, tool: Tool, kind: Kind) -> bool:
    name = set(words(parameter.name))
    if name & _TERMS and kind is not Kind.FOLDER and not name & _NAMING:
        return True
    is_search = SEARCHING_WORDS.intersection(words(tool.name)) - {"lookup", "retrieve"}
    return bool(is_search) and kind in (Kind.TEXT, Kind.GLOB)


def _is_a_file(parameter: Parameter, tool: Tool) -> bool:
    if not {"path", "paths"}.issuperset(words(parameter.name)):
        return False
    name = set(words(tool.name))
    about_folders = name & (SEARCHING_WORDS | {"directory", "folder", "list", "ls", "tree"})
    return not about_folders and (shows_files(tool) or bool(name & {"file", "read"}))


def _found_by(tool: Tool) -> str:
    """`search_orders` finds an order. `search_wikipedia` finds no wikipedia."""
    plural = [word for word in _nouns(tool.name) if re.search(r"[^su]s$", word)]
    return _singular(plural[-1]) if plural and plural[-1] not in ("news", "docs") else ""


def _named_by(parameter: Parameter, tool: Tool) -> str:
    nouns = [word for word in _nouns(parameter.name) if word not in _NAMING]
    nouns = nouns or [word for word in _nouns(tool.name) if word not in _NAMING]
    return _singular(nouns[-1]) if nouns else ""


def _nouns(name: str) -> list[str]:
    return [word for word in words(name) if word not in READING_WORDS | _GRAMMAR and len(word) > 2]


def _singular(word: str) -> str:
    for plural, ending in ((r"(?<!mov)ies$", "y"), (r"(?<=ch|sh|ss)es$", ""), (r"(?<![su])s$", "")):
        if re.search(plural, word):
            return re.sub(plural, ending, word)
    return word
