"""The hosted bridge finds out with its client which revision the upstream is on."""

import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from mcp import Client

from tests.server.http.clients import ENVELOPE, NEW, HttpClient, call, encode, request, value_of
from tests.server.http.services import (
    HERE,
    LEAPING_LOROMARK,
    PLAIN_SERVER,
    Service,
    eventually,
)

OLD_SERVER = [sys.executable, "-S", HERE / "old_server.py"]
DISCOVER = request("server/discover", {"_meta": ENVELOPE})


@pytest.mark.anyio
@pytest.mark.parametrize("manner", ["-32601", "-32602", "lists old revisions", "exits"])
async def test_one_place_and_one_lock_do_for_clients_that_try_both(serve, tmp_path, manner):
    upstream = [*OLD_SERVER, tmp_path / "lock", manner]
    with Service(*serve, "--http", 0, "--max-sessions", 1, "--", *upstream) as bridge:
        for _ in range(2):
            async with Client(bridge.url) as client:
                assert client.protocol_version == "2025-06-18"
                assert (await client.list_tools()).tools == []
        assert "BlockingIOError" not in bridge.log


@pytest.mark.parametrize("manner", ["-32602", "exits"])
def test_an_old_servers_refusal_is_a_400_whatever_is_asked_first(serve, tmp_path, manner):
    with (
        Service(*serve, "--http", 0, "--", *OLD_SERVER, tmp_path / "lock", manner) as bridge,
        HttpClient(bridge.url) as client,
    ):
        for first in (DISCOVER, request("tools/list", {"_meta": ENVELOPE})):
            assert client.post(first).status_code == 400
        assert client.initialize().handshake["serverInfo"]["name"] == "old"


def test_silence_becomes_a_refusal(profile, tmp_path):
    command = [*LEAPING_LOROMARK, "serve", "--profile", profile, "--http", 0]
    with (
        Service(*command, "--", *OLD_SERVER, tmp_path / "lock", "ignores") as bridge,
        HttpClient(bridge.url) as client,
        ThreadPoolExecutor() as pool,
    ):
        asking = pool.submit(client.post, DISCOVER)
        eventually((tmp_path / "lock").exists)
        eventually(lambda: asking.done() or bridge.leap_an_hour())
        response = asking.result()
        assert (response.status_code, response.json()["id"]) == (400, DISCOVER["id"])
        with HttpClient(bridge.url) as again:
            assert again.initialize().handshake["serverInfo"]["name"] == "old"


@pytest.fixture(scope="module")
def bridge(serve):
    with Service(*serve, "--http", 0, "--", *PLAIN_SERVER) as service:
        yield service


@pytest.fixture
def fresh(bridge, request):
    """A caller with a process of its own, which has listed nothing."""
    with HttpClient(bridge.url, {"Authorization": request.node.name.encode().hex()}) as client:
        yield client


@pytest.mark.parametrize(
    ("arguments", "headers", "agree"),
    [
        ({"region": "eu"}, [("mcp-param-REGION", "eu")], True),
        ({"region": "é"}, [("Mcp-Param-Region", "=?base64?w6k=?=")], True),
        ({"region": None}, [("Mcp-Param-Unknown", "a")], True),
        ({"page": {"size": 42}}, [("Mcp-Param-Size", "42.0")], True),
        ({"region": "eu"}, [("Mcp-Param-Region", "us")], False),
        ({"region": "eu"}, [], False),
        ({}, [("Mcp-Param-Region", "eu")], False),
        ({"region": ["eu"]}, [("Mcp-Param-Region", "eu")], False),
        ({"region": "42"}, [("Mcp-Param-Region", "42.0")], False),
        ({"page": {"size": 42}}, [("Mcp-Param-Size", "43")], False),
        ({"region": "eu, us"}, [("Mcp-Param-Region", "eu"), ("Mcp-Param-Region", "us")], False),
    ],
    ids=ascii,
)
def test_a_call_runs_only_if_its_headers_agree_with_its_body(fresh, arguments, headers, agree):
    routing = {"MCP-Protocol-Version": NEW, "Mcp-Method": "tools/call", "Mcp-Name": "regional"}
    body = encode(call("regional", arguments, meta=ENVELOPE))
    sent = [*(fresh.headers | routing).items(), *headers]
    response = fresh.web.post(fresh.url, content=body, headers=sent)
    if agree:
        assert value_of(response.json()) == arguments
    else:
        assert (response.status_code, response.json()["error"]["code"]) == (400, -32020)
        assert "regional" not in str(fresh.ask(call("received", meta=ENVELOPE)))


def test_the_tools_are_listed_once_and_again_when_they_have_changed(fresh):
    for tool in ("echo", "echo", "add_tool", "echo"):
        fresh.ask(call(tool, meta=ENVELOPE))
    seen = [m["method"][6:] for m in value_of(fresh.ask(call("received", meta=ENVELOPE)))]
    assert seen == ["list", "call", "call", "call", "list", "call"]


@pytest.mark.parametrize("method", ["tasks/get", "tasks/update", "tasks/cancel"])
def test_a_task_must_be_named_in_its_header(fresh, method):
    message = request(method, {"taskId": "t-1", "_meta": ENVELOPE})
    codes = [fresh.ask(message, {"Mcp-Name": name})["error"]["code"] for name in ("t-1", "t-2")]
    assert codes == [-32601, -32020]


def test_a_session_cannot_slip_past_a_gateway_under_the_headers_of_2026(fresh):
    claimed = {"MCP-Protocol-Version": NEW, "Mcp-Method": "tools/call", "Mcp-Name": "echo"}
    assert fresh.initialize().ask(call("count"), claimed)["error"]["code"] == -32020
