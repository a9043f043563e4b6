"""A stdio upstream served over HTTP."""

import json
import re
import signal

import pytest

from loromark_server.http.wire import rpc
from tests.server.http.clients import (
    ENVELOPE,
    HELLO,
    NEW,
    HttpClient,
    call,
    encode,
    messages,
    notification,
    request,
    value_of,
)
from tests.server.http.services import (
    LEAPING_LOROMARK,
    PLAIN_SERVER,
    Service,
    eventually,
    is_running,
)
from tests.server.http.sockets import Client

WITH_LOGS = ENVELOPE | {"io.modelcontextprotocol/logLevel": "info"}


@pytest.fixture(scope="module")
def bridge(serve, tmp_path_factory):
    options = {"env": {"FOO": "1", "LOROMARK_NOTE": "1"}, "cwd": tmp_path_factory.mktemp("here")}
    with Service(*serve, "--http", 0, "--", *PLAIN_SERVER, **options) as service:
        yield service


@pytest.fixture
def session(bridge):
    with HttpClient(bridge.url) as client:
        yield client.initialize()
        client.end_session()


@pytest.fixture
def sessionless(bridge, request):
    """With a credential of its own, it has a process of its own."""
    with HttpClient(bridge.url, {"Authorization": f"Bearer {request.node.name}"}) as client:
        yield client


def pid_of(client, meta=None):
    return value_of(client.ask(call("process", meta=meta)))["pid"]


def test_no_session_sees_anothers_messages_even_under_the_same_id(bridge, session):
    with HttpClient(bridge.url) as other:
        other.initialize()
        with (
            session.stream(call("hold", {"who": "a"}, id=1)) as first,
            other.stream(call("hold", {"who": "b"}, id=1)) as second,
        ):
            for who, client, stream in (("b", other, second), ("a", session, first)):
                assert next(stream)["params"]["data"] == {"who": who}
                client.ask(call("release"))
                assert [value_of(answer) for answer in stream] == [{"who": who}]
        assert pid_of(session) != pid_of(other)


def test_environment_folder_and_standard_error_pass_through(bridge, session):
    process = value_of(session.ask(call("process")))
    assert process["environment"]["FOO"] == "1"
    assert "LOROMARK_NOTE" not in process["environment"]
    assert re.search(r"/here\d+$", process["folder"])
    session.ask(call("make_noise"))
    assert "x" * 256 * 1024 in bridge.log


def test_changes_are_announced_and_the_list_is_never_stale(session):
    *during, _ = messages(session.post(call("add_tool")))
    with session.stream() as stream:
        session.ask(call("add_tool"))
        idle = [next(stream), next(stream)]
    expected = ["notifications/tools/list_changed", "notifications/resources/updated"]
    assert [m["method"] for m in during] == [m["method"] for m in idle] == expected
    assert session.ask(request("tools/list"))["result"]["tools"][-1]["name"] == "added"


def test_what_is_said_while_no_stream_is_open_waits_for_one(session):
    response = session.post(call("add_tool"), {"Accept": "application/json"})
    assert "result" in response.json()
    with session.stream() as stream:
        assert next(stream)["method"] == "notifications/tools/list_changed"


@pytest.mark.parametrize("token", [0, "a"])
@pytest.mark.parametrize("era", ["session", "sessionless"])
def test_progress_arrives_with_its_token_before_the_result(request, era, token):
    meta = {"progressToken": token} | (ENVELOPE if era == "sessionless" else {})
    message = call("test_tool_with_progress", {"seconds": 0}, meta=meta)
    response = request.getfixturevalue(era).post(message)
    *updates, answer = messages(response)
    assert [update["params"]["progressToken"] for update in updates] == [token] * 3
    assert "result" in answer


def test_a_cancellation_does_not_wait_behind_its_request_and_ends_its_response(session):
    with session.stream(call("hold", id="slow")) as slow:
        next(slow)
        assert session.post(call("echo", id="slow")).status_code == 400
        cancel = notification("notifications/cancelled", requestId="slow")
        assert session.post(cancel).status_code == 202
        assert list(slow) == []
    assert value_of(session.ask(call("received")))[-1] == cancel


