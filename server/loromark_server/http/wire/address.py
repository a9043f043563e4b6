"""Addresses: where we listen, and the origin of an upstream."""

from __future__ import annotations

import ipaddress
import os
import re
import socket
from typing import NamedTuple
from urllib.parse import urlsplit

from loromark.errors import InputError
from loromark.printable import printable

LOOPBACK = "127.0.0.1"
BACKLOG = 1024

_DEFAULT_PORTS = {"http": 80, "https": 443}
_MAX_PORT = 65535


class Origin(NamedTuple):
    """The part of a URL that is safe to show: it has no user, path or query."""

    scheme: str
    host: str
    port: int

    @classmethod
    def of(cls, url: str) -> Origin | None:
        try:
            parts = urlsplit(url)
            host = (parts.hostname or "").encode("idna").decode()
            port = _DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
        except (ValueError, KeyError):
            return None
        usable = parts.scheme in _DEFAULT_PORTS and re.fullmatch(r"[\w.:%-]+", host)
        return cls(parts.scheme, host, port) if usable else None

    @property
    def authority(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return host if self.port == _DEFAULT_PORTS[self.scheme] else f"{host}:{self.port}"

    def same_server(self, other: Origin) -> bool:
        aliases = self.host == other.host or {self.host, other.host} <= {"localhost", LOOPBACK}
        return aliases and self.port == other.port

    def __str__(self) -> str:
        return f"{self.scheme}://{self.authority}"


def upstream_origin(url: str) -> Origin:
    if not url.isprintable() or (origin := Origin.of(url)) is None:
        raise InputError(  # The URL is left out: it may hold a credential.
            "the upstream's URL is not a valid http:// or https:// URL",
            "for example: --url http://127.0.0.1:8000/mcp",
        )
    return origin


def ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = ip_address(host)
    return host == "localhost" if address is None else address.is_loopback


def listen(flag: str, text: str) -> tuple[socket.socket, Origin]:
    """Bind `HOST:PORT`, `:PORT` or `PORT`. With no host it is loopback."""
    found = re.fullmatch(r"(?:(?:\[([\w:.%]+)\]|([\w.-]*)):)?([0-9]{1,5})", text, re.ASCII)
    if found is None or int(found[3]) > _MAX_PORT:
        raise InputError(
            f"{flag} needs HOST:PORT, not '{printable(text, 80)}'",
            f"for example: {flag} {LOOPBACK}:8080",
        )
    host, port = (found[1] or found[2] or LOOPBACK).lower(), int(found[3])
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        listener = socket.create_server(address, family=family, backlog=BACKLOG)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"cannot listen on {text}: {describe(error)}",
            "choose another port, or an address of this machine",
        ) from None
    # Inherited by each connection: a stream may be silent for ever, but its client must exist.
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    return listener, Origin("http", host, listener.getsockname()[1])


def describe(error: BaseException) -> str:
    """Why a socket failed, in words that quote no URL or header."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, TimeoutError):
            return "timed out"
        if reason := getattr(cause, "verify_message", None):
            return f"its certificate is not trusted ({reason})"
        if isinstance(cause, socket.gaierror | UnicodeError):
            return "the name does not resolve"
        if isinstance(cause, OSError) and cause.errno and type(cause).__module__ == "builtins":
            return os.strerror(cause.errno).lower()
        cause = cause.__cause__ or cause.__context__
    return type(error).__name__
