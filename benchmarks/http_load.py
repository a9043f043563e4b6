"""Raw MCP clients that cost little, so that they take little from what is measured."""

from __future__ import annotations

import asyncio
import itertools
import json
import subprocess
from typing import Any

import httptools

SESSIONS, SESSIONLESS = "2025-11-25", "2026-07-28"
ANSWER_SECONDS = 60

_ENVELOPE = {
    "io.modelcontextprotocol/protocolVersion": SESSIONLESS,
    "io.modelcontextprotocol/clientCapabilities": {},
}


class Client:
    def __init__(self, revision: str) -> None:
        self._revision = revision
        self._ids = itertools.count(1)

    async def echoes(self, text: str) -> bool:
        """Make one call, and tell whether the answer was this call's."""
        number = next(self._ids)
        params: dict[str, Any] = {"name": "echo", "arguments": {"text": text}}
        if self._revision == SESSIONLESS:
            params["_meta"] = _ENVELOPE
        body = await self._post({"id": number, "method": "tools/call", "params": params})
        answer, _ = json.JSONDecoder().raw_decode(body, body.index("{"))
        return (answer["id"], answer["result"]["content"][0]["text"]) == (number, text)

    async def open(self) -> None:
        raise NotImplementedError

    async def _shake_hands(self) -> None:
        about = {"name": "bench", "version": "1"}
        hello = {"protocolVersion": SESSIONS, "capabilities": {}, "clientInfo": about}
        await self._post({"id": 0, "method": "initialize", "params": hello})
        await self._post({"method": "notifications/initialized"})

    async def _post(self, message: dict[str, Any]) -> str:
        raise NotImplementedError


class Host(Client):
    """Talks to a program on its standard input and output, one call at a time."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        super().__init__(SESSIONS)
        assert process.stdin and process.stdout  # noqa: PT018
        self._input, self._output = process.stdin, process.stdout
        self._opened = False

    async def open(self) -> None:
        if not self._opened:
            self._opened = True
            await self._shake_hands()

    async def _post(self, message: dict[str, Any]) -> str:
        self._input.write(json.dumps({"jsonrpc": "2.0", **message}).encode() + b"\n")
        self._input.flush()
        return self._output.readline().decode() if "id" in message else ""


class Connection(Client, asyncio.Protocol):
    """One connection, and in the older revision one session."""

    def __init__(self, port: int, revision: str) -> None:
        super().__init__(revision)
        self._port = port
        self._transport: asyncio.Transport | None = None
        self._headers = {
            "Host": f"127.0.0.1:{port}",
            "Accept": "application/json, text/event-stream",
            "Content-Type": "application/json",
            "MCP-Protocol-Version": revision,
        }

    async def open(self) -> None:
        """Connect afresh, since a server closes a connection that waited for its next turn."""
        self.close()
        self._parser = httptools.HttpResponseParser(self)
        loop = asyncio.get_running_loop()
        self._transport, _ = await loop.create_connection(lambda: self, "127.0.0.1", self._port)
        if self._revision == SESSIONLESS:
            self._headers |= {"Mcp-Method": "tools/call", "Mcp-Name": "echo"}
        elif "Mcp-Session-Id" not in self._headers:
            await self._shake_hands()

    def close(self) -> None:
        if self._transport is not None:
            self._transport.close()

    async def _post(self, message: dict[str, Any]) -> str:
        assert self._transport is not None
        body = json.dumps({"jsonrpc": "2.0", **message})
        lines = "".join(f"{name}: {value}\r\n" for name, value in self._headers.items())
        self._body, self._done = b"", asyncio.get_running_loop().create_future()
        head = f"POST /mcp HTTP/1.1\r\n{lines}Content-Length: {len(body)}\r\n\r\n"
        self._transport.write((head + body).encode())
        async with asyncio.timeout(ANSWER_SECONDS):
            await self._done
        return self._body.decode()

    def data_received(self, data: bytes) -> None:
        self._parser.feed_data(data)

    def on_header(self, name: bytes, value: bytes) -> None:
        if name.lower() == b"mcp-session-id":
            self._headers["Mcp-Session-Id"] = value.decode()

    def on_body(self, piece: bytes) -> None:
        self._body += piece

    def on_message_complete(self) -> None:
        self._done.set_result(None)
