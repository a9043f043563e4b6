"""Probes over HTTP: the same routes as on stdio, and only for callers whom the upstream admits."""

import json

import pytest

from loromark.profile import Steering
from loromark.scheme.answer import read_answer
from tests.server.http.clients import (
    ENVELOPE,
    Host,
    HttpClient,
    call,
    encode,
    request,
    value_of,
)
from tests.server.http.marks import with_licensees
from tests.server.http.services import PLAIN_SERVER, Service
from tests.server.http.sockets import Client
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK, loromark

JSON = "Content-Type: application/json"
LISTING = b'{"jsonrpc":"2.0","id":5,"result":{"tools":[]}}'


def listed_route(answer):
    return [(c.tool, c.arguments) for c in read_answer(answer["result"]["content"][0]["text"])]


def route_of(mark, probe, licensee=None):
    return [(b.tool, b.arguments) for b in mark.route(probe, licensee=licensee)]


def listed_step(answer):
    (tool,) = answer["result"]["tools"]
    pinned = tool["inputSchema"]["properties"]
    return tool["name"], {name: schema["const"] for name, schema in pinned.items()}


@pytest.fixture(scope="module", params=["proxy", "bridge"])
def marked_url(request, serve, plain_server):
    upstream = ["--url", plain_server.url] if request.param == "proxy" else ["--", *PLAIN_SERVER]
    with Service(*serve, "--http", 0, *upstream) as service:
        yield service.url


@pytest.fixture
def caller(marked_url):
    with HttpClient(marked_url) as client:
        yield client.initialize()
        client.end_session()


def test_a_probe_in_the_arguments_gets_its_route_and_is_not_forwarded(caller, mark):
    probe = mark.trigger()
    answer = caller.ask(call("echo", {"text": probe.text}, id=9007199254740993))
    assert (answer["id"], listed_route(answer)) == (9007199254740993, route_of(mark, probe))
    assert probe.token not in json.dumps(caller.ask(call("received")))


def test_another_marks_probe_is_ordinary(caller):
    arguments = {"text": seeded_mark(seed=1).trigger().text}
    assert value_of(caller.ask(call("echo", arguments))) == arguments


@pytest.mark.parametrize("form", ["header", "meta"])
def test_a_forensic_context_lists_each_step_and_then_all_is_ordinary(caller, mark, form):
    probe = mark.trigger("Résumé\nof orders", steps=3)

    def list_tools(step):
        context = {"probe": probe.text, "step": step}
        if form == "header":
            return caller.ask(request("tools/list"), {"Loromark-Context": json.dumps(context)})
        return caller.ask(request("tools/list", {"_meta": {"loromark/context": context}}))

    assert [listed_step(list_tools(step)) for step in range(3)] == route_of(mark, probe)
    assert list_tools(3)["result"] == caller.ask(request("tools/list"))["result"]


@pytest.mark.parametrize("header", ["", "{", '{"probe": 1, "step": 0}', "[" * 5000])
def test_a_context_header_that_cannot_be_read_is_ignored(caller, header):
    answer = caller.ask(request("tools/list"), {"Loromark-Context": header})
    assert len(answer["result"]["tools"]) > 1


def test_a_message_past_the_size_limit_is_forwarded_uninspected(caller, mark):
    arguments = {"text": mark.trigger().text, "padding": "x" * (1 << 20)}
    assert value_of(caller.ask(call("echo", arguments))) == arguments


def test_a_probe_in_an_unknown_session_is_refused(marked_url, mark):
    with HttpClient(marked_url, {"Mcp-Session-Id": "unknown"}) as stranger:
        assert stranger.post(call("echo", {"text": mark.trigger().text})).status_code == 404


def test_a_message_that_breaks_the_inspection_is_forwarded_and_logged(
    client, upstream, proxy, mark
):
    body = b"[" * 100_000 + mark.trigger().token.encode()
    client.request(body=body)
    assert upstream.next_request()[1].body == body
    assert "could not inspect a message" in proxy.log


