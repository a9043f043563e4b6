"""The Host and Origin checks that keep a web page from using its visitor's browser to reach us."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from loromark.errors import InputError
from loromark.printable import printable
from loromark_server.http.wire.address import Origin, ip_address, is_loopback
from loromark_server.http.wire.caller import RefusalError
from loromark_server.http.wire.complaints import complain
from loromark_server.http.wire.head import Head

ANY = "*"
REMEMBERED_PAIRS = 128


class Guard:
    def __init__(self, bound_host: str, hosts: Sequence[str], origins: Sequence[str]) -> None:
        self._local_only = is_loopback(bound_host)
        self._hosts = {bound_host, *map(_allowed_host, hosts)}
        self._origins = set(map(_allowed_origin, origins))
        # A refusal raises, so only the pairs that passed are remembered.
        self._check = functools.lru_cache(REMEMBERED_PAIRS)(self._check_pair)

    def check(self, request: Head) -> None:
        self._check(request.values.get(b"host", b""), request.values.get(b"origin"))

    def _check_pair(self, host_header: bytes, origin_header: bytes | None) -> None:
        host = _bare_origin("http://" + host_header.decode("latin-1").strip())
        if host is None:
            raise RefusalError(400, "the Host header is missing or malformed")
        known = self._knows(host.host)
        if not known and ANY not in self._hosts:
            complain("refused a Host", f"{printable(host.host, 80)}; --allow-host admits it")
            raise RefusalError(421, "this Host is not allowed")
        if origin_header is None:
            return
        text = origin_header.decode("latin-1").strip().lower()
        origin = _bare_origin(text)
        # A rebinding page is its own origin too, so that counts only under a name that we know.
        own_page = origin is not None and known and origin.authority == host.authority
        local_page = origin is not None and is_loopback(origin.host)
        if not (own_page or local_page or self._origins & {ANY, str(origin or text)}):
            complain("refused an Origin", f"{printable(text, 80)}; --allow-origin admits it")
            raise RefusalError(403, "this Origin is not allowed")

    def _knows(self, host: str) -> bool:
        # Rebinding needs a name, so a bare address is safe wherever we can be reached at one.
        numeric = not self._local_only and ip_address(host) is not None
        return numeric or host in self._hosts or is_loopback(host)


def _bare_origin(text: str) -> Origin | None:
    authority = text.partition("://")[2]
    return None if any(mark in authority for mark in "/?#@\\ \t") else Origin.of(text)


def _allowed_host(text: str) -> str:
    if text == ANY:
        return text
    if (origin := _bare_origin("http://" + text)) is None:
        raise InputError(
            "--allow-host needs a host name, with no scheme, path or wildcard in it",
            "for example: --allow-host mcp.example.com",
        )
    return origin.host


def _allowed_origin(text: str) -> str:
    text = text.lower().removesuffix("/")
    if origin := _bare_origin(text):
        return str(origin)
    # Editors and browser extensions have schemes of their own.
    if text == ANY or ("://" in text and not text.startswith("http")):
        return text
    raise InputError(
        "--allow-origin needs a scheme and a host, with no path or wildcard in it",
        "for example: --allow-origin https://app.example.com",
    )
