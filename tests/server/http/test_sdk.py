"""The official client and the official server, with each HTTP mode between them."""

import anyio
import pytest
from mcp import Client, StdioServerParameters
from mcp.client.sse import sse_client

from loromark.scheme.answer import read_answer
from tests.server.http import clients
from tests.server.http.clients import ENVELOPE, HELLO, NEW, OLD, Host, HttpClient, call
from tests.server.http.services import PATIENCE, PLAIN_SERVER, SDK_SERVER, Service
from tests.support.programs import free_port

pytestmark = pytest.mark.anyio


@pytest.fixture(scope="module")
def targets(serve, sdk_server):
    """For each mode, what to give the client."""

    def over_stdio(url):
        return StdioServerParameters(command=serve[0], args=[*map(str, serve[1:]), "--url", url])

    with (
        Service(*serve, "--http", 0, "--url", sdk_server.url) as proxy,
        Service(*serve, "--http", 0, "--", *SDK_SERVER) as bridge,
    ):
        yield {
            "proxy": lambda: proxy.url,
            "proxy, older transport": lambda: sse_client(f"{proxy.origin}/sse"),
            "stdio over HTTP": lambda: bridge.url,
            "HTTP over stdio": lambda: over_stdio(sdk_server.url),
            "older transport over stdio": lambda: over_stdio(f"{sdk_server.origin}/sse"),
        }


@pytest.mark.parametrize(
    ("target", "mode", "revision"),
    [
        ("proxy", "auto", NEW),
        ("proxy", "legacy", OLD),
        ("proxy, older transport", "legacy", OLD),
        ("stdio over HTTP", "auto", NEW),
        ("stdio over HTTP", "legacy", OLD),
        ("HTTP over stdio", "auto", NEW),
        ("HTTP over stdio", "legacy", OLD),
        ("older transport over stdio", "auto", OLD),
    ],
)
async def test_calls_progress_cancellation_and_probes(targets, mark, target, mode, revision):
    with anyio.fail_after(PATIENCE):
        async with Client(targets[target](), mode=mode) as client:
            assert client.protocol_version == revision
            await client.list_tools()
            assert await text_of(client, "regional", region="Århus") == "Århus"
            await check_progress_stays_with_its_call(client)
            await check_cancellation(client)
            if revision == NEW:
                async with client.listen(tools_list_changed=True) as changes:
                    await client.call_tool("change_tools", {})
                    assert type(await anext(changes)).__name__ == "ToolsListChanged"

            probe = mark.trigger()
            steps = read_answer(await text_of(client, "echo", text=probe.text))
            assert [step.arguments for step in steps] == [b.arguments for b in mark.route(probe)]
            context = {"loromark/context": {"probe": probe.text, "step": 0}}
            assert len((await client.list_tools(meta=context)).tools) == 1


async def text_of(client, tool, **arguments):
    return (await client.call_tool(tool, arguments)).content[0].text


async def check_progress_stays_with_its_call(client):
    heard = {"a": [], "b": []}

    async def report(name):
        async def note(progress, total, message):
            heard[name].append(message)

        await client.call_tool("report", {"text": name}, progress_callback=note)

    async with anyio.create_task_group() as group:
        for name in heard:
            group.start_soon(report, name)
    assert heard == {"a": ["a"] * 3, "b": ["b"] * 3}


async def check_cancellation(client):
    with anyio.CancelScope() as scope:

        async def give_up(*_):
            scope.cancel()

        await client.call_tool("hold", {}, progress_callback=give_up)
    while await text_of(client, "holding") != "0":
        await anyio.sleep(0.02)


async def test_a_new_client_falls_back_to_an_old_server_behind_the_bridge(serve):
    with Service(*serve, "--http", 0, "--", *PLAIN_SERVER) as bridge:
        async with Client(bridge.url) as client:
            assert client.protocol_version == OLD
            seen = (await client.call_tool("received", {})).structured_content["value"]
            assert seen[0]["method"] == "initialize"


def test_a_tool_that_was_never_listed_still_gets_its_headers(serve, sdk_server):
    with Host(*serve, "--url", sdk_server.url) as host:
        answer = host.ask(call("regional", {"region": "north"}, meta=ENVELOPE))
        assert answer["result"]["content"][0]["text"] == "north"


def test_the_servers_own_slash_redirect_leads_back_to_the_proxy(targets):
    url = targets["proxy"]()
    with HttpClient(url + "/") as client:
        response = client.post(clients.request("initialize", HELLO))
        assert (response.status_code, response.headers["Location"]) == (307, url)


def test_the_servers_own_size_limit_is_what_the_client_sees(targets, sdk_server):
    too_large = call("echo", {"text": "x" * 20_000_000}, meta=ENVELOPE)
    with HttpClient(sdk_server.url) as direct, HttpClient(targets["proxy"]()) as proxied:
        responses = [direct.post(too_large), proxied.post(too_large)]
    assert [(r.status_code, r.text) for r in responses] == [(413, responses[0].text)] * 2


def test_oauth_discovery_names_the_proxy_and_a_probe_needs_a_token(serve, mark):
    port = free_port()
    with (
        Service(*serve, "--http", 0, "--url", f"http://127.0.0.1:{port}/mcp") as proxy,
        Service(*SDK_SERVER, port, proxy.url),
        HttpClient(proxy.url) as client,
    ):
        probe = call("echo", {"text": mark.trigger().text}, meta=ENVELOPE)
        refusal = client.post(probe)
        assert refusal.status_code == 401
        document = refusal.headers["WWW-Authenticate"].split('resource_metadata="')[1].split('"')[0]
        assert document.startswith(proxy.origin)
        assert client.web.get(document).json()["resource"] == proxy.url
        answer = client.ask(probe, {"Authorization": "Bearer let-me-in"})
        assert read_answer(answer["result"]["content"][0]["text"])
