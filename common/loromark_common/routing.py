"""Chooses the way to each address: straight, or through the proxy that the environment names."""

from __future__ import annotations

import contextlib
import ipaddress
import ssl
import urllib.request

import httpx2

from loromark import InputError
from loromark.network import extra_ca_files

# The callers bound their own requests. Servers close an idle connection after about 5 seconds.
_LIMITS = httpx2.Limits(max_connections=None, keepalive_expiry=4)


class Router(httpx2.AsyncBaseTransport):
    """httpx2 by itself sends loopback to a proxy, and fails over one that it would never use."""

    def __init__(self) -> None:
        self._transports: dict[str | None, httpx2.AsyncHTTPTransport] = {}

    def transport(self, url: httpx2.URL) -> httpx2.AsyncHTTPTransport:
        proxy = proxy_for(url)
        if proxy not in self._transports:
            try:
                self._transports[proxy] = httpx2.AsyncHTTPTransport(
                    trusted_context(), limits=_LIMITS, proxy=proxy
                )
            except (ImportError, OSError, ValueError, httpx2.InvalidURL):
                raise InputError(
                    "the proxy or certificate settings in the environment cannot be used",
                    "check HTTPS_PROXY, ALL_PROXY, NO_PROXY and SSL_CERT_FILE",
                ) from None
        return self._transports[proxy]

    async def handle_async_request(self, request: httpx2.Request) -> httpx2.Response:
        return await self.transport(request.url).handle_async_request(request)

    async def aclose(self) -> None:
        for transport in self._transports.values():
            await transport.aclose()


def trusted_context() -> ssl.SSLContext:
    context = httpx2.create_ssl_context()
    for path in extra_ca_files():
        context.load_verify_locations(path)
    return context


def proxy_for(url: httpx2.URL) -> str | None:
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    if not proxy or _is_direct(url, proxies.get("no", "")):
        return None
    scheme, found, address = proxy.partition("://")
    # Desktops write `socks://` for version 5.
    return (
        f"{'socks5h' if scheme == 'socks' else scheme}://{address}" if found else f"http://{proxy}"
    )


def _is_direct(url: httpx2.URL, exceptions: str) -> bool:
    host = url.host.rstrip(".")
    if host == "localhost" or host.endswith(".localhost"):
        return True
    with contextlib.suppress(ValueError):
        address = ipaddress.ip_address(host)
        address = getattr(address, "ipv4_mapped", None) or address
        if address.is_loopback or address.is_unspecified:
            return True
        for entry in exceptions.split(","):
            with contextlib.suppress(ValueError):
                if address in ipaddress.ip_network(entry.strip(" []"), strict=False):
                    return True
    names = {"no": exceptions.replace("*.", ".")}
    return bool(urllib.request.proxy_bypass_environment(url.netloc.decode(), names))  # type: ignore[attr-defined]
