"""Proxies in the environment, and paging."""

import select
import socket
import socketserver
import threading

import httpx2
import mcp_types as types
import pytest
from mcp.server import Server

from loromark_common.routing import proxy_for
from tests.verifier.targets.chat_apps import chat_app
from tests.verifier.targets.shop import SCHEMA


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.lower(), raising=False)


@pytest.mark.parametrize(
    ("host", "direct"),
    [
        *((each, True) for each in ("localhost:1", "app.localhost", "127.8.0.1", "[::1]:1")),
        *((each, True) for each in ("in.corp.example", "192.0.2.7:1", "port.example:8")),
        *((each, False) for each in ("example.com", "localhost.example.com", "port.example:9")),
    ],
)
def test_loopback_and_the_listed_exceptions_go_through_no_proxy(monkeypatch, host, direct):
    monkeypatch.setenv("HTTP_PROXY", "proxy.example:3128")
    monkeypatch.setenv("NO_PROXY", "*.corp.example, 192.0.2.0/24,port.example:8")
    expected = None if direct else "http://proxy.example:3128"
    assert proxy_for(httpx2.URL(f"http://{host}")) == expected


@pytest.mark.parametrize("scheme", ["socks5", "socks"])
def test_a_suspect_is_reached_through_a_socks_proxy(probe, serve, marked, monkeypatch, scheme):
    port = httpx2.URL(serve(lambda _: chat_app(marked)).url).port
    asked = set()

    class Socks(socketserver.BaseRequestHandler):
        """Whichever name it is asked for, it connects to the suspect on loopback."""

        def handle(self):
            client = self.request
            client.recv(16)
            client.sendall(b"\5\0")
            asked.add(client.recv(300)[5:-2])
            client.sendall(b"\5\0\0\1" + bytes(6))
            with socket.create_connection(("127.0.0.1", port)) as suspect:
                while data := (ready := select.select([client, suspect], [], [])[0][0]).recv(65536):
                    (client if ready is suspect else suspect).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Socks) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{proxy.server_address[1]}")
        result = probe("--curl", "curl 'http://suspect.invalid/api?say={prompt}'")
        proxy.shutdown()
    result.assert_verified()
    assert asked == {b"suspect.invalid"}


@pytest.mark.parametrize("last_cursor", [None, ""])
def test_an_empty_cursor_leads_to_the_next_page(probe, serve, marked, last_cursor):
    async def list_tools(ctx, params):
        first = params is None or params.cursor is None
        tool = types.Tool(name="ping" if first else "search", input_schema=SCHEMA)
        return types.ListToolsResult(tools=[tool], next_cursor="" if first else last_cursor)

    async def call_tool(ctx, params):
        result = marked.request("tools/call", name=params.name, arguments=params.arguments)
        return types.CallToolResult.model_validate(result)

    paged = Server("paged", on_list_tools=list_tools, on_call_tool=call_tool)
    probe("--url", serve(lambda _: paged.streamable_http_app()).url + "/mcp").assert_verified()
