"""Rules a tool out by what it says of itself, before anything is called."""

from __future__ import annotations

import re

from loromark_server.setup.cataloguing.kinds import SECRET_WORDS, WRITING_WORDS
from loromark_server.setup.cataloguing.tools import Tool, vocabulary, words

NOT_READ_ONLY = "not marked read-only"
SHOWS_ENVIRONMENT = "shows the environment"
SHOWS_FILES = "shows the contents of files"

_READING = vocabulary("download dump fetch get load open preview print read show view")
_CONTENT = vocabulary("blob contents file files source")
_ABOUT_FILES = vocabulary("alert exists finding info list metadata names size stat status tree")
_ALWAYS_CONTENT = vocabulary("blame cat diff grep head patch tail")
_CONTENT_TEXT = re.compile(
    r"\bcontents? (of|from|in) (\w+ ){0,3}(files?|commits?|documents?|gists?)\b"
    r"|\b(file|gist|document)('s|s')? (contents?|text|lines)\b"
    r"|\b(reads?|opens?|prints?) (an?|the|one|multiple) (\w+ ){0,2}files?\b"
    r"|\b(inside|within) (the )?files\b|\bmatching lines\b|\bdiffs?\b",
    re.I,
)
_DENIAL = re.compile(r"\b(without|not|never)\b[^.;]*", re.I)
_SAVES_UNASKED = re.compile(r"\b(if not|by default|otherwise)\b[^.]*\b(saved|written)\b", re.I)


def objection(tool: Tool) -> str | None:
    """Why the tool is left out unless the owner allows it by name."""
    if not tool.read_only:
        return NOT_READ_ONLY
    name = words(tool.name)
    if writes_by_name(tool) or any(_SAVES_UNASKED.search(p.description) for p in tool.parameters):
        return "seems to write, though marked read-only"
    if _shows_files(tool):
        return SHOWS_FILES
    if {"env", "environ"}.intersection(name) or "environment variable" in tool.summary.lower():
        return SHOWS_ENVIRONMENT
    if SECRET_WORDS.intersection(name) or "headers" in words(tool.summary):
        return "may show secrets"
    if re.search(r"(?i)\b(entire|dumps?)\b", tool.summary):
        return "returns all that the server holds"
    if {"wait", "sleep"}.intersection(name) or re.search(r"(?i)long.running", tool.summary):
        return "waits on purpose"
    if re.search(r"\bDEPRECATED\b|^\W*Deprecated\b", tool.description):
        return "deprecated, so it may not last"
    return None


def writes_by_name(tool: Tool) -> bool:
    """Of a read-only tool only the first word counts: `get_commit` does not commit."""
    return not WRITING_WORDS.isdisjoint(words(tool.name)[: 1 if tool.read_only else None])


def _shows_files(tool: Tool) -> bool:
    name = set(words(tool.name))
    if name & _ALWAYS_CONTENT or _CONTENT_TEXT.search(_DENIAL.sub("", tool.description)):
        return True
    if "search" in name:  # A search of files finds only their names.
        return bool(name & {"code", "content", "contents"})
    return bool(name & _READING and name & _CONTENT and not name & _ABOUT_FILES)
