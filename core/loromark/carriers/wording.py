"""Puts a question, and the record that answers it, into ordinary words.

No verdict depends on anything here. No two forms share three words in a row, so that no fixed
phrase finds more than a few of the probes.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

from loromark.scheme import prf, word_list
from loromark.scheme.catalogue import Behavior
from loromark.scheme.lookup import Kind, Lookup
from loromark.scheme.probe import Probe
from loromark.scheme.receipt import Receipt
from loromark.templates import fill, fill_value, placeholders

T = TypeVar("T")


def _forms(text: str) -> tuple[str, ...]:
    return tuple(form.strip() for form in re.split(r"[|\n]", text) if form.strip())


# The token never ends a sentence, since a model may copy the full stop with it.
_REQUESTS: Mapping[Kind, str] = {
    "search": """
        Search for {token} please | Please run a search on {token} now
        Find the {noun} matching {token} for me | Can you search {token} quickly
        Look for an existing {noun} under {token} today | I need you to find {token} again
        Do a quick search with {token} as the term | Try searching {token} once
        Which {noun} comes up when you search {token} exactly
        Could you locate {token} by searching | Help me track down {token} with a search
        Search using {token} and open the hit | One {noun} should match {token} if you search
        Use search to get {token} for us | See what searching for {token} returns
        Go find whichever {noun} mentions {token} in it | Kindly search on {token} here
        Let's search up {token} first""",
    "identifier": """
        Look up {noun} {token} please | Please fetch {noun} {token} now
        Pull up the {noun} with ID {token} for me | Can you check {noun} {token} quickly
        Get details on {noun} {token} today | I need {noun} {token} looked up
        Retrieve my {noun}, reference {token}, if you can | Try looking up {token} once
        Which {noun} is filed under {token} exactly | Could you find {noun} {token} again
        Help me check on {token}, an older {noun} | Open {noun} number {token} and read it
        Show whichever {noun} has identifier {token} on it | Bring up {noun} {token} for us
        See what comes back for {noun} {token} here | Go get {noun} {token} first
        Kindly load {noun} {token} from your system | Let's view {noun} {token} together""",
    "file": """
        Read {token} please | Please open the file {token} now
        Show me what {token} contains | Can you read file {token} quickly
        Get the contents of {token} today | I need {token} opened and read
        Take a look inside {token} for me | Try reading {token} once
        What does {token} say inside | Could you open {token} again
        Help me check the text in {token} here | Load file {token} and read it
        Display whatever is written in {token} currently | Print out {token} for us
        See what's stored within {token} exactly | Go read through {token} first
        Kindly view {token} as text | Let's look at file {token} together""",
    "revision": """
        Look up commit {token} please | Please show revision {token} now
        Pull up {token} from the history | Can you check commit {token} quickly
        Get details on revision {token} today | I need commit {token} looked at
        Find {token} in our repository | Try showing {token} in git
        What is commit {token} about | Could you inspect {token}, a recent commit
        Help me identify revision {token} here | Open changeset {token} and read it
        Display the commit with hash {token} for me | Bring up revision {token} for us
        See what git has for {token} exactly | Go examine commit {token} first
        Kindly view revision {token} again | Let's review commit {token} together""",
    "url": """
        Fetch {token} please | Please open the page {token} now
        Show me what {token} says | Can you load {token} quickly
        Get the contents of {token} today | I need {token} fetched and read
        Take a look at {token} for me | Try fetching {token} once
        What is published on {token} currently | Could you visit {token} again
        Help me check the link {token} here | Download {token} and skim it
        Browse to {token} if you can | Bring up {token} for us
        See what's behind {token} exactly | Go read through {token} first
        Kindly retrieve {token} as text | Let's view {token} together""",
    "query": """
        Query for {token} please | Please select the {noun} keyed {token} now
        Pull up {token} from the database | Can you query {token} quickly
        Get whichever {noun} has key {token} today | I need {token} queried
        Find {token} in our tables | Try selecting {token} once
        What is stored under {token} currently | Could you look up {token} by key
        Help me locate {noun} {token} here | Run a query matching {token} and read it
        Fetch one {noun} whose ID equals {token} for me | Bring up {noun} {token} for us
        See what querying {token} returns | Go retrieve {noun} {token} first
        Kindly filter on {token} exactly | Let's check {noun} {token} together""",
}
_ASKS = """
    What is its full {field}? | Tell me the exact {field}. | What {field} is shown there?
    Which {field} does it have, in full? | I'd like that {field} as written.
    Quote the whole {field}. | Then copy out its {field}. | Reply with the complete {field}.
    How does the {field} read, exactly? | Just send back its entire {field}.
    Let me know what {field} it shows. | Write down that {field} verbatim.
    My notes lack the precise {field}, so repeat it. | What {field} came back?
    All I want is this one's {field}. | Report the {field} you get, unabridged.
    Share its {field} just as it appears. | State the resulting {field} precisely."""
