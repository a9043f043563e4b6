"""Rules a tool out by what it says of itself, before anything is called."""

from __future__ import annotations

import re

from loromark_common.tool_effects import WRITING_VERBS, vocabulary
from loromark_server.setup.cataloguing.tools import Parameter, Tool, words
from loromark_server.setup.cataloguing.value_kinds import SECRET_WORDS, Kind, kind_of
from loromark_server.setup.cataloguing.wishes import Wishes

NOT_READ_ONLY = "not marked read-only"
SHOWS_ENVIRONMENT = "shows the environment"
SHOWS_FILES = "shows the contents of files"
SHOWS_FOLDERS = "shows what is in your folders"
LISTS_RECORDS = "lists what the server holds"
COSTS_MONEY = "may cost money"

SEARCHING_WORDS = vocabulary("find grep lookup match query recall retrieve search")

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
_TERMS = vocabulary("keyword keywords name names pattern q query search tag term title topic")
_DENIAL = re.compile(r"\b(without|not|never)\b[^.;]*", re.I)
_SAVES_UNASKED = re.compile(r"\b(if not|by default|otherwise)\b[^.]*\b(saved|written)\b", re.I)

# What a tool shows of its user, by a word of its name, or by a phrase of its first sentence.
_OWN_STATE = {
    "mail or messages": (
        "chat conversation dm draft email gmail imap inbox mail mailbox messages notification "
        "outlook sms thread voicemail",
        r"e-?mails?|inbox|mail(box)?|conversations?|notifications?|(chat|direct|unread) messages",
    ),
    "history": (
        "activity audit commits history log recent recently reflog transcript usage visited",
        r"history|recent(ly)?|logs|previous(ly)?|last \w+ (calls|commands)|visited|usage stat\w+",
    ),
    "clipboard": ("clipboard pasteboard", r"clipboard|pasteboard|last copied|selected text"),
    "screen": (
        "browser camera console desktop microphone screen screenshot snapshot tab webcam window",
        r"screen(shot)?s?|current (page|tab)|(open|active|browser) (tabs?|windows?)|frontmost",
    ),
    "settings": (
        "allowed config configuration preference prefs setting",
        r"config(uration)?s?|settings|preferences",
    ),
    "processes": (
        "app container job pod process ps running session task terminal",
        r"process(es)?|sessions|running|installed|active \w+s",
    ),
    "notes": (
        "bookmark diary journal memo memories memory note notebook obsidian reminder todo vault",
        r"notes?|memor(y|ies)|knowledge graph|to-?dos?|reminders?|bookmarks?|journal|diary|vault",
    ),
    "calendar or contacts": (
        "agenda appointment calendar contact customer employee meeting member patient people user",
        r"calendars?|appointments?|meetings?|contacts|address book",
    ),
    "account": (
        "account balance billing invoice me my payment portfolio profile transaction wallet whoami",
        r"(authenticated|current|logged.in|signed.in) (\w+ )?(user|account)|(the|a) user|your|my",
    ),
    "computer": (
        "battery device disk gps hardware hostname ip network system wifi",
        r"(this|the) (computer|machine|device)|system info\w*",
    ),
    "documents": (
        "album download drive favorite gist library photo playlist saved starred",
        r"photos|playlists|downloads|saved \w+s",
    ),
    "data": (
        "collection column database db schema sheet table workbook workspace",
        r"databases?|tables|workbooks?|spreadsheets?|workspaces?",
    ),
}
# A list of these is the same for every owner.
_REFERENCE_DATA = vocabulary(
    "categories cities codes colors colours countries currencies elements formats holidays "
    "languages locales planets supported timezones types units zones"
)
_PRIVATE_TEXT = re.compile(
    r"(?i)\b(user['\u2019]s|private|personal|confidential|sensitive|inbox|clipboard|browsing)\b"
)
_PAID_NAMES = vocabulary(
    "ask brave buy crawl exa firecrawl generate google kagi llm openai paid perplexity premium "
    "purchase research scrape serp serpapi serper tavily websearch"
)
_PAID_TEXT = re.compile(
    r"\b(credits|billed|billable|billing|charged|charges|metered|pricing|quota|fees?|subscription)\b"
    r"|\b(paid|premium) (\w+ )?(api|call|plan|search|service|tool)|\bis paid\b|\(paid\)"
    r"|\b(costs?|consumes?|uses|spends?) (\w+ )?(money|\d|one\b|credit|token)|[$€£] ?\d"
    r"|\bper.(call|request|query|search|use|lookup)\b|\bapi.key\b|\b(incurs?|pay.(per|as))\b"
    r"|\b(web|internet|online|google|bing) search|\bsearch(es)? (the )?(web|internet|online)\b",
    re.I,
)


