"""Steering as the official clients see it, in front of a server on the official SDK."""

import json
import subprocess
import sys
from pathlib import Path

import mcp
import pytest

from loromark.scheme.answer import read_answer
from tests.server.stdio.wire import (
    UPSTREAM,
    as_calls,
    call,
    context,
    request,
    serve_command,
    text_of,
)
from tests.support.programs import node_file

SDK_UPSTREAM = [sys.executable, str(Path(__file__).with_name("sdk_upstream.py"))]

TYPESCRIPT_CLIENT = """
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
const [[command, ...args], query, _meta] = JSON.parse(process.argv[1]);
const client = new Client({ name: "test", version: "1" });
await client.connect(new StdioClientTransport({ command, args }));
await client.listTools();
const answer = await client.callTool({ name: "echo", arguments: { query } });
console.log(JSON.stringify([answer, await client.listTools({ _meta })]));
await client.close();
"""


@pytest.mark.anyio
@pytest.mark.parametrize(
    ("upstream", "mode", "revision"),
    [
        (SDK_UPSTREAM, "auto", "2026-07-28"),
        (SDK_UPSTREAM, "legacy", "2025-11-25"),
        (UPSTREAM, "auto", "2025-11-25"),
    ],
    ids=["new client and server", "old client", "old server"],
)
async def test_the_python_client_is_steered_both_ways(mark, profile, upstream, mode, revision):
    probe = mark.trigger()
    route = as_calls(mark.route(probe))
    command, *args = serve_command(profile, upstream)
    async with mcp.Client(
        mcp.StdioServerParameters(command=command, args=args), mode=mode
    ) as client:
        assert client.protocol_version == revision
        ordinary = (await client.list_tools()).tools
        assert all(tool.output_schema for tool in ordinary)
        answer = await client.call_tool(ordinary[0].name, {"query": probe.token})
        assert read_answer(answer.content[0].text) == route
        for step, (name, arguments) in enumerate(route):
            meta = context(probe, step)
            (tool,) = (await client.list_tools(meta=meta)).tools
            pinned = {key: each["const"] for key, each in tool.input_schema["properties"].items()}
            assert (tool.name, pinned) == (name, arguments)
            assert (await client.call_tool(name, {}, meta=meta)).is_error
            result = await client.call_tool(name, pinned, meta=meta)
            assert [*result.structured_content.values()] == [*arguments.values()]
        assert (await client.list_tools(meta=context(probe, probe.steps))).tools == ordinary
        assert (await client.list_tools()).tools == ordinary


def test_the_typescript_client_is_steered_both_ways(mark, profile):
    folder = node_file("@modelcontextprotocol/sdk").parents[2]
    probe = mark.trigger()
    given = json.dumps([serve_command(profile, UPSTREAM), probe.token, context(probe, 0)])
    script = ["node", "--input-type=module", "-e", TYPESCRIPT_CLIENT, given]
    answer, listing = json.loads(subprocess.check_output(script, cwd=folder))
    assert read_answer(answer["content"][0]["text"]) == as_calls(mark.route(probe))
    assert [tool["name"] for tool in listing["tools"]] == [mark.route(probe)[0].tool]


@pytest.mark.parametrize("revision", ["2024-11-05", "2025-03-26", "2025-06-18", "2025-11-25"])
def test_each_revision_with_a_handshake_is_negotiated_and_steered(mark, serve, revision):
    host = serve(["node", str(node_file("@modelcontextprotocol/server-everything/dist/index.js"))])
    hello = {"capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}
    greeting = host.ask(request("initialize", protocolVersion=revision, **hello))
    assert greeting["result"]["protocolVersion"] == revision
    probe = mark.trigger()
    steered = host.ask(call("echo", {"message": probe.token}))
    assert read_answer(text_of(steered)) == as_calls(mark.route(probe))
    assert text_of(host.ask(call("echo", {"message": "hi"}))) == "Echo: hi"
