"""Connects the official SDK's client to an MCP server, and says plainly why when it cannot."""

from __future__ import annotations

import importlib.metadata
import logging
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import httpx2

from loromark.credentials import expand_headers
from loromark.errors import InputError, UnreachableError, first_cause
from loromark.profile import Upstream
from loromark_verifier.targets.mcp.sign_in import SignIn
from loromark_verifier.targets.patience import Patience, TimedOutError
from loromark_verifier.targets.program.process import Child
from loromark_verifier.targets.redaction import Redactor, request_secrets
from loromark_verifier.targets.web.customer import parse_url

if TYPE_CHECKING:
    from mcp import Client
    from mcp_types import Tool

    from loromark_verifier.targets.mcp.transports import McpCustomer, Observer, Transport

# An old server may ignore the SDK's first message, which alone costs 10 s.
DEFAULT_TIMEOUT = 30.0
MAX_LISTING_PAGES = 100
_LEAST_SDK = (2, 4)
_NOT_MCP = "check that it is an MCP server; over HTTP the path is often /mcp"

# Without a handler Python prints the SDK's log, with tracebacks and a server's raw text.
for _name in ("mcp", "client"):
    logging.getLogger(_name).addHandler(logging.NullHandler())


def require_sdk() -> None:
    found = importlib.metadata.version("mcp")
    if tuple(int(part) for part in found.split(".")[:2] if part.isdigit()) < _LEAST_SDK:
        raise InputError(
            f"this command needs mcp 2.4 or later, and this environment has mcp {found}",
            "upgrade mcp, or give the command its own environment: `uv tool install PATH_OR_URL`",
        )


@asynccontextmanager
async def connect(
    upstream: Upstream,
    *,
    timeout: float = DEFAULT_TIMEOUT,
    env: Mapping[str, str] | None = None,
    observe: Observer = lambda line, ours: None,
    patience: Patience | None = None,
    peer: Child | McpCustomer | None = None,
    options: Mapping[str, Any] = MappingProxyType({}),
) -> AsyncIterator[Client]:
    """A client of a server of any revision, over stdio, streamable HTTP or HTTP+SSE.

    `timeout` bounds the handshake, and each request too unless the caller does that with its own
    `patience`. `env` is a command's exact environment. `observe` sees each message as a line of
    JSON. `peer` is from `reach`, and `options` are the SDK client's. Results are neither cached
    nor checked against output schemas. An SDK error that leaves the block becomes an
    UnreachableError, or an InputError where credentials were refused.
    """
    require_sdk()
    from mcp import Client

    from loromark_verifier.targets.mcp.transports import observed

    def client(transport: Transport) -> Client:
        return Client(
            observed(transport, observe),
            read_timeout_seconds=None if patience else timeout,
            validate_tool_results=False,
            cache=None,
            **options,
        )

    peer = peer or reach(upstream, env, patience)
    waiting = patience or (Patience() if isinstance(peer, Child) else peer.patience)
    try:
        with waiting.limit(timeout, peer.name) as lift:
            async with AsyncExitStack() as stack:
                if isinstance(peer, Child):
                    ready = await _enter_stdio(stack, client, peer)
                else:
                    ready = await _enter_http(stack, client, peer.url, peer)
                lift()
                yield ready
    except Exception as error:
        raise _explain(first_cause(error), peer, timeout) from None


def other_mode(client: Client) -> str:
    """The client's `mode` for the other kind of revision: with a handshake, or without."""
    from mcp_types.version import MODERN_PROTOCOL_VERSIONS as MODERN

    return "legacy" if client.protocol_version in MODERN else MODERN[-1]


async def list_tools(client: Client) -> list[Tool]:
    """Every page of the server's tools."""
    tools: list[Tool] = []
    cursor = None
    for _ in range(MAX_LISTING_PAGES):
        page = await client.list_tools(cursor=cursor)
        tools += page.tools
        # An empty cursor is a valid one, though some servers end every list with it.
        if page.next_cursor is None or page.next_cursor == cursor == "":
            return list({tool.name: tool for tool in tools}.values())
        cursor = page.next_cursor
    raise UnreachableError(
        f"the server's list of tools does not end within {MAX_LISTING_PAGES} pages", _NOT_MCP
    )


def reach(
    upstream: Upstream,
    env: Mapping[str, str] | None = None,
    patience: Patience | None = None,
    *,
    hidden: Collection[str] = (),
    sign_in: SignIn | None = None,
) -> Child | McpCustomer:
    """The process or the HTTP client through which a server is reached, not yet started."""
    require_sdk()
    from loromark_verifier.targets.mcp.transports import McpCustomer

    if upstream.url is None:
        return Child(upstream.command, upstream.cwd, env, hidden)
    url, headers = parse_url(upstream.url), expand_headers(upstream.headers)
    if url.userinfo or "authorization" in map(str.lower, headers):
        sign_in = None  # A credential that was given and refused is an error.
    redact = Redactor(request_secrets(upstream.url, headers), sign_in.secrets if sign_in else ())
    return McpCustomer(url, headers, redact, patience or Patience(), sign_in)


async def _enter_stdio(
    stack: AsyncExitStack, client: Callable[[Transport], Client], peer: Child
) -> Client:
    from mcp.shared.exceptions import ConnectionClosedError

    from loromark_verifier.targets.mcp.transports import over_stdio

    try:
        return await stack.enter_async_context(client(over_stdio(peer)))
    except Exception as error:
        if not isinstance(first_cause(error), ConnectionClosedError):
            raise
    # A strict old server exits when its first message is anything but `initialize`.
    old = client(over_stdio(peer))
    old.mode = "legacy"
    return await stack.enter_async_context(old)


async def _enter_http(
    stack: AsyncExitStack, client: Callable[[Transport], Client], url: httpx2.URL, peer: McpCustomer
) -> Client:
    from loromark_verifier.targets.mcp.transports import over_http, over_sse

    await stack.enter_async_context(peer)
    try:
        return await stack.enter_async_context(client(over_http(url, peer)))
    except Exception as first:
        if not peer.may_be_sse:
            raise
        old = client(over_sse(url, peer))
        old.mode = "legacy"
        try:
            return await stack.enter_async_context(old)
        except Exception:
            raise first from None


def _explain(error: BaseException, peer: Child | McpCustomer, timeout: float) -> BaseException:
    from mcp.shared.exceptions import ConnectionClosedError, MCPError, RequestTimeoutError
    from pydantic import ValidationError

    if isinstance(error, RequestTimeoutError):
        return TimedOutError(peer.name, timeout)
    if isinstance(peer, Child):
        if isinstance(error, ConnectionClosedError):
            return peer.exited()
    elif isinstance(network := error.__cause__ or error, httpx2.HTTPError):
        return peer.network_error(network)
    elif isinstance(error, MCPError) and peer.rejection is not None:
        return peer.rejection
    if isinstance(error, MCPError):
        words = peer.redact.quote(error.message)
        hint = "try again later" if isinstance(error, ConnectionClosedError) else _NOT_MCP
        return UnreachableError(f"the request to {peer.name} failed: {words}", hint)
    # The SDK raises RuntimeError for a revision or a kind of result that it does not know.
    if isinstance(error, ValidationError | RuntimeError):
        fact = f"{peer.name} sent a reply that is not valid MCP"
        if isinstance(error, ValidationError) and (place := error.errors()[0]["loc"]):
            fact += f": see its `{peer.redact.quote('.'.join(map(str, place)))}`"
        return UnreachableError(fact, _NOT_MCP)
    return error
