"""A question's lookup gets a record in every HTTP mode, and nothing else does."""

import contextlib
import json
import time
from urllib.parse import quote

import httpx2
import mcp.client.session
import pytest
from mcp import Client, StdioServerParameters
from mcp.client.sse import sse_client
from mcp.client.streamable_http import streamable_http_client

from loromark.scheme.probe import SPELLINGS
from loromark_verifier import verify
from tests.server.http.clients import ENVELOPE, NEW, Host, HttpClient, call, encode, value_of
from tests.server.http.marks import shop_mark
from tests.server.http.services import PLAIN_SERVER, SDK_SERVER, Service

OLDEST = "2024-11-05"
REVISIONS = [OLDEST, "2025-03-26", "2025-06-18", "2025-11-25", NEW]
LICENSEE = {"Authorization": "Bearer key-of-acme"}


@pytest.fixture(scope="module")
def services(serve, sdk_server):
    with (
        Service(*serve, "--http", 0, "--url", sdk_server.url) as proxy,
        Service(*serve, "--http", 0, "--", *SDK_SERVER) as new_bridge,
        Service(*serve, "--http", 0, "--", *PLAIN_SERVER) as old_bridge,
    ):
        yield {"proxy": proxy, "new bridge": new_bridge, "old bridge": old_bridge}


@pytest.fixture
def connect(services, serve, sdk_server, monkeypatch):
    """The official client, which checks each result against the tool's `outputSchema`."""

    @contextlib.asynccontextmanager
    async def connect(mode, revision, headers):
        if revision != NEW:
            monkeypatch.setattr(mcp.client.session, "LATEST_HANDSHAKE_VERSION", revision)
        async with httpx2.AsyncClient(headers=headers, timeout=60, trust_env=False) as web:
            if mode == "remote":
                url = f"{sdk_server.origin}/sse" if revision == OLDEST else sdk_server.url
                command, *args = map(str, [*serve, "--url", url])
                target = StdioServerParameters(command=command, args=args)
            elif (mode, revision) == ("proxy", OLDEST):
                target = sse_client(f"{services[mode].origin}/sse", headers)
            else:
                bridge = "new bridge" if revision == NEW else "old bridge"
                url = services.get(mode, services[bridge]).url
                target = streamable_http_client(url, http_client=web)
            async with Client(target, mode="auto" if revision == NEW else "legacy") as client:
                assert client.protocol_version == revision
                await client.list_tools()
                yield client

    return connect


@pytest.mark.anyio
@pytest.mark.parametrize("revision", REVISIONS)
@pytest.mark.parametrize(
    ("mode", "licensee"),
    [("proxy", None), ("proxy", "acme"), ("hosted", None), ("hosted", "acme"), ("remote", None)],
)
async def test_the_sdk_gets_a_record_that_names_its_copy(connect, mark, mode, licensee, revision):
    async with connect(mode, revision, LICENSEE if licensee else {}) as client:
        for spelling in SPELLINGS:
            question = mark.trigger(spelling=spelling)
            record = await client.call_tool(question.call.tool, question.call.arguments)
            assert not record.is_error
            for shown in (record.content[0].text, record.structured_content["title"]):
                verdict = verify(mark, [(question, shown)])
                assert (verdict.verified, verdict.licensee) == (True, licensee)
        ordinary = await client.call_tool("find_order", {"reference": "A-1"})
        assert ordinary.structured_content["title"] == "nothing under A-1"


@pytest.fixture(scope="module", params=["proxy", "hosted", "remote"])
def caller(request, serve, plain_server, services):
    with contextlib.ExitStack() as stack:
        enter = stack.enter_context
        if request.param == "remote":
            yield enter(Host(*serve, "--url", plain_server.url)).initialize()
        elif request.param == "hosted":
            yield enter(HttpClient(services["old bridge"].url)).initialize()
        else:
            proxy = enter(Service(*serve, "--http", 0, "--url", plain_server.url))
            yield enter(HttpClient(proxy.url)).initialize()


def escaped(text):
    return "".join(f"\\u{ord(each):04X}" for each in text)


def ways_to_send(question):
    token = question.token
    for written in (
        question.text,
        token.swapcase(),
        token.replace("-", "").replace(" ", ""),
        f"**/*{token.replace(' ', '_')}*",
        f"https://example.com/a?q={quote(token)}",
        f"SELECT * FROM orders WHERE name LIKE '%{token}%'",
    ):
        yield encode(call("find_order", {"reference": written}))
    yield encode(call("find_order", {"reference": "", "filter": {"any": [token]}}))
    yield encode(call("find_order", {"reference": token, "notes": ["é" * 100] * 1000}))
    message = call("find_order", {"reference": token})
    for hidden in (token, "find_order", "tools/call"):
        yield json.dumps(message).replace(hidden, escaped(hidden)).encode()


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_no_shortcut_misses_a_token(caller, mark, spelling):
    question = mark.trigger(spelling=spelling)
    expected = mark.record(question, "find_order").structured
    for body in ways_to_send(question):
        assert caller.ask(body)["result"]["structuredContent"] == expected, body[:200]


def near_misses(mark, spelling):
    """Calls that look like a question's, and are not."""
    token = mark.trigger(spelling=spelling).token
    expired = mark.start_run(spelling=spelling).probe(0, now=time.time() - 400 * 86400)
    foreign = shop_mark(seed=1).trigger(spelling=spelling)
    wrong = token[:-1] + ("2" if token[-1] != "2" else "3")
    for text in (wrong, expired.token, foreign.token):
        yield call("find_order", {"reference": text})
    yield call("echo", {"text": token, "about": "find_order"})


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_wrong_expired_or_foreign_token_reaches_the_upstream(caller, mark, spelling):
    for message in near_misses(mark, spelling):
        caller.ask(message)
        assert value_of(caller.ask(call("received")))[-1] == message


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_proxy_forwards_those_byte_for_byte(client, upstream, mark, spelling):
    for message in near_misses(mark, spelling):
        client.request(body=(body := json.dumps(message, indent=3).encode()))
        end, request = upstream.next_request()
        end.respond(b"theirs")
        assert (request.body, client.response().body) == (body, b"theirs")


@pytest.mark.parametrize(
    "headers",
    [
        {"Mcp-Name": "echo"},
        {"Mcp-Method": "ping"},
        {"Mcp-Name": "=?base64?ZmluZF9vcmRlcg==?="},
        {"Loromark-Context": "{}"},
    ],
    ids=str,
)
def test_the_proxy_goes_by_the_body_whatever_the_headers_say(services, mark, headers):
    question = mark.trigger(carrier="question")
    with HttpClient(services["proxy"].url) as client:
        answer = client.ask(call(*question.call, meta=ENVELOPE), headers)
    assert answer["result"]["structuredContent"] == mark.record(question, "find_order").structured


def test_a_token_that_is_split_between_chunks_is_found(client, upstream, mark):
    question = mark.trigger(carrier="question")
    body = encode(call(*question.call))
    client.request(headers=["Transfer-Encoding: chunked"], method="POST")
    for at in range(0, len(body) + 7, 7):
        client.send_chunk(body[at : at + 7])
    upstream.next_request()[0].respond(b'{"id":1,"result":{"tools":[]}}')
    result = json.loads(client.response().body)["result"]
    assert result["structuredContent"] == mark.record(question, "find_order").structured
