"""The client's side of the HTTP+SSE transport of revision 2024-11-05.

One GET is the session. Its first event says where to POST, and every answer comes back on it.
"""

from __future__ import annotations

import asyncio

from loromark_server.http.remote import web
from loromark_server.http.remote.inbox import Answer, Inbox
from loromark_server.http.remote.streamable import POST_HEADERS, Post
from loromark_server.http.remote.web import RemoteError, SessionLostError, Web

ENDPOINT_SECONDS = 10


class OldSession:
    def __init__(self, http: Web, inbox: Inbox) -> None:
        self._web = http
        self._inbox = inbox
        self._endpoint: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._stream = asyncio.create_task(self._read())

    async def opened(self) -> str:
        """The URL to POST to."""
        await self._until(self._endpoint, ENDPOINT_SECONDS)
        if self._endpoint.done():
            return self._endpoint.result()
        self.abandon()
        raise self._failure()

    async def post(self, post: Post, answer: Answer | None) -> None:
        endpoint = await self.opened()
        if self._stream.done():
            raise SessionLostError(str(self._failure()))
        request = self._web.request("POST", endpoint, POST_HEADERS, post.line, post.on_sent)
        try:
            async with request as response:
                await web.read_document(response)
        except RemoteError as error:
            if error.status == 404:
                raise SessionLostError(str(error), error.status, error.body) from None
            raise
        if answer is not None:
            await self._until(answer, None)
            if not answer.done():
                raise self._failure()

    def agree(self, version: object) -> None:
        """This transport has no version header."""

    def listen(self) -> None:
        """The stream is open from the start."""

    def abandon(self) -> None:
        self._stream.cancel()

    async def close(self) -> None:
        self.abandon()

    async def _until(self, future: asyncio.Future[str] | Answer, seconds: float | None) -> None:
        await asyncio.wait(
            [future, self._stream], timeout=seconds, return_when=asyncio.FIRST_COMPLETED
        )

    def _failure(self) -> RemoteError:
        ended = self._stream.done() and not self._stream.cancelled()
        error = self._stream.result() if ended else None
        return error or RemoteError(f"the event stream of {self._web.origin} has ended")

    async def _read(self) -> RemoteError | None:
        url = self._web.url
        try:
            async with self._web.request("GET", url, {"Accept": web.EVENT_STREAM}) as response:
                async for event in web.events(response):
                    if event.event == "message":
                        await self._inbox.deliver(event.data.encode())
                    elif event.event == "endpoint" and not self._endpoint.done():
                        self._endpoint.set_result(self._web.resolve(str(response.url), event.data))
        except RemoteError as error:
            return error
        return None
