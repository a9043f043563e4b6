"""Makes an HTTP upstream behave as a stdio one does: one connection that lasts.

A stdio host never sees a 404, so when the upstream forgets the session we shake hands again for it.
"""

from __future__ import annotations

import asyncio
from dataclasses import replace

from loromark_server.http.remote.inbox import Inbox
from loromark_server.http.remote.old_sse import OldSession
from loromark_server.http.remote.streamable import Post, StreamableSession
from loromark_server.http.remote.web import RemoteError, SessionLostError, Web
from loromark_server.http.wire import mirror, rpc

# For a handshake or a notification. An ordinary request may take as long as the host will wait.
PROMPT_SECONDS = 60

# The refusals of `initialize` that the specification takes as a sign of the older transport.
_MAYBE_OLD_TRANSPORT = (400, 404, 405)
_INITIALIZED = {"jsonrpc": "2.0", "method": "notifications/initialized"}

Session = StreamableSession | OldSession


class Client:
    def __init__(self, http: Web, inbox: Inbox) -> None:
        self._web = http
        self._inbox = inbox
        self._session: Session = StreamableSession(http, inbox)
        self._handshake = asyncio.Lock()
        self._hello = b""  # The host's `initialize`.

    @property
    def shook_hands(self) -> bool:
        return bool(self._hello)

    async def send(self, post: Post) -> None:
        """Returns when the message was delivered and, if it is a request, answered."""
        message = post.message
        if isinstance(message, dict) and rpc.is_sessionless(message):
            await self._send_sessionless(post, message)
        elif rpc.member(message, "method") == "initialize":
            async with self._handshake:
                self._hello = post.line
                await self._open_session(post, own=False)
        elif rpc.response_id(message) is not None:  # The handshake itself may be waiting for it.
            await self._exchange(self._session, post)
        else:
            await self._send_in_session(post)

    async def close(self) -> None:
        await self._session.close()
        await self._web.close()

    async def _send_in_session(self, post: Post) -> None:
        async with self._handshake:
            session = self._session
        try:
            await self._exchange(session, post)
        except SessionLostError:
            async with self._handshake:
                if self._session is session:
                    await self._renew_session()
            await self._exchange(self._session, post)
        if rpc.member(post.message, "method") == _INITIALIZED["method"]:
            self._session.listen()

    async def _renew_session(self) -> None:
        hello = rpc.replace_member(self._hello, ["id"], rpc.new_alias())
        await self._open_session(Post(hello, rpc.parse(hello)), own=True)
        await self._exchange(self._session, Post(rpc.encode(_INITIALIZED), _INITIALIZED))
        self._session.listen()

    async def _open_session(self, hello: Post, *, own: bool) -> None:
        session: Session = StreamableSession(self._web, self._inbox)
        try:
            answer = await self._exchange(session, hello, own=own)
        except RemoteError as refusal:
            if refusal.status not in _MAYBE_OLD_TRANSPORT:
                raise
            session, answer = await self._open_old_session(hello, own, refusal)
        session.agree(rpc.member(answer, "result", "protocolVersion"))
        self._session.abandon()
        self._session = session

    async def _open_old_session(
        self, hello: Post, own: bool, refusal: RemoteError
    ) -> tuple[OldSession, rpc.Message | None]:
        session = OldSession(self._web, self._inbox)
        try:
            return session, await self._exchange(session, hello, own=own)
        except RemoteError as error:
            session.abandon()
            raise (refusal if error.status in _MAYBE_OLD_TRANSPORT else error) from None

    async def _send_sessionless(self, post: Post, message: rpc.Message) -> None:
        try:
            await self._exchange_mirrored(post, message)
        except RemoteError as error:
            if error.error["code"] != rpc.HEADER_MISMATCH or message["method"] != "tools/call":
                raise
            # The host had the tool's schema from a cache, so we never saw which headers it wants.
            await rpc.list_all_tools(message, self._ask_for_ourselves)
            await self._exchange_mirrored(post, message)

    async def _exchange_mirrored(
        self, post: Post, message: rpc.Message, *, own: bool = False
    ) -> rpc.Message | None:
        headers = mirror.mirrored_headers(message, self._inbox.tool_headers.of(message) or {})
        session = StreamableSession(self._web, self._inbox)
        return await self._exchange(session, replace(post, mirrored=headers), own=own)

    async def _ask_for_ourselves(self, request: rpc.Message) -> rpc.Message | None:
        return await self._exchange_mirrored(Post(rpc.encode(request), request), request, own=True)

    async def _exchange(
        self, session: Session, post: Post, *, own: bool = False
    ) -> rpc.Message | None:
        request_id = rpc.request_id(post.message)
        method = rpc.member(post.message, "method")
        patient = isinstance(post.message, list) or (
            request_id is not None and method != "initialize"
        )
        try:
            async with asyncio.timeout(None if patient else PROMPT_SECONDS):
                if request_id is None:
                    await session.post(post, None)
                    return None
                with self._inbox.expecting(request_id, own=own) as answer:
                    await session.post(post, answer)
                    return answer.result()
        except TimeoutError:
            raise RemoteError(f"no answer from {self._web.origin}: timed out") from None
