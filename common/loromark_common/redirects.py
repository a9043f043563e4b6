"""Follows only the redirects that take a credential and a body nowhere new."""

from __future__ import annotations

import httpx2

MAX_REDIRECTS = 5


async def follow(client: httpx2.AsyncClient, request: httpx2.Request) -> httpx2.Response:
    """The response, to be read as a stream. It may be a redirect that was not followed."""
    response = await client.send(request, stream=True)
    for _ in range(MAX_REDIRECTS):
        moved = response.next_request
        if not moved or moved.method != request.method or not same_origin(request.url, moved.url):
            break
        await response.aclose()
        if "cookie" in request.headers:  # The library keeps only those from its own jar.
            moved.headers["cookie"] = request.headers["cookie"]
        response = await client.send(moved, stream=True)
    return response


def same_origin(url: httpx2.URL, other: httpx2.URL) -> bool:
    """Moving from http to https on the default ports also counts as staying."""
    upgrade = other.scheme == "https" and url.port is None
    return (url.host, url.port) == (other.host, other.port) and (
        url.scheme == other.scheme or upgrade
    )
