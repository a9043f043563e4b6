"""The client's side of Streamable HTTP, with a session or without."""

from __future__ import annotations

import asyncio
import contextlib
from dataclasses import dataclass, field

import httpx2

from loromark_server.http.remote import web
from loromark_server.http.remote.inbox import Answer, Inbox
from loromark_server.http.remote.web import OnSent, RemoteError, SessionLostError, Web
from loromark_server.http.wire import mirror, rpc

SESSION_HEADER = "Mcp-Session-Id"
RETRY_SECONDS = 1.0
MIN_RETRY_SECONDS = 0.05  # Whatever the upstream asks for, we do not spin.
MAX_RETRY_SECONDS = 30.0
# Resumptions in a row that bring nothing new, after which a request is given up.
MAX_FRUITLESS_RESUMPTIONS = 5
# A stream should end after its answer, which frees its connection for the next request.
STREAM_END_SECONDS = 0.25

POST_HEADERS = {
    "Accept": f"application/json, {web.EVENT_STREAM}",
    "Content-Type": "application/json",
}


@dataclass
class Post:
    """One message for the upstream."""

    line: bytes
    message: object
    on_sent: OnSent | None = None
    # Set for a sessionless request, and then sent in place of the session's headers.
    mirrored: dict[str, str] = field(default_factory=dict)


@dataclass
class _Bookmark:
    """Where to take up a stream again, and when."""

    last_event: str = ""
    delay: float = RETRY_SECONDS


class StreamableSession:
    def __init__(self, http: Web, inbox: Inbox) -> None:
        self._web = http
        self._inbox = inbox
        self._headers: dict[str, str] = {}
        self._listener: asyncio.Task[None] | None = None

    async def post(self, post: Post, answer: Answer | None) -> None:
        """Send the message and, if it is a request, read until its answer has come."""
        headers = POST_HEADERS | (post.mirrored or self._headers)
        bookmark = _Bookmark()
        request = self._web.request("POST", self._web.url, headers, post.line, post.on_sent)
        try:
            async with request as response:
                if rpc.member(post.message, "method") == "initialize":
                    self._keep_header(SESSION_HEADER, response.headers.get(SESSION_HEADER))
                if not web.is_event_stream(response):
                    await self._read_document(response, answer)
                elif answer is not None or isinstance(post.message, list):
                    await self._read_events(response, bookmark, answer)
        except RemoteError as error:
            if SESSION_HEADER in headers and _says_session_is_lost(error):
                raise SessionLostError(str(error), error.status, error.body) from None
            if not (bookmark.last_event or (answer and answer.done())):
                raise
        if answer is not None:
            await self._resume(bookmark, answer)

    def agree(self, version: object) -> None:
        self._keep_header(mirror.VERSION, version)

    def listen(self) -> None:
        """Open the stream on which the upstream speaks unasked."""
        self._listener = self._listener or asyncio.create_task(self._listen())

    def abandon(self) -> None:
        if self._listener:
            self._listener.cancel()

    async def close(self) -> None:
        self.abandon()
        if SESSION_HEADER in self._headers:
            with contextlib.suppress(RemoteError):
                async with self._web.request("DELETE", self._web.url, self._headers):
                    pass

    def _keep_header(self, name: str, value: object) -> None:
        if isinstance(value, str) and value.isascii() and value.isprintable():
            self._headers[name] = value

    async def _listen(self) -> None:
        bookmark, failures = _Bookmark(), 0
        while True:
            try:
                await self._get(bookmark, None)
                failures = 0
            except RemoteError as error:
                if 400 <= error.status < 500 and error.status not in (408, 409, 429):
                    return  # It offers no such stream, or the next request will renew the session.
                failures = min(failures + 1, 10)
            await asyncio.sleep(min(bookmark.delay * 2**failures, MAX_RETRY_SECONDS))

    async def _resume(self, bookmark: _Bookmark, answer: Answer) -> None:
        fruitless = 0
        while not answer.done():
            before = bookmark.last_event
            if not before or fruitless == MAX_FRUITLESS_RESUMPTIONS:
                raise RemoteError(f"{self._web.origin} ended its response without an answer")
            await asyncio.sleep(bookmark.delay)
            try:
                await self._get(bookmark, answer)
                fruitless = 0
            except RemoteError as error:
                if 400 <= error.status < 500:
                    raise
                fruitless = fruitless + 1 if bookmark.last_event == before else 0

    async def _get(self, bookmark: _Bookmark, answer: Answer | None) -> None:
        headers = {"Accept": web.EVENT_STREAM, **self._headers}
        if bookmark.last_event:
            headers["Last-Event-ID"] = bookmark.last_event
        async with self._web.request("GET", self._web.url, headers) as response:
            await self._read_events(response, bookmark, answer)

    async def _read_events(
        self, response: httpx2.Response, bookmark: _Bookmark, answer: Answer | None
    ) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(None) as limit:
                async for event in web.events(response):
                    if event.id.isascii() and event.id.isprintable():
                        bookmark.last_event = event.id.strip() or bookmark.last_event
                    if event.retry is not None:
                        seconds = min(event.retry, MAX_RETRY_SECONDS * 1000) / 1000
                        bookmark.delay = max(seconds, MIN_RETRY_SECONDS)
                    if event.event == "message":
                        await self._inbox.deliver(event.data.encode())
                    if answer and answer.done() and limit.when() is None:
                        limit.reschedule(asyncio.get_running_loop().time() + STREAM_END_SECONDS)

    async def _read_document(self, response: httpx2.Response, answer: Answer | None) -> None:
        body = await web.read_document(response)
        message = rpc.parse(body)
        if isinstance(message, list) or rpc.response_id(message) is not None:
            await self._inbox.deliver(body, message)
        if answer and not answer.done():
            reason = f"{self._web.origin} did not answer in JSON-RPC; is the URL's path right?"
            raise RemoteError(reason, body=body)


def _says_session_is_lost(error: RemoteError) -> bool:
    # The specification says 404. Servers made from the TypeScript SDK's examples say 400.
    return error.status == 404 or (error.status == 400 and b"session" in error.body.lower())
