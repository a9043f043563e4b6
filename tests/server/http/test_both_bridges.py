"""Faults that any bridge can have, each looked for in both of ours."""

import json

import pytest

from tests.server.http.clients import Host, HttpClient, call, request, value_of
from tests.server.http.services import PLAIN_SERVER, Service


@pytest.fixture(scope="module", params=["stdio upstream over HTTP", "HTTP upstream over stdio"])
def bridged(request, serve, plain_server):
    if request.param.startswith("stdio"):
        command = [*serve, "--http", 0, "--", *PLAIN_SERVER]
        with Service(*command) as bridge, HttpClient(bridge.url) as client:
            yield client.initialize()
    else:
        environment = {"PYTHONIOENCODING": "cp1252"}
        with Host(*serve, "--url", plain_server.url, env=environment) as host:
            yield host.initialize()


@pytest.fixture(scope="module")
def direct(plain_server):
    with HttpClient(plain_server.url) as client:
        yield client.initialize()


def test_no_capability_is_claimed_that_the_server_lacks(bridged, direct):
    assert bridged.handshake == direct.handshake


@pytest.mark.parametrize(
    "message",
    [request("tools/list"), call("echo", {"a": None}), request("invented/method")],
    ids=["outputSchema", "_meta and structuredContent", "an error"],
)
def test_no_field_is_lost(bridged, direct, message):
    assert bridged.ask(message) == direct.ask(message)


@pytest.mark.parametrize("id", [9007199254740993, "1", 1, 0, ""])
def test_large_integers_are_not_rounded_and_an_id_keeps_its_type(bridged, id):
    answer = bridged.ask(call("echo", {"n": 9007199254740993}, id=id))
    assert json.dumps([answer["id"], value_of(answer)]) == json.dumps([id, {"n": 9007199254740993}])


def test_emoji_and_unusual_line_ends_survive(bridged):
    arguments = {"text": "🦜 漢字 \u2028 \u2029 \x85 \r\n"}
    raw = json.dumps(call("echo", arguments), ensure_ascii=False).encode()
    assert value_of(bridged.ask(raw)) == arguments


def test_state_is_kept_and_hands_are_shaken_once(bridged):
    assert [value_of(bridged.ask(call("count"))) for _ in range(100)] == list(range(1, 101))
    methods = [message["method"] for message in value_of(bridged.ask(call("received")))]
    assert methods[:2] == ["initialize", "notifications/initialized"]
    assert methods.count("initialize") == 1
    assert methods[-100:] == ["tools/call"] * 100


@pytest.mark.parametrize("size", [65 * 1024, 1_000_000, 20_000_000])
def test_long_lines_pass(bridged, size):
    assert value_of(bridged.ask(call("echo", {"text": "x" * size}))) == {"text": "x" * size}
