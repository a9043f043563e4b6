"""Collects the credentials that a peer is given, and strikes them from whatever comes back."""

from __future__ import annotations

import base64
import contextlib
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from urllib.parse import unquote, unquote_plus, urlsplit

from loromark.carriers.spellings import squeeze
from loromark.printable import printable
from loromark.scheme import word_list
from loromark_verifier.targets import disguises
from loromark_verifier.targets.disguises import Span

PLACEHOLDER = "[redacted]"

_SECRET_NAME = re.compile(
    r"(?i)key(?![wbm])|token|secret|pass(?:w|\b)|pwd|auth(?!or(?!iz))|cookie|credential|session"
    r"|signature|\bsig\b"
)
# Striking out a shorter value would damage the trace around it.
_MIN_SECRET = 4
# A shorter value may be an ordinary word: it is struck only where it stands alone.
_MIN_DISTINCT = 8
# Not as a part of a word, nor as a group of a token.
_ALONE = r"(?:(?<!\w)|(?<=\\n)|(?<=%%..))(?<!\w{4}-)%s(?!\w|-\w{4})"
_LISTED = frozenset(word_list.WORDS)
_MAX_DISGUISED = 64  # Of a saved transcript's credentials. Each costs several searches.
# In a longer transcript, only what is written in one piece is found.
_MAX_THOROUGH_CHARACTERS = 1 << 20
# A value that looks generated is taken for a credential, whatever its name.
_GENERATED = re.compile(r"(?=.*[0-9])(?=.*[A-Za-z])[\w+/=.~%:-]{16,}")
_NAMED_VALUE = re.compile(r"""([\w.-]{1,64})(?:"\s*:\s*"|=)([^"&;\s]+)""")
_PUBLIC_HEADERS = re.compile(r"(?i)accept.*|content-.*|user-agent|origin|referer|host|sec-.*")
_MAX_QUOTED_CHARACTERS = 300
# A credential's name and value in a saved request: a header line, JSON, HAR or a query.
_SAVED_CREDENTIAL = re.compile(
    r"""(?ix)
    (?: authorization | cookie | password | secret | api[-_]?key
        | (?:access|auth|[cx]srf|refresh|session|security)[-_]?token )
    (?: [\\"']{0,8} \ ?[:=]\ ? [\\"']{0,8} | \\*",\s*\\*"value\\*":\ ?\\*" )
    ( (?: [^"'\\\r\n] | \\+/ | (?<==)\\*"[\w+/=.~%-]+\\*" ){1,8192} )
    | [?&] (?:key|token|sig|signature) = ([\w+.~%-]+)"""
)
_SAVED_NAMES = b"authorization cookie password secret key token sig signature".split()
_LONGEST_NAME = len("security_token")
_SLICE = 1 << 20
_AFTER_NAME = "\\\"' :="
_PLAIN = re.compile(r"[A-Z]?[a-z]{0,16}(?:[_.-][A-Z]?[a-z]{1,16})*|[0-9.+-]{1,16}")
_PIECE = re.compile(rf"[\w+.~%-]{{{_MIN_DISTINCT},}}")
_LONG_PIECE = re.compile(r"[\w+.~%:-]{17,}")


class Redactor:
    def __init__(self, secrets: Iterable[str] = (), later: Collection[str] = ()) -> None:
        """`later` may grow, as sign-in brings new tokens."""
        self._secrets = frozenset(secrets)
        self._later = later

    def __call__(self, text: str) -> str:
        distinct, short = _sought(self._secrets.union(self._later))
        text = struck(text, disguises.find(text, distinct) if distinct else ())
        for secret in short:
            text = re.sub(_ALONE % re.escape(secret), PLACEHOLDER, text) if secret in text else text
        return text

    def quote(self, text: str) -> str:
        """A peer's words, fit for an error message."""
        return printable(" ".join(self(text).split()), _MAX_QUOTED_CHARACTERS)


def shown_header(name: str, value: str) -> str:
    """A header's value for a record, also where the suspect itself issued it."""
    return PLACEHOLDER if _SECRET_NAME.search(name) else value


def shown_url(url: str) -> str:
    """A URL for a record. Any long part of it that is not plain words may be a credential."""

    def piece(found: re.Match[str]) -> str:
        return found[0] if _PLAIN.fullmatch(found[0]) else PLACEHOLDER

    def pair(found: re.Match[str]) -> str:
        return f"{found[1]}={PLACEHOLDER}" if _SECRET_NAME.search(found[1]) else found[0]

    parts = urlsplit(url)
    rest = _NAMED_VALUE.sub(pair, f"{parts.path}?{parts.query}".rstrip("?"))
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{_LONG_PIECE.sub(piece, rest)}"


def redact_saved(text: str, spared: str) -> str:
    """Strike the credentials from a transcript that another program saved, such as a HAR file."""
    return struck(text, saved_credentials(text, spared))


