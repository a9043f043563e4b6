"""The SDK client's transports, with bounded replies and failures that can be explained."""

from __future__ import annotations

import contextlib
import json
from collections.abc import AsyncIterator, Callable, Mapping
from http import HTTPStatus
from typing import Any, Self

import anyio
import httpx2
from anyio.abc import ByteReceiveStream, ByteSendStream, ObjectReceiveStream, ObjectSendStream
from anyio.streams.buffered import BufferedByteReceiveStream
from mcp.client.oauth import OAuthError
from mcp.client.sse import sse_client
from mcp.client.streamable_http import streamable_http_client
from mcp.shared.message import SessionMessage
from mcp_types import jsonrpc_message_adapter

from loromark.errors import LoromarkError
from loromark_verifier.targets.mcp.sign_in import SignIn
from loromark_verifier.targets.patience import MAX_REPLY_BYTES, Patience, TooLargeError
from loromark_verifier.targets.program.process import Child
from loromark_verifier.targets.redaction import Redactor
from loromark_verifier.targets.web.customer import CarriedError, Customer

Observer = Callable[[str, bool], None]  # Gets each JSON-RPC message as a line, and if it is ours.
Transport = contextlib.AbstractAsyncContextManager[tuple[Any, Any]]

_FAREWELL_SECONDS = 3.0


@contextlib.asynccontextmanager
async def over_stdio(child: Child) -> AsyncIterator[tuple[Any, Any]]:
    """The SDK's own transport buffers a line without limit, and hides the exit code."""
    arrived, incoming = anyio.create_memory_object_stream[SessionMessage]()
    outgoing, leaving = anyio.create_memory_object_stream[SessionMessage]()
    with arrived, incoming, outgoing, leaving:
        async with child.running() as (stdin, stdout), anyio.create_task_group() as tasks:
            tasks.start_soon(_read_lines, stdout, arrived, child.name)
            tasks.start_soon(_write_lines, leaving, stdin)
            yield incoming, outgoing
            tasks.cancel_scope.cancel()


async def _read_lines(
    pipe: ByteReceiveStream, messages: ObjectSendStream[SessionMessage], name: str
) -> None:
    lines = BufferedByteReceiveStream(pipe)
    async with messages:
        with contextlib.suppress(
            anyio.IncompleteRead, anyio.BrokenResourceError, anyio.ClosedResourceError
        ):
            while True:
                try:
                    line = await lines.receive_until(b"\n", MAX_REPLY_BYTES)
                except anyio.DelimiterNotFound:
                    raise TooLargeError(name) from None
                try:
                    message = _parse(line)
                except (ValueError, RecursionError):  # Many servers print a banner.
                    await anyio.lowlevel.checkpoint()
                else:
                    await messages.send(message)


def _parse(line: bytes) -> SessionMessage:
    # JavaScript sends half a surrogate pair when it cuts a string, and pydantic refuses that.
    value = json.loads(line.decode("utf-8-sig", errors="replace"))
    mended = json.dumps(value, ensure_ascii=False).encode(errors="replace")
    return SessionMessage(jsonrpc_message_adapter.validate_json(mended, by_name=False))


async def _write_lines(messages: ObjectReceiveStream[SessionMessage], pipe: ByteSendStream) -> None:
    async for message in messages:
        await pipe.send(f"{_line(message)}\n".encode())


def _line(message: SessionMessage) -> str:
    return message.message.model_dump_json(by_alias=True, exclude_unset=True)


class McpCustomer(Customer):
    """Remembers what the SDK reduces to "an error response"."""

    rejection: LoromarkError | None = None
    # Whether the last POST was turned down as an HTTP+SSE server of 2024 would.
    may_be_sse = False

    def __init__(
        self,
        url: httpx2.URL,
        headers: Mapping[str, str],
        redact: Redactor,
        patience: Patience,
        sign_in: SignIn | None,
    ) -> None:
        super().__init__(url, headers, redact, patience)
        self.url = url
        self._sign_in = sign_in
        if sign_in:
            self.identity += sign_in.identity
            sign_in.patience = patience
        if sign_in and sign_in.auth:
            self.auth = sign_in.auth

    async def send_once(self, request: httpx2.Request) -> httpx2.Response:
        if (sign_in := self._sign_in) is None:
            return await super().send_once(request)
        try:
            response = await super().send_once(request)
            may_begin = response.status_code == HTTPStatus.UNAUTHORIZED and sign_in.auth is None
            if may_begin and (auth := await sign_in.begin(self.url, response)):
                await response.aclose()
                self.auth = auth
                response = await super().send_once(request)
        except OAuthError as error:
            await sign_in.note_tokens()
            raise CarriedError(sign_in.explain(error, self.name, self.redact)) from None
        except LoromarkError as error:
            raise CarriedError(error) from None
        await sign_in.note_tokens()
        return response

    async def send(self, request: httpx2.Request, **options: Any) -> httpx2.Response:
        if request.method == "DELETE":
            with anyio.fail_after(_FAREWELL_SECONDS):
                response = await self.send_once(request)
                await response.aread()
                return response
        response = await super().send(request, **options)
        if request.method == "POST":
            self.may_be_sse = response.status_code in (400, 404, 405)
            self.rejection = None
            if not response.is_success:
                await response.aread()
                self.rejection = await self.status_error(response)
        return response

    def is_declined(self, response: httpx2.Response) -> bool:
        request = response.request
        # Servers fail these two in all sorts of ways, and the SDK does without them.
        optional = request.headers.get("mcp-method") == "server/discover" or (
            request.method == "GET" and "mcp-session-id" in request.headers
        )
        return response.status_code == 429 if optional else super().is_declined(response)


def over_http(url: httpx2.URL, customer: McpCustomer) -> Transport:
    return streamable_http_client(
        str(url), http_client=customer, max_sse_event_size=None, keep_open_on_network_error=True
    )


def over_sse(url: httpx2.URL, customer: McpCustomer) -> Transport:
    def lend(*_: Any, **__: Any) -> Any:
        return contextlib.nullcontext(customer)

    return sse_client(str(url), httpx_client_factory=lend, max_sse_event_size=None)


@contextlib.asynccontextmanager
async def observed(transport: Transport, observe: Observer) -> AsyncIterator[tuple[Any, Any]]:
    async with transport as (incoming, outgoing):
        yield _Tap(incoming, observe), _Tap(outgoing, observe)


class _Tap:
    """Either end of a transport, showing each message to an observer on its way."""

    def __init__(self, stream: Any, observe: Observer) -> None:
        self._stream = stream
        self._observe = observe

    async def send(self, message: SessionMessage) -> None:
        self._observe(_line(message), True)
        await self._stream.send(message)

    async def receive(self) -> SessionMessage | Exception:
        item: SessionMessage | Exception = await self._stream.receive()
        if isinstance(item, SessionMessage):
            self._observe(_line(item), False)
            # The SDK refuses a 2025-11-25 result that is a task, since it has no content.
            if (
                isinstance(result := getattr(item.message, "result", None), dict)
                and "task" in result
            ):
                result.setdefault("content", [])
        return item

    async def aclose(self) -> None:
        await self._stream.aclose()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> SessionMessage | Exception:
        try:
            return await self.receive()
        except anyio.EndOfStream:
            raise StopAsyncIteration from None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()