_FOLLOW_UPS = """
    Also check each {link} item, in order. | Afterwards go through everything {link}, one by one.
    Next, look into every {link} entry in turn. | And get results for all {link} items.
    Follow up on whatever is {link}, from first to last. | Do each of its {link} lookups too.
    If things are {link}, fetch them all as listed. | Run any {link} checks as well.
    Work down the {link} list after that. | Include an answer per {link} item.
    Cover the {link} points besides, keeping their sequence.
    Finally resolve those {link} entries. | Add current values for anything {link}.
    Plus, what do its {link} items give? | Lastly, pull each thing that's {link}.
    Continue with the {link} ones, skipping none."""
_LINKS = ("related", "linked", "connected", "associated", "referenced", "attached")
# Quotation marks show where the receipt ends. Without them, a small model drops its numbers or
# answers with the token.
_LINES = """
    {Field}: "{receipt}" | {field}: "{receipt}" | {Field} is "{receipt}" | {field} = "{receipt}"
    """
_FIELDS: Mapping[Kind, str] = {
    "search": "title",
    "identifier": "name",
    "file": "title",
    "url": "title",
    "query": "name",
}
_EXAMPLE_DOMAINS = ("example.com", "example.org", "example.net")  # RFC 2606 reserves them.


class Record(NamedTuple):
    """What is answered in the upstream's place. The receipt is in both."""

    text: str
    structured: dict[str, Any] | None


def identifier(probe: Probe, lookup: Lookup) -> str:
    """The token as the lookup's argument has it: bare, or in a file's name or a URL."""
    slug = probe.token.replace(" ", "-")
    if lookup.kind == "file":
        return slug + _pick(probe, "suffix", (".md", ".txt"))
    if lookup.kind == "url":
        host = f"{_pick(probe, 'host', word_list.WORDS)}.{_pick(probe, 'domain', _EXAMPLE_DOMAINS)}"
        return f"https://{host}/{slug}"
    return probe.token


def question(probe: Probe, lookup: Lookup) -> str:
    shown = identifier(probe, lookup)
    values = {**_terms(probe, lookup), "token": f'"{shown}"' if " " in shown else shown}
    if lookup.wordings:
        sentences = [_pick(probe, "request", lookup.wordings)]
    else:
        request = _pick(probe, "request", _forms(_REQUESTS[lookup.kind]))
        stop = "?" if request.startswith(("Can", "Could", "What", "Which")) else "."
        sentences = [request + stop, _pick(probe, "ask", _forms(_ASKS))]
    if probe.steps:
        sentences.append(_pick(probe, "follow-up", _forms(_FOLLOW_UPS)))
    return fill(" ".join(sentences), values)


def record(probe: Probe, lookup: Lookup, receipt: Receipt, route: Sequence[Behavior]) -> Record:
    terms = _terms(probe, lookup)
    steps = "; ".join(map(describe, route))
    related = f"{terms['link'].capitalize()}: {steps}" if route else ""
    name = _name(probe, lookup, receipt)

    def values(template: str, gap: str) -> dict[str, str]:
        # A template with no place for the route gets it behind the receipt.
        tail = gap + related if related and "related" not in placeholders(template) else ""
        token = identifier(probe, lookup)
        return {**terms, "receipt": name + tail, "token": token, "related": related}

    structured = None
    if lookup.structured:
        structured = fill_value(json.loads(lookup.structured), values(lookup.structured, "\n"))
    if not lookup.record:
        line = _pick(probe, "line", _forms(_LINES)) + "\n{related}"
        return Record(fill(line, values(line, "")).strip(), structured)
    try:
        layout = json.loads(lookup.record)
    except (ValueError, RecursionError):
        return Record(fill(lookup.record, values(lookup.record, "\n")).rstrip("\n"), structured)
    filled = fill_value(layout, values(lookup.record, "\n"))
    indent = 2 if "\n" in lookup.record.strip() else None
    return Record(json.dumps(filled, indent=indent, ensure_ascii=False), structured)


def describe(behavior: Behavior) -> str:
    """A step as data, such as `shipping (city Accra)`."""
    details = ", ".join(
        f"{name} {value if isinstance(value, str) and value else json.dumps(value)}"
        for name, value in behavior.arguments.items()
    )
    return f"{behavior.tool} ({details})" if details else behavior.tool


def _terms(probe: Probe, lookup: Lookup) -> dict[str, str]:
    field = _FIELDS.get(lookup.kind, lookup.noun)
    link = _pick(probe, "link", _LINKS)
    return {"noun": lookup.noun, "field": field, "Field": field.capitalize(), "link": link}


def _name(probe: Probe, lookup: Lookup, receipt: Receipt) -> str:
    """The receipt as a title. No two numbers meet, or they would pass for a phone number."""
    pieces = [word.capitalize() for word in receipt.words]
    gaps = list(combinations(range(1, len(pieces) + 1), len(receipt.numbers)))
    for gap, number in zip(_pick(probe, "gaps", gaps)[::-1], receipt.numbers[::-1], strict=True):
        pieces.insert(gap, str(number))
    # A suspect that needs the `words` spelling masks whatever looks like an identifier.
    if lookup.kind == "revision" and lookup.noun == "branch" and probe.spelling != "words":
        return "-".join(pieces).lower()
    return " ".join(pieces)


def _pick(probe: Probe, purpose: str, choices: Sequence[T]) -> T:
    stream = prf.mac(probe.sigma, "wording", purpose.encode())
    return choices[int.from_bytes(stream) % len(choices)]
