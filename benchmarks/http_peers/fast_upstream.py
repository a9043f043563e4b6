"""An upstream that only echoes, so quickly that a long run keeps the proxy itself busy."""

import asyncio
import json
import sys
from typing import Any, cast

import httptools
import uvloop

HEAD = b"HTTP/1.1 %b\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"


def result_of(method: str, params: dict[str, Any]) -> dict[str, Any]:
    if method == "tools/call":
        return {"content": [{"type": "text", "text": params["arguments"]["text"]}]}
    if method == "tools/list":
        return {"tools": [{"name": "echo", "inputSchema": {"type": "object"}}]}
    about = {"capabilities": {"tools": {}}, "serverInfo": {"name": "fast", "version": "1"}}
    return {"protocolVersion": params.get("protocolVersion"), **about}


class Echo(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._parser = httptools.HttpRequestParser(self)
        self._body = b""

    def data_received(self, data: bytes) -> None:
        self._parser.feed_data(data)

    def on_body(self, piece: bytes) -> None:
        self._body += piece

    def on_message_complete(self) -> None:
        call, self._body = json.loads(self._body or "{}"), b""
        if "id" not in call:
            self._transport.write(HEAD % (b"202 Accepted" if call else b"405 Not Allowed", 0))
            return
        result = result_of(call["method"], call.get("params", {}))
        body = json.dumps({"jsonrpc": "2.0", "id": call["id"], "result": result}).encode()
        self._transport.write(HEAD % (b"200 OK", len(body)) + body)


async def main(port: int) -> None:
    server = await asyncio.get_running_loop().create_server(Echo, "127.0.0.1", port)
    await server.serve_forever()


uvloop.run(main(int(sys.argv[1])))
