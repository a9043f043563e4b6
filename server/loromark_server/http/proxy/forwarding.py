"""Tells the upstream who is calling, and keeps a caller from saying so itself.

Servers believe such headers when they come from their own machine, as everything does through us.
"""

from __future__ import annotations

import functools
import ipaddress
import re
from collections.abc import Sequence

from loromark import InputError
from loromark_server.http.wire.address import ip_address
from loromark_server.http.wire.complaints import complain
from loromark_server.http.wire.head import Head

REMEMBERED_PEERS = 1024

# The addresses that we ourselves have to an upstream on this machine: a caller there gains nothing.
_OWN_ADDRESSES = ("127.0.0.1", "::1")
# CGI and WSGI servers do not tell a hyphen from an underscore.
_CLAIM = re.compile(
    rb"(?:x-original-)?forwarded(?:-.*)?|x-forwarded(?:-.*)?|x-envoy-external-address"
    rb"|(?:.*-)?(?:real|client|connecting)-ip(?:v6)?".replace(b"-", b"[-_]")
)


class Forwarding:
    def __init__(self, trusted: Sequence[str]) -> None:
        self._networks = [_network(text) for text in (*_OWN_ADDRESSES, *trusted)]
        self._trusts = functools.lru_cache(REMEMBERED_PEERS)(self._is_trusted)

    def declare(self, request: Head, peer: str) -> None:
        if peer in _OWN_ADDRESSES:
            return
        if self._trusts(peer):
            if b"x-forwarded-for" in request.values:
                return
        elif claims := set(filter(_CLAIM.fullmatch, request.values)):
            request.withhold(claims)
            hint = f"if {peer} is your load balancer, add --trust-proxy {peer}"
            complain("dropped a caller's forwarding headers", hint)
        request.put(b"X-Forwarded-For", peer.encode())

    def _is_trusted(self, peer: str) -> bool:
        address = ip_address(peer)
        return address is not None and any(address in network for network in self._networks)


def _network(text: str) -> ipaddress.IPv4Network | ipaddress.IPv6Network:
    try:
        return ipaddress.ip_network(text, strict=False)
    except ValueError:
        raise InputError(
            "--trust-proxy needs an IP address or a network",
            "for example: --trust-proxy 10.0.0.0/8",
        ) from None
