"""Lends the verifier's MCP client and evidence rule to `install` and `doctor`."""

from __future__ import annotations

import contextlib
import os
from collections.abc import AsyncIterator, Iterator, Mapping
from typing import TYPE_CHECKING, Any, cast

from loromark import LoromarkError
from loromark_cli.wiring.surveying import listing_of
from loromark_server.hosts.launch import Launch
from loromark_server.setup.checkup.interface import Instruments, Wire
from loromark_verifier import verify
from loromark_verifier.targets.mcp.connection import connect, require_sdk
from loromark_verifier.targets.redaction import Redactor

if TYPE_CHECKING:
    from mcp import Client

_LEAST_SECRET_CHARACTERS = 8  # Striking out shorter words would garble the message around them.


def instruments() -> Instruments:
    require_sdk()  # Or its absence would read as a server that does not start.
    return Instruments(_session, verify)


@contextlib.contextmanager
def hiding_secrets(launch: Launch) -> Iterator[None]:
    """An error may quote a server's last words, and those may quote what its entry gave it."""
    try:
        yield
    except LoromarkError as error:
        values = (word.partition("=")[2] if word.startswith("-") else word for word in launch.given)
        redact = Redactor(
            each for each in values if len(each) >= _LEAST_SECRET_CHARACTERS and not _is_path(each)
        )
        raise type(error)(redact(error.fact), redact(error.hint)) from None


def _is_path(text: str) -> bool:
    return os.path.exists(text) or (os.path.isabs(text) and os.path.isdir(os.path.dirname(text)))


@contextlib.asynccontextmanager
async def _session(launch: Launch) -> AsyncIterator[_Session]:
    with hiding_secrets(launch):
        async with connect(launch.upstream, env=launch.env) as client:
            yield _Session(client)


class _Session:
    def __init__(self, client: Client) -> None:
        self._client = client

    async def listing(self, meta: Mapping[str, Any] | None = None) -> list[Wire]:
        if meta is None:
            return await listing_of(self._client)
        page = await self._client.list_tools(meta=cast(Any, meta))
        return [tool.model_dump(by_alias=True) for tool in page.tools]

    async def call(self, tool: str, arguments: Mapping[str, Any]) -> Wire:
        from mcp.shared.exceptions import ConnectionClosedError, MCPError, RequestTimeoutError

        try:
            result = await self._client.call_tool(tool, dict(arguments))
        except (ConnectionClosedError, RequestTimeoutError):
            raise
        except MCPError as refusal:
            return {"isError": True, "code": refusal.code, "message": refusal.message}
        return result.model_dump(mode="json", by_alias=True, exclude_none=True)
