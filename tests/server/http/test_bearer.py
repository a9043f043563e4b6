"""The hosted bridge, locked with a bearer token."""

import pytest

from loromark import InputError
from loromark_server.http import serving
from loromark_server.http.hosted.bearer import BearerLock
from loromark_server.http.steerer import Steerer
from loromark_server.http.wire.address import Origin
from tests.server.http.clients import ENVELOPE, HELLO, HttpClient, call, messages, request, value_of
from tests.server.http.marks import shop_mark
from tests.server.http.services import PLAIN_SERVER, Service, children_of
from tests.server.http.test_hosted import WITH_LOGS

TOKEN = "0f3a-only-for-this-test"
KEY = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(scope="module")
def bridge(serve):
    command = [*serve, "--http", 0, "--bearer-env", "DOOR", "--", *PLAIN_SERVER]
    with Service(*command, env={"DOOR": f"{TOKEN}\r\n"}) as service:
        yield service
        assert TOKEN not in service.log


@pytest.mark.parametrize(
    "sent", [None, "Bearer", TOKEN, f"Basic {TOKEN}", f"Bearer {TOKEN}0", f"Bearer {TOKEN[:-1]}"]
)
def test_without_the_token_nothing_starts_and_no_probe_is_answered(bridge, mark, sent):
    before = children_of(bridge.process.pid)
    question = call(*mark.trigger(carrier="question").call, meta=ENVELOPE)
    with HttpClient(bridge.url, sent and {"Authorization": sent}) as client:
        for message in (request("initialize", HELLO), call("echo", meta=ENVELOPE), question):
            response = client.post(message)
            assert response.status_code == 401
            assert response.headers["WWW-Authenticate"].startswith("Bearer")
    assert set(children_of(bridge.process.pid)) <= set(before)


def test_every_request_of_a_session_needs_it(bridge):
    with HttpClient(bridge.url, {"Authorization": f"bearer  {TOKEN}"}) as client:
        only_the_id = {"Mcp-Session-Id": client.initialize().headers["Mcp-Session-Id"]}
        for method in ("POST", "GET", "DELETE"):
            assert client.web.request(method, bridge.url, headers=only_the_id).status_code == 401
        assert TOKEN not in str(value_of(client.ask(call("process"))))
        assert client.web.options(bridge.url).status_code == 200


def test_callers_who_share_the_token_do_not_get_each_others_logs(bridge):
    with HttpClient(bridge.url, KEY) as first, HttpClient(bridge.url, KEY) as second:
        first.ask(call("echo", meta=ENVELOPE))
        (answer,) = messages(second.post(call("test_tool_with_logging", meta=WITH_LOGS)))
        assert "result" in answer


def test_the_owner_is_told_that_the_token_hides_licensees(bridge):
    assert "licensees cannot be told apart" in bridge.log


@pytest.mark.parametrize("value", [None, " ", "two words", "pässword"])
def test_a_token_that_cannot_be_used_is_refused_and_not_shown(monkeypatch, value):
    if value is not None:
        monkeypatch.setenv("DOOR", value)
    with pytest.raises(InputError) as raised:
        BearerLock.from_environment("DOOR")
    assert not [word for word in ("DOOR", "words", "ssword") if word in str(raised.value)]
    assert raised.value.hint


@pytest.mark.parametrize(
    ("host", "variable", "warns"),
    [("0.0.0.0", None, True), ("::", None, True), ("0.0.0.0", "DOOR", False), ("::1", None, False)],
)
def test_listening_beyond_loopback_without_it_is_warned_of(
    monkeypatch, capsys, host, variable, warns
):
    monkeypatch.setenv("DOOR", TOKEN)
    serving.choose_lock(variable, Origin("http", host, 8080), Steerer(shop_mark()))
    assert ("--bearer-env" in capsys.readouterr().err) == warns