def saved_credentials(text: str, spared: str) -> list[Span]:
    """Where they stand, wherever they are repeated. What is part of `spared` is none."""
    pieces = (
        piece
        for found in _named_credentials(text)
        for piece in _PIECE.findall(found[1] or found[2])
    )
    # A plain word or number may also be part of the transcript's structure.
    secrets = {piece for piece in pieces if not _PLAIN.fullmatch(piece)}
    probes = squeeze(spared)
    secrets = {s for s in secrets if squeeze(unquote(s)) not in probes and not _may_be_receipt(s)}
    longest_first = sorted(secrets, key=lambda each: (-len(each), each))
    distinct, _ = _sought(longest_first[:_MAX_DISGUISED])
    thorough = len(text) <= _MAX_THOROUGH_CHARACTERS
    spans = disguises.find(text, distinct, thorough) if distinct else []
    if rest := set(longest_first[_MAX_DISGUISED:]):
        spans += (piece.span() for piece in _PIECE.finditer(text) if piece[0] in rest)
    return disguises.merged(spans)


def _named_credentials(text: str) -> Iterator[re.Match[str]]:
    """The pattern is slow, so it is tried only near a word that each of its names holds."""
    ends = dict.fromkeys(_SAVED_NAMES, 0)
    for name, at in _names(text):
        after = at + len(name)
        if at >= ends[name] and text[after : after + 1] in _AFTER_NAME:
            for start in range(max(after - _LONGEST_NAME, 0), at + 1):
                if found := _SAVED_CREDENTIAL.match(text, start):
                    ends[name] = max(ends[name], found.end())
                    yield found


def _names(text: str) -> Iterator[tuple[bytes, int]]:
    """In any letter case. It goes by slices, since the text may be very long."""
    for start in range(0, len(text), _SLICE):
        folded = text[start : start + _SLICE + _LONGEST_NAME].encode("ascii", "replace").lower()
        for name in _SAVED_NAMES:
            at = -1
            while 0 <= (at := folded.find(name, at + 1)) < _SLICE:
                yield name, start + at


def struck(text: str, spans: Iterable[Span]) -> str:
    parts: list[str] = []
    end = 0
    for span in spans:
        parts += (text[end : span[0]], PLACEHOLDER)
        end = span[1]
    return "".join((*parts, text[end:]))


def request_secrets(url: str, headers: Mapping[str, str], body: str = "") -> Iterator[str]:
    yield from _url_secrets(url)
    yield from (value for value in _named_secrets(body) if len(value) >= _MIN_DISTINCT)
    for name, value in headers.items():
        if not _PUBLIC_HEADERS.fullmatch(name):
            yield from _header_secrets(name, value)


def command_secrets(command: Sequence[str], env: Mapping[str, str]) -> Iterator[str]:
    """What a child process could echo from its command line or its environment."""
    for name, value in env.items():
        secret = _SECRET_NAME.search(name) and len(value) >= _MIN_DISTINCT
        if secret and not os.path.exists(value):
            yield value
    for before, word in zip(("", *command), command, strict=False):
        yield from _named_secrets(word)
        if "://" in word:
            yield from _url_secrets(word)
        elif before in ("-H", "--header"):
            yield from _header_secrets(*word.partition(":")[::2])
        elif before.startswith("-") and _SECRET_NAME.search(before) and not os.path.exists(word):
            yield word


def _url_secrets(url: str) -> Iterator[str]:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        user, password = unquote(parts.username or ""), unquote(parts.password or "")
        if user or password:
            yield password or user
            yield base64.b64encode(f"{user}:{password}".encode(errors="replace")).decode()
        values = [pair.rpartition("=")[2] for pair in parts.query.split("&")]
        for word in filter(_GENERATED.fullmatch, (user, *parts.path.split("/"), *values)):
            yield from (word, unquote(word))
        yield from _named_secrets(parts.query)


def _header_secrets(name: str, value: str) -> Iterator[str]:
    scheme, _, token = value.strip().rpartition(" ")
    if _SECRET_NAME.search(name) or _GENERATED.fullmatch(token):
        yield from (value.strip(), token)
        for cookie in value.split(";"):
            if len(content := cookie.partition("=")[2]) >= _MIN_DISTINCT:
                yield content
    if scheme.lower() == "basic":
        with contextlib.suppress(ValueError):
            user, _, password = base64.b64decode(token).decode().partition(":")
            yield password or user


def _named_secrets(text: str) -> Iterator[str]:
    for name, value in _NAMED_VALUE.findall(text):
        if _SECRET_NAME.search(name) and value not in ("true", "false", "null"):
            yield from (value, unquote_plus(value))


def _sought(secrets: Iterable[str]) -> tuple[set[str], list[str]]:
    """The strings to strike wherever they are, and those to strike only where they stand alone."""
    found: set[str] = set()
    for secret in secrets:
        if len(secret) >= _MIN_SECRET and not _may_be_receipt(secret):
            found |= disguises.writings(secret)
            found.update(each for each in disguises.encodings(secret) if len(each) >= _MIN_DISTINCT)
    short = sorted(each for each in found if len(each) < _MIN_DISTINCT)
    return found.difference(short), short


def _may_be_receipt(text: str) -> bool:
    parts = re.findall(r"[a-z]+|[0-9]+", text.lower())
    is_part = (part in _LISTED or (part.isdigit() and len(part) == 3) for part in parts)
    return bool(parts) and all(is_part)
