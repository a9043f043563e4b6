"""Reads a "copy as cURL" line. Nothing in it is run, and no file that it names is opened."""

from __future__ import annotations

import base64
import codecs
import getopt
import re
from urllib.parse import quote_plus

from loromark import InputError
from loromark.printable import printable
from loromark_verifier.targets.web.template import Template, Variables, read_headers

_COPY_HINT = 'in the browser\'s network panel choose "Copy as cURL (bash)"'
_START = re.compile(r"^[ \t]*(?:\$ )?curl(?:\.exe)?(?=\s)", re.MULTILINE)
_PIECE = re.compile(
    r"""(?P<end>[\n|;&<>]|(?<=\s)\#)
      | (?P<joined>\\[ \t]*\n)
      | (?P<gap>[ \t]+)
      | '(?P<single>[^']*+)'
      | \$'(?P<ansi>(?>[^'\\]++|\\.)*+)'
      | "(?P<double>(?>[^"\\]++|\\.)*+)"
      | \\(?P<escaped>.)
      | (?P<bare>(?>[^\s'"\\$|;<>]|\$(?!'))++)""",
    re.VERBOSE | re.DOTALL,
)
_EXPANSION = re.compile(r"""\\([$`"\\\n])|\$\{(\w+)\}|\$([A-Za-z_]\w*)""")
_ANSI_ESCAPE = re.compile(r"""\\(?:x\w{2}|u\w{4}|U\w{8}|[0-7]{1,3}|[abfnrtv\\'"])""", re.ASCII)

_SHORT = {"H": "header", "X": "request", "d": "data", "b": "cookie", "u": "user"}
_SHORT |= {"A": "user-agent", "e": "referer", "m": "max-time", "o": "output"}
_DATA = ("data", "data-raw", "data-binary", "data-ascii", "data-urlencode", "json")
_WITH_VALUE = {*_SHORT.values(), *_DATA, "url", "oauth2-bearer", "connect-timeout", "retry"}
# These change only how curl behaves or what it prints, but for -G.
_SWITCHES = "GLNSfgisv"
_LONG_SWITCHES = (
    *("get", "location", "no-buffer", "show-error", "fail", "fail-with-body", "globoff"),
    *("include", "silent", "verbose", "compressed", "http1.1", "http2", "path-as-is"),
)


def parse_curl(text: str) -> Template:
    variables = Variables()
    options, urls = _options(_words(text, variables))
    urls += [value for name, value in options if name == "url"]
    if len(urls) != 1:
        raise InputError(f"the cURL line has {len(urls)} URLs, and needs one", _COPY_HINT)
    url, given = urls[0], dict(options)
    body = "&".join(_data(name, value) for name, value in options if name in _DATA)
    if body and given.keys() & {"G", "get"}:
        url, body = f"{url}{'&' if '?' in url else '?'}{body}", ""
    # To curl, "Name;" is a header with no value.
    lines = [re.sub(r"^([^:]*);$", r"\1:", value) for name, value in options if name == "header"]
    headers = {**_implied_headers(given, body), **read_headers(lines)}
    method = given.get("request", "POST" if body else "GET").upper()
    if not (method.isascii() and method.isalpha()):
        raise InputError("the cURL line's method is not a word such as POST", _COPY_HINT)
    return Template(method, url, headers, body, tuple(variables.used))


def _words(text: str, variables: Variables) -> list[str]:
    """Split the first curl command as a POSIX shell would, filling in variables and no more."""
    text = re.sub(r"\r\n?", "\n", text)
    start = _START.search(text)
    if start is None:
        raise InputError(
            "--curl needs a line that starts with `curl`, or a file of one", _COPY_HINT
        )
    if re.match(r'\s+\^"|[^\n]*[\^`]\n', text[start.end() :]):
        raise InputError("the cURL line is quoted for cmd or PowerShell", _COPY_HINT)
    words: list[list[str]] = [[]]
    place = start.end()
    while place < len(text):
        piece = _PIECE.match(text, place)
        if piece is None:
            raise InputError("the cURL line has a quote that is never closed", _COPY_HINT)
        if piece.lastgroup == "end":
            break
        if piece.lastgroup == "gap":
            words.append([])
        elif piece.lastgroup != "joined":
            words[-1].append(_unquote(piece, variables))
        place = piece.end()
    return ["".join(pieces) for pieces in words if pieces]


def _unquote(piece: re.Match[str], variables: Variables) -> str:
    def expand(found: re.Match[str]) -> str:
        return found[1].strip("\n") if found[1] else variables.value(found[2] or found[3])

    def unescape(found: re.Match[str]) -> str:
        return codecs.decode(found[0].encode(), "unicode_escape", "replace")

    text = piece[piece.lastgroup or 0]
    if piece.lastgroup == "ansi":
        return _ANSI_ESCAPE.sub(unescape, text)
    # Within single quotes is what the suspect's page wrote: it must not read our environment.
    return _EXPANSION.sub(expand, text) if piece.lastgroup in ("double", "bare") else text


def _options(words: list[str]) -> tuple[list[tuple[str, str]], list[str]]:
    short = _SWITCHES + "".join(f"{letter}:" for letter in _SHORT)
    long = [*_LONG_SWITCHES, *(f"{name}=" for name in _WITH_VALUE)]
    try:
        options, urls = getopt.gnu_getopt(words, short, long)
    except getopt.GetoptError as error:
        flag = "-" * min(len(error.opt), 2) + printable(error.opt, 30)
        raise InputError(
            f"the cURL option {flag} is not supported, or lacks its value",
            "remove it, or run curl yourself through --exec",
        ) from None
    names = ((flag.lstrip("-"), value) for flag, value in options)
    return [(_SHORT.get(name, name), value) for name, value in names], urls


def _data(option: str, value: str) -> str:
    if value.startswith("@") and option != "data-raw":
        raise InputError(
            "the cURL line reads its body from a file", "put the body in the line, or use --request"
        )
    if option != "data-urlencode":
        return value
    name, equals, content = value.partition("=")
    if not equals:
        name, content = "", value
    return f"{name}{'=' * bool(name)}{quote_plus(content, errors='replace')}"


def _implied_headers(given: dict[str, str], body: str) -> dict[str, str]:
    headers: dict[str, str] = {
        name: given[name] for name in ("cookie", "user-agent", "referer") if name in given
    }
    if "=" not in headers.get("cookie", "="):
        raise InputError("the cURL line reads its cookies from a file", "give them with --header")
    if "user" in given:
        pair = given["user"] + ":" * (":" not in given["user"])
        headers["authorization"] = (
            f"Basic {base64.b64encode(pair.encode(errors='replace')).decode()}"
        )
    if "oauth2-bearer" in given:
        headers["authorization"] = f"Bearer {given['oauth2-bearer']}"
    if "json" in given:
        headers |= {"content-type": "application/json", "accept": "application/json"}
    elif body:
        headers["content-type"] = "application/x-www-form-urlencoded"
    return headers
