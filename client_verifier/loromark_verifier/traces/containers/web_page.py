"""Reads a chat that a browser saved. Nothing that the page refers to is fetched or run."""

from __future__ import annotations

import re
from collections import Counter
from html.parser import HTMLParser

from loromark.errors import InputError
from loromark.files import MEBIBYTE
from loromark_verifier.traces.events import Role
from loromark_verifier.traces.key_names import word_set
from loromark_verifier.traces.prose.speakers import Turn

MAX_PAGE_CHARACTERS = 32 * MEBIBYTE
MAX_TAGS = 500_000
_MAX_NESTING = 1000

_PAGE = re.compile(
    r"(?:[^<\n]{0,200}\n){0,3}(?:<[!?][^>]{0,500}>\s*){0,5}<(?:html|head|body)\b", re.I
)
_DOCTYPE = re.compile(r"<!doctype html", re.IGNORECASE)
_UNSEEN = word_set("script style head template noscript svg nav aside textarea select iframe")
_VOID = word_set("area base br col embed hr img input link meta source track wbr")
_INLINE = word_set("a b i u s em strong code span mark small sub sup abbr font time kbd wbr")
_ROLE_ATTRIBUTES = word_set("data-message-author-role data-role data-author data-sender data-turn")
_SPEAKERS: dict[Role, str] = {
    "user": "user|human|visitor|customer",
    "assistant": "assistant|bot|ai|agent|model|claude",
    "system": "system",
}
_PART = "message|msg|turn|bubble|query|response"
_MARKERS = {
    role: re.compile(
        rf"(?:font-|chat-)?(?:(?:{names})[_-]{{0,2}}(?:{_PART})|(?:{_PART}|from|role)[_-]{{1,2}}"
        rf"(?:{names}))|{names}",
        re.IGNORECASE,
    )
    for role, names in _SPEAKERS.items()
}
_MESSAGE = re.compile(rf"{_PART}|chat", re.IGNORECASE)
_SPACE = re.compile(r"[^\S\n]+")  # Chats keep a message's own line breaks by their style.


def is_page(text: str) -> bool:
    return bool(_DOCTYPE.match(text) or _PAGE.match(text))


def read_page(text: str) -> list[Turn]:
    """The messages, where the page marks them. Otherwise one turn with all its visible text."""
    if len(text) > MAX_PAGE_CHARACTERS:
        raise _refusal(f"is larger than the limit of {MAX_PAGE_CHARACTERS // MEBIBYTE} MiB")
    if text.count("<") > 2 * MAX_TAGS:
        raise _refusal(f"has more than the limit of {MAX_TAGS:,} elements")
    page = _Page()
    try:
        # It is never closed: that would try every unfinished tag to the end of the text.
        page.feed(text + "<br>")
    except AssertionError:  # How the parser turns down a malformed declaration.
        raise _refusal("is damaged") from None
    turns = [Turn(role, _without_gaps("".join(pieces))) for role, pieces in page.turns]
    turns = [turn for turn in turns if turn.text]
    roles = {turn.role for turn in turns}
    if {"user", "assistant"} <= roles:
        return [turn for turn in turns if turn.role != "unknown"]
    if "user" in roles:  # Many pages mark only the user's bubbles.
        return [t._replace(role="assistant") if t.role == "unknown" else t for t in turns]
    if not turns:
        raise _refusal("shows no text: its chat is probably drawn by a script")
    return [Turn("unknown", "\n".join(turn.text for turn in turns))]


def _without_gaps(text: str) -> str:
    return "\n".join(filter(None, map(str.strip, text.split("\n"))))


def _refusal(fact: str) -> InputError:
    return InputError(
        f"the web page {fact}",
        "copy the chat's text into a file, or use the service's export (conversations.json)",
    )


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.turns: list[tuple[Role, list[str]]] = [("unknown", [])]
        self._open: list[str] = []
        self._counts: Counter[str] = Counter()  # Of each tag among those.
        # How many elements were open where each of these began.
        self._unseen: int | None = None
        self._message: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._gap(tag)
        if tag in _VOID:
            return
        if tag == "body":
            self._unseen = None  # The head need not be closed.
        if tag in ("p", "li", "tr", "td") and self._open[-1:] == [tag]:
            self.handle_endtag(tag)
        if self._unseen is None and (tag in _UNSEEN or ("hidden", None) in attrs):
            self._unseen = len(self._open)
        if self._unseen is None and self._message is None and (role := _role(tag, attrs)):
            self._message = len(self._open)
            self.turns.append((role, []))
        self._open.append(tag)
        self._counts[tag] += 1
        if len(self._open) > _MAX_NESTING:
            raise _refusal(f"is nested deeper than the limit of {_MAX_NESTING:,} levels")

    def handle_endtag(self, tag: str) -> None:
        if not self._counts.get(tag):
            return
        closed = None
        while closed != tag:
            self._counts[closed := self._open.pop()] -= 1
        self._gap(tag)
        if self._unseen is not None and len(self._open) <= self._unseen:
            self._unseen = None
        if self._message is not None and len(self._open) <= self._message:
            self._message = None
            self.turns.append(("unknown", []))

    def handle_data(self, data: str) -> None:
        if self._unseen is None:
            is_tidy = data.isprintable() and "  " not in data
            self.turns[-1][1].append(data if is_tidy else _SPACE.sub(" ", data))

    def _gap(self, tag: str) -> None:
        if tag not in _INLINE:
            self.turns[-1][1].append(" | " if tag in ("td", "th") else "\n")


def _role(tag: str, attributes: list[tuple[str, str | None]]) -> Role | None:
    for name, value in [("tag", tag), *attributes]:
        if value and (name in ("tag", "class", "data-testid") or name in _ROLE_ATTRIBUTES):
            # A class "user" alone is as likely the account's menu.
            is_message = name in _ROLE_ATTRIBUTES or _MESSAGE.search(value)
            for word in value.split() if is_message else ():
                for role, marker in _MARKERS.items():
                    if marker.fullmatch(word):
                        return role
    return None