def test_an_elicitation_that_reuses_the_calls_id_is_answered(session):
    with session.stream(call("test_elicitation", id=1)) as stream:
        assert next(stream)["id"] == 1
        session.post({"jsonrpc": "2.0", "id": 1, "result": {"action": "decline"}})
        assert "decline" in next(stream)["result"]["content"][0]["text"]


def test_a_batch_and_indented_json_reach_a_server_that_reads_lines(session):
    batch = [call("echo", id=1), notification("invented"), call("echo", id=2)]
    answers = messages(session.post(json.dumps(batch, indent=2).encode()))
    assert sorted(answer["id"] for answer in answers) == [1, 2]


def test_delete_ends_the_process_and_the_session(session):
    pid = pid_of(session)
    with session.stream() as stream:
        assert session.end_session().status_code == 200
        assert list(stream) == []
    eventually(lambda: not is_running(pid))
    assert session.post(request("ping")).status_code == 404


def test_a_crash_is_an_error_even_if_a_helper_keeps_the_pipe_open(session):
    helper = value_of(session.ask(call("start_helper")))
    assert "ended before it answered" in session.ask(call("crash"))["error"]["message"]
    assert session.post(request("ping")).status_code == 404
    eventually(lambda: not is_running(helper))


@pytest.mark.parametrize(
    ("body", "headers", "status", "code"),
    [
        (b"{", {}, 400, -32700),
        (b"[" * 100_000, {}, 400, -32700),
        (json.dumps(request("ping")).encode("utf-16"), {}, 400, -32700),
        (b"[]", {}, 400, -32600),
        (b'{"jsonrpc":"2.0","id":{},"method":"ping"}', {}, 400, -32600),
        (b'{"jsonrpc":"2.0","id":1,"method":"ping","params":3}', {}, 400, -32600),
        (request("ping"), {"Content-Type": "text/plain"}, 415, -32600),
        (request("ping"), {"Mcp-Session-Id": ""}, 400, -32600),
        (request("ping"), {"Origin": "http://page.example"}, 403, -32600),
        (request("ping"), {"MCP-Protocol-Version": "newest"}, 400, -32600),
        (call("echo", meta=ENVELOPE), {"Mcp-Name": "another"}, 400, -32020),
        (request("invented", {"_meta": ENVELOPE}), {}, 404, -32601),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_requests_get_errors_and_not_silence(session, body, headers, status, code):
    response = session.post(body, headers)
    assert (response.status_code, response.json()["error"]["code"]) == (status, code)
    assert session.ask(request("ping"))["result"] == {}


def test_an_oversized_message_is_refused_before_it_is_sent(bridge):
    with Client(bridge.port) as client:
        headers = ["Content-Type: application/json", f"Content-Length: {1 << 30}"]
        client.request(headers=headers, method="POST")
        assert client.response().status == 413


def test_an_allowed_page_may_read_the_session_id(session):
    page = {"Origin": "http://localhost:6274"}
    for response in (session.web.options(session.url, headers=page), session.post(b"", page)):
        assert response.headers["Access-Control-Allow-Origin"] == page["Origin"]
        assert response.headers["Access-Control-Expose-Headers"] == "Mcp-Session-Id"


def test_sessionless_callers_share_a_process_only_if_they_share_a_credential(bridge, sessionless):
    assert [value_of(sessionless.ask(call("count", meta=ENVELOPE))) for _ in range(2)] == [1, 2]
    with HttpClient(bridge.url) as anonymous:
        assert pid_of(anonymous, ENVELOPE) != pid_of(sessionless, ENVELOPE)


def test_sessionless_requests_with_one_id_get_only_their_own_messages(sessionless):
    with sessionless.stream(call("hold", {"who": "a"}, id=1, meta=WITH_LOGS)) as first:
        assert next(first)["params"]["data"] == {"who": "a"}
        # These logs could be either request's, so neither gets them.
        second = sessionless.post(call("test_tool_with_logging", id=1, meta=WITH_LOGS))
        assert [message["id"] for message in messages(second)] == [1]
        cancel = notification("notifications/cancelled", requestId=1)
        assert sessionless.post(cancel, {"MCP-Protocol-Version": NEW}).status_code == 202
        seen = value_of(sessionless.ask(call("received", meta=ENVELOPE)))
        assert {message["method"] for message in seen} == {"tools/list", "tools/call"}
        sessionless.ask(call("release", meta=ENVELOPE))
        assert [(answer["id"], value_of(answer)) for answer in first] == [(1, {"who": "a"})]


def test_a_log_that_may_be_an_earlier_callers_reaches_nobody(serve):
    def logs(client):
        *said, _ = messages(client.post(call("test_tool_with_logging", meta=WITH_LOGS)))
        return len(said)

    with (
        Service(*serve, "--http", 0, "--", *PLAIN_SERVER) as bridge,
        HttpClient(bridge.url) as anonymous,
        HttpClient(bridge.url, {"Authorization": "Bearer a"}) as known,
    ):
        anonymous.ask(request("tools/list", {"_meta": ENVELOPE}))
        assert [logs(client) for client in (anonymous, anonymous, known, known)] == [3, 0, 3, 3]
        assert "needs a credential of its own" in bridge.log


@pytest.mark.parametrize("credential", ["", "Bearer"])
def test_an_empty_credential_is_none(bridge, credential):
    with (
        HttpClient(bridge.url, {"Authorization": credential}) as one,
        HttpClient(bridge.url) as two,
    ):
        assert pid_of(one, ENVELOPE) == pid_of(two, ENVELOPE)
        assert len(list(messages(one.post(call("test_tool_with_logging", meta=WITH_LOGS))))) == 1


def test_a_sessionless_caller_that_goes_away_cancels_its_request(sessionless):
    with sessionless.stream(call("hold", meta=WITH_LOGS)) as stream:
        next(stream)

    def cancellations():
        _, held, *later = value_of(sessionless.ask(call("received", meta=ENVELOPE)))
        return [m for m in later if m["params"].get("requestId") == held["id"]]

    assert eventually(cancellations)[0]["method"] == "notifications/cancelled"


def test_giving_a_request_an_alias_changes_nothing_else():
    line = b' {"id" :1,"params":{"id":1.10,"s":"\\"id\\":2"}, "\\u0069d": [1e400] } '
    expected = b'{"id":"a","params":{"id":1.10,"s":"\\"id\\":2"},"\\u0069d":"a"}'
    assert rpc.replace_member(line, ["id"], "a") == expected


def test_processes_are_bounded_and_idle_ones_end(profile):
    limits = ["--max-sessions", 2, "--idle-timeout", 5000]
    command = [*LEAPING_LOROMARK, "serve", "--profile", profile, "--http", 0, *limits]
    with (
        Service(*command, "--", *PLAIN_SERVER) as bridge,
        HttpClient(bridge.url) as busy,
        HttpClient(bridge.url) as idle,
        HttpClient(bridge.url) as late,
        busy.initialize().stream(),
    ):
        with idle.initialize().stream():
            evicted = pid_of(idle)
            assert late.post(request("initialize", HELLO)).status_code == 503
        pid_of(busy)  # By now the bridge has seen that stream close.
        bridge.leap_an_hour()
        unused = pid_of(late.initialize())
        eventually(lambda: not is_running(evicted))

        bridge.leap_an_hour()
        assert is_running(unused)
        bridge.leap_an_hour()
        eventually(lambda: not is_running(unused))
        assert [c.post(request("ping")).status_code for c in (busy, idle, late)] == [200, 404, 404]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_no_child_or_grandchild_outlives_the_bridge(serve, number):
    launcher = ["sh", "-c", '"$@"; sleep 120', "sh", *PLAIN_SERVER]
    with Service(*serve, "--http", 0, "--", *launcher) as bridge, HttpClient(bridge.url) as client:
        pids = [pid_of(client.initialize()), value_of(client.ask(call("start_helper")))]
        with client.stream(call("slow")) as in_flight:
            bridge.process.send_signal(number)
            if number != signal.SIGKILL:
                assert "result" in next(in_flight)
                assert bridge.process.wait() == 0
        eventually(lambda: not any(map(is_running, pids)))


def test_a_server_that_exits_at_once_gives_an_error_and_no_session(serve):
    with Service(*serve, "--http", 0, "--", "false") as bridge, HttpClient(bridge.url) as client:
        response = client.post(encode(request("initialize", HELLO)))
        assert "error" in response.json()
        assert "Mcp-Session-Id" not in response.headers
        eventually(lambda: "exited with status 1" in bridge.log)