@pytest.fixture
def probing(client, upstream, mark):
    """A probe was sent. Gives it, with the upstream's end and the request that arrived there."""
    probe = mark.trigger()
    message = call("echo", {"text": probe.text}, id=5, meta=ENVELOPE | {"progressToken": 1})
    headers = ["Authorization: Bearer theirs", "Mcp-Method: tools/call", "Mcp-Name: echo"]
    headers += ["Mcp-Param-Text: a", "Accept-Encoding: br", "Cookie: a=1"]
    client.request("/mcp?tenant=1", headers, encode(message))
    return probe, *upstream.next_request()


def test_the_upstream_is_first_asked_for_its_tools_as_the_caller(probing, client, mark):
    probe, end, asked = probing
    listing = json.loads(asked.body)
    assert (listing["method"], listing["params"]) == ("tools/list", {"_meta": ENVELOPE})
    assert asked.head.target == b"/mcp?tenant=1"
    assert dict(asked.headers[1:]) == {
        "Authorization": "Bearer theirs",
        "Cookie": "a=1",
        "Mcp-Method": "tools/list",
        "Accept-Encoding": "identity",
        "Content-Length": str(len(asked.body)),
    }
    end.respond(LISTING, [JSON, "Access-Control-Allow-Origin: *", "Cache-Control: max-age=60"])
    response = client.response()
    assert listed_route(json.loads(response.body)) == route_of(mark, probe)
    assert response.header("Access-Control-Allow-Origin") == "*"
    assert response.header("Cache-Control") == "no-store"


@pytest.mark.parametrize(
    ("status", "body"),
    [
        (401, b"who are you?"),
        (403, LISTING),
        (307, b""),
        (200, b'{"jsonrpc":"2.0","id":5,"error":{"code":-32001,"message":"sign in"}}'),
    ],
)
def test_a_refusal_is_passed_on_in_place_of_the_route(probing, client, upstream, status, body):
    _, end, asked = probing
    refusal = body.replace(b'"id":5', b'"id":' + encode(json.loads(asked.body)["id"]))
    end.respond(refusal, [JSON, "WWW-Authenticate: Bearer"], f"{status} A")
    response = client.response()
    assert (response.status, response.body) == (status, body)
    assert response.header("WWW-Authenticate") == "Bearer"
    assert upstream.heard_nothing()


@pytest.mark.parametrize("status", ["200 Says yes to anything", "202 Will answer elsewhere"])
def test_without_a_list_the_probe_is_forwarded_and_answered_once(probing, client, upstream, status):
    probe, end, asked = probing
    assert json.loads(asked.body)["id"] != 5
    end.respond(b'{"status": "ok"}', [JSON], status)
    end, forwarded = upstream.next_request()
    end.respond(b"ok")
    assert probe.token.encode() in forwarded.body
    assert client.response().body == b"ok"


@pytest.mark.parametrize("as_stream", [False, True])
def test_the_rest_of_a_batch_is_forwarded(client, upstream, mark, as_stream):
    ping, pong = request("ping", id=6), b'[{"jsonrpc":"2.0","id":6,"result":{}}]'
    client.request(body=encode([call("echo", {"text": mark.trigger().text}, id=5), ping]))
    upstream.next_request()[0].respond(LISTING, [JSON])
    end, rest = upstream.next_request()
    assert json.loads(rest.body) == [ping]
    if as_stream:
        end.respond(b"data: " + pong + b"\n\n", ["Content-Type: text/event-stream"])
        lines = client.response().body.splitlines()
        answers = [a for line in lines if line[:5] == b"data:" for a in json.loads(line[5:])]
    else:
        end.respond(pong, [JSON])
        answers = json.loads(client.response().body)
    assert [answer["id"] for answer in answers] == [5, 6]


