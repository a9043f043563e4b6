"""HTTP requests to the upstream, with the owner's headers. Every failure is a RemoteError."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import AsyncIterator, Callable, Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import urljoin

import httpx2

import loromark
from loromark.errors import InputError
from loromark.printable import printable
from loromark_common import redirects
from loromark_common.routing import Router, proxy_for, trusted_context
from loromark_server.http.remote.direct import DirectTransport
from loromark_server.http.wire import rpc
from loromark_server.http.wire.address import Origin, describe, upstream_origin
from loromark_server.http.wire.dialer import CONNECT_SECONDS, Dialer
from loromark_server.http.wire.pipes import LineTooLongError

MAX_ERROR_BYTES = 64 * 1024
_REMEMBERED_HEADS = 64
EVENT_STREAM = "text/event-stream"

# Called once a request has been written, so that the next one cannot overtake it.
OnSent = Callable[[], None]


class RemoteError(Exception):
    """A message was not delivered or not answered. `status` is that of a refusal over HTTP."""

    def __init__(self, reason: str, status: int = 0, body: bytes = b"") -> None:
        super().__init__(reason)
        self.status = status
        self.body = body
        # The upstream's own JSON-RPC error, where it gave one, says more than we can.
        given = rpc.member(rpc.parse(body), "error")
        usable = isinstance(rpc.member(given, "code"), int) and "message" in given
        self.error = given if usable else {"code": rpc.INTERNAL_ERROR, "message": reason}


class SessionLostError(RemoteError):
    """The upstream no longer knows the session, so it did not run the request."""


class Web:
    def __init__(self, url: str, headers: Mapping[str, str]) -> None:
        self.url = url
        self.origin = upstream_origin(url)
        self.reached = False
        try:
            self._client = _make_client(httpx2.URL(url), self.origin)
        except (httpx2.InvalidURL, ValueError, ImportError, OSError) as error:
            raise InputError(
                f"cannot set up a connection to {self.origin}: {describe(error)}",
                "check the URL, and the variables HTTPS_PROXY, ALL_PROXY and SSL_CERT_FILE",
            ) from None
        self._client.headers.update([(k.encode(), v.encode()) for k, v in headers.items()])
        self._model = functools.lru_cache(_REMEMBERED_HEADS)(self._build_model)

    @contextlib.asynccontextmanager
    async def request(
        self,
        method: str,
        url: str,
        headers: Mapping[str, str],
        body: bytes | None = None,
        on_sent: OnSent | None = None,
    ) -> AsyncIterator[httpx2.Response]:
        """A successful response, to be read as a stream."""

        async def trace(step: str, _: dict[str, Any]) -> None:
            if on_sent and step.endswith("send_request_body.complete"):
                on_sent()

        try:
            request = self._build(method, _parsed(url), headers, body)
            request.extensions["trace"] = trace
            response = await redirects.follow(self._client, request)
            async with contextlib.aclosing(response):
                self.reached = True
                if moved := response.next_request:
                    self.resolve(url, str(moved.url))
                    if moved.method == method:
                        raise RemoteError(f"{self.origin} redirects in a circle")
                if not response.is_success:
                    raise await self._refusal(response)
                yield response
        except (httpx2.HTTPError, httpx2.InvalidURL) as error:
            raise RemoteError(f"no answer from {self.origin}: {describe(error)}") from None

    def resolve(self, base: str, reference: str) -> str:
        """A URL that the upstream named. The owner's headers go to no other origin."""
        try:
            url = urljoin(base, reference)
        except ValueError:
            url = ""
        if (origin := Origin.of(url)) != self.origin:
            raise RemoteError(
                f"{self.origin} points to {origin or 'an invalid URL'}, which is another origin; "
                "give that URL to --url if you trust it"
            )
        return url

    async def close(self) -> None:
        await self._client.aclose()

    def _build(
        self, method: str, url: httpx2.URL, headers: Mapping[str, str], body: bytes | None
    ) -> httpx2.Request:
        """Merging the headers is a fifth of a call's cost, and only cookies make them differ."""
        if body is None or self._client.cookies:
            return self._client.build_request(method, url, headers=headers, content=body)
        lines, extensions = self._model(url, tuple(headers.items()))
        sized = [*lines, (b"Content-Length", b"%d" % len(body))]
        stream = httpx2.ByteStream(body)
        return httpx2.Request(method, url, headers=sized, stream=stream, extensions=extensions)

    def _build_model(
        self, url: httpx2.URL, headers: tuple[tuple[str, str], ...]
    ) -> tuple[list[tuple[bytes, bytes]], dict[str, Any]]:
        model = self._client.build_request("GET", url, headers=headers)
        model.headers.pop("content-length", None)
        return model.headers.raw, model.extensions

    async def _refusal(self, response: httpx2.Response) -> RemoteError:
        status = response.status_code
        reason = f"{self.origin} answered HTTP {status} {printable(response.reason_phrase, 80)}"
        if status in (401, 403):
            reason += "; give it a valid credential with --header 'Authorization: Bearer ${TOKEN}'"
        return RemoteError(reason, status, await _read(response, MAX_ERROR_BYTES))


def is_event_stream(response: httpx2.Response) -> bool:
    return response.headers.get("content-type", "").lower().startswith(EVENT_STREAM)


def events(response: httpx2.Response) -> httpx2.EventSource:
    if not is_event_stream(response):
        raise RemoteError("the upstream offers no event stream", HTTPStatus.METHOD_NOT_ALLOWED)
    return httpx2.EventSource(response, max_event_size=rpc.MAX_BRIDGED_BYTES)


async def read_document(response: httpx2.Response) -> bytes:
    body = await _read(response, rpc.MAX_BRIDGED_BYTES)
    if len(body) > rpc.MAX_BRIDGED_BYTES:
        raise RemoteError(str(LineTooLongError()))
    return body


async def _read(response: httpx2.Response, limit: int) -> bytes:
    body = bytearray()
    async for piece in response.aiter_bytes():
        body += piece
        if len(body) > limit:
            break
    return bytes(body)


_parsed = functools.lru_cache(httpx2.URL)


def _make_client(url: httpx2.URL, origin: Origin) -> httpx2.AsyncClient:
    router = Router()
    mounts = {}
    if proxy_for(url) is None:
        tls = trusted_context() if origin.scheme == "https" else None
        mounts[f"{origin.scheme}://"] = DirectTransport(Dialer(origin, tls))
    else:
        router.transport(url)  # Faulty settings are refused at the start.
    return httpx2.AsyncClient(
        auth=httpx2.BasicAuth(url.username, url.password) if url.userinfo else None,
        headers={"User-Agent": f"loromark/{loromark.__version__}"},
        timeout=httpx2.Timeout(None, connect=CONNECT_SECONDS),
        transport=router,
        mounts=mounts,
    )