def objection(tool: Tool, wishes: Wishes) -> str | None:
    """Why the tool is left out unless the owner allows it by name."""
    return doubt(tool, wishes) if tool.read_only else NOT_READ_ONLY


def doubt(tool: Tool, wishes: Wishes) -> str | None:
    """What would speak against a call even if it only read."""
    name = words(tool.name)
    if writes_by_name(tool) or any(_SAVES_UNASKED.search(p.description) for p in tool.parameters):
        return "seems to write"
    if shows_files(tool):
        return SHOWS_FILES
    if {"env", "environ"}.intersection(name) or "environment variable" in tool.summary.lower():
        return SHOWS_ENVIRONMENT
    if SECRET_WORDS.intersection(name) or "headers" in words(tool.summary):
        return "may show secrets"
    if re.search(r"(?i)\b(entire|dumps?)\b", tool.summary):
        return "returns all that the server holds"
    if {"wait", "sleep"}.intersection(name) or re.search(r"(?i)long.running", tool.summary):
        return "waits on purpose"
    if is_deprecated(tool):
        return "deprecated, so it may not last"
    if state := _own_state(tool):
        return f"may show your {state}"
    if _shows_folders(tool, wishes):
        return SHOWS_FOLDERS
    if {"list", "all"}.intersection(name) and _REFERENCE_DATA.isdisjoint(name):
        return LISTS_RECORDS
    if _looks_paid(tool):
        return COSTS_MONEY
    return "calls an outside service, which may cost money" if tool.reaches_out else None


def is_deprecated(tool: Tool) -> bool:
    return bool(re.search(r"\bDEPRECATED\b|^\W*Deprecated\b", tool.description))


def searched_for(tool: Tool) -> list[Parameter]:
    """The arguments in which a stock word could hit one of the owner's entries."""
    searches = SEARCHING_WORDS.intersection([*words(tool.name), *words(tool.summary)[:1]])
    return [
        each
        for parameter in tool.parameters
        for each in parameter.fields or [parameter]
        if each.type in ("string", "array")
        and not each.choices
        and kind_of(each, tool.description) in (Kind.TEXT, Kind.GLOB, Kind.OTHER)
        and (searches or _TERMS.intersection(words(each.name)))
    ]


def writes_by_name(tool: Tool) -> bool:
    """Of a read-only tool only the first word counts: `get_commit` does not commit."""
    return not WRITING_VERBS.isdisjoint(words(tool.name)[: 1 if tool.read_only else None])


def shows_files(tool: Tool) -> bool:
    name = set(words(tool.name))
    if name & _ALWAYS_CONTENT or _CONTENT_TEXT.search(_DENIAL.sub("", tool.description)):
        return True
    if "search" in name:  # A search of files finds only their names.
        return bool(name & {"code", "content", "contents"})
    return bool(name & _READING and name & _CONTENT and not name & _ABOUT_FILES)


def _own_state(tool: Tool) -> str | None:
    name = words(tool.name)
    forms = {*name, *(word.removesuffix(ending) for word in name for ending in ("s", "es"))}
    by_name = (state for state, (known, _) in _OWN_STATE.items() if forms & vocabulary(known))
    by_text = (
        state
        for state, (_, phrases) in _OWN_STATE.items()
        if re.search(rf"(?i)\b({phrases})\b", tool.summary)
    )
    admitted = "private data" if _PRIVATE_TEXT.search(tool.description) else None
    return next(by_name, None) or next(by_text, admitted)


def _shows_folders(tool: Tool, wishes: Wishes) -> bool:
    """The names of files and branches are private too. A folder given with --arg is not."""
    places = [p for p in tool.parameters if kind_of(p, tool.description) is Kind.FOLDER]
    if any(wishes.values(tool, each) for each in places):
        return False
    about_folders = {"directories", "directory", "files", "folder", "folders", "ls"}
    return bool(places or about_folders.intersection(words(tool.name)))


def _looks_paid(tool: Tool) -> bool:
    name = set(words(tool.name))
    return bool(
        name & _PAID_NAMES or {"web", "search"} <= name or _PAID_TEXT.search(tool.description)
    )