@pytest.mark.parametrize("admitted", [True, False])
def test_on_the_older_transport_the_answer_takes_the_lists_place(
    client, upstream, proxy, mark, admitted
):
    client.request("/v1/sse")
    stream, _ = upstream.next_request()
    stream.start_stream()
    stream.send_chunk(opening := b"event: endpoint\r\ndata: post?s=1\r\n\r\ndata: earlier\r\n\r")
    client.response_head()
    assert client.read_exactly(len(opening)) == opening

    probe = mark.trigger()
    with Client(proxy.port) as poster:
        poster.request("/v1/post?s=1", body=encode(call("echo", {"text": probe.text}, id=5)))
        upstream.next_request()[0].respond(status="202 Accepted")
        assert poster.response().status == 202
    refusal = b'{"id":5,"error":{"code":1,"message":"no"}}'
    for piece in (b"\ndata: ", LISTING if admitted else refusal, b"\r\n\r\n: after", b""):
        stream.send_chunk(piece)
    rest = client.read_rest()
    assert rest.startswith(b"\n")
    assert rest.endswith(b"\n: after")
    answer = json.loads(rest.partition(b"data: ")[2].splitlines()[0])
    if admitted:
        assert listed_route(answer) == route_of(mark, probe)
    else:
        assert answer == json.loads(refusal)


@pytest.mark.parametrize("mode", ["proxy", "bridge"])
def test_a_credential_selects_the_licensee_and_is_never_stored(tmp_path, plain_server, mode):
    owner = seeded_mark(steering=Steering(credential_header="X-Api-Key"))
    mark = with_licensees(owner, acme="key-of-acme", bolt="key-of-bolt")
    upstream = ["--url", plain_server.url] if mode == "proxy" else ["--", *PLAIN_SERVER]
    command = [*LOROMARK, "serve", "--profile", save_mark(mark, tmp_path), "--http", 0]
    probe, callers = mark.trigger(), {"key-of-acme": "acme", "key-of-bolt": "bolt", "other": None}
    with Service(*command, *upstream) as service, HttpClient(service.url) as client:
        client.initialize()
        for credential, licensee in [*callers.items(), *callers.items()]:
            answer = client.ask(call("echo", {"text": probe.text}), {"X-Api-Key": credential})
            assert listed_route(answer) == route_of(mark, probe, licensee)

    log = (tmp_path / "loromark-sightings.jsonl").read_text()
    sightings = [json.loads(line) for line in log.splitlines()]
    assert [each["licensee"] for each in sightings] == list(callers.values())
    assert len({each["credential"] for each in sightings}) == 3
    assert "key-of" not in log


def test_an_unwritable_sightings_log_does_not_disturb_steering(tmp_path, plain_server):
    mark = seeded_mark()
    (tmp_path / "loromark-sightings.jsonl").mkdir()
    command = [*LOROMARK, "serve", "--profile", save_mark(mark, tmp_path), "--http", 0]
    with Service(*command, "--url", plain_server.url) as proxy, HttpClient(proxy.url) as client:
        probe = mark.trigger()
        answer = client.initialize().ask(call("echo", {"text": probe.text}))
        assert listed_route(answer) == route_of(mark, probe)
        assert "cannot add a sighting" in proxy.log


def test_the_bridge_to_stdio_steers_and_narrows(tmp_path, plain_server):
    mark = seeded_mark(steering=Steering(narrowing=True))
    command = [*LOROMARK, "serve", "--profile", save_mark(mark, tmp_path)]
    with Host(*command, "--url", plain_server.url) as host:
        probe = mark.trigger()
        host.initialize().send(call("echo", {"text": probe.text}))
        assert host.receive()["method"] == "notifications/tools/list_changed"
        assert listed_route(host.receive()) == route_of(mark, probe)
        assert listed_step(host.ask(request("tools/list"))) == route_of(mark, probe)[0]
    assert probe.token in loromark("sightings", cwd=tmp_path).stdout
