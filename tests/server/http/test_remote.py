"""An HTTP upstream served over stdio, as a desktop host needs it."""

import gzip
import json
import signal
import subprocess

import pytest

from loromark.profile import Upstream as ProfileUpstream
from tests.server.http.clients import (
    ENVELOPE,
    HELLO,
    NEW,
    OLD,
    Host,
    call,
    encode,
    notification,
    request,
    value_of,
)
from tests.server.http.services import PLAIN_SERVER, Service, eventually, is_running
from tests.server.http.sockets import Upstream
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK, free_port

JSON = "Content-Type: application/json"


def result(id, **fields):
    return encode({"jsonrpc": "2.0", "id": id, "result": fields})


@pytest.fixture
def host(serve, plain_server):
    with Host(*serve, "--url", plain_server.url) as program:
        yield program.initialize()


@pytest.fixture(scope="module")
def played_host(serve, played_upstream):
    """It has not shaken hands, and its upstream is `upstream`."""
    with Host(*serve, "--url", played_upstream.url, "--header", "X-Key: secret") as program:
        yield program


def test_notifications_progress_questions_and_cancellations_all_cross(host):
    host.send(call("add_tool"))
    announced = {host.receive().get("method") for _ in range(3)} - {None}
    assert announced == {"notifications/tools/list_changed", "notifications/resources/updated"}

    host.send(call("test_tool_with_progress", {"seconds": 0}, meta={"progressToken": 0}))
    assert [host.receive()["params"]["progressToken"] for _ in range(3)] == [0, 0, 0]
    assert "result" in host.receive()

    assert host.ask(call("test_elicitation", id=1))["method"] == "elicitation/create"
    answer = host.ask({"jsonrpc": "2.0", "id": 1, "result": {"action": "decline"}})
    assert "decline" in answer["result"]["content"][0]["text"]

    host.ask(call("hold", id="slow"))
    host.send(cancel := notification("notifications/cancelled", requestId="slow"))
    assert value_of(host.ask(call("received")))[-1] == cancel


def test_a_piped_script_gets_its_answers_after_the_end_of_input(serve, plain_server):
    with Host(*serve, "--url", plain_server.url) as host:
        hello = request("initialize", HELLO, id=1)
        host.send(hello, notification("notifications/initialized"), b"", call("slow", id=2))
        assert host.finish() == 0
        assert [(m["id"], "result" in m) for m in (host.receive(), host.receive())] == [
            (1, True),
            (2, True),
        ]


def test_headers_come_from_the_profile_the_option_and_the_environment(tmp_path, upstream):
    headers = {"Authorization": "Bearer ${TOKEN}", "X-Team": "${NOT_SET}"}
    mark = seeded_mark(upstream=ProfileUpstream(url=upstream.url + "?a=1", headers=headers))
    command = [*LOROMARK, "serve", "--profile", save_mark(mark, tmp_path)]
    with Host(*command, "--header", "x-team: ${TEAM}", env={"TOKEN": "t", "TEAM": "ü"}) as host:
        host.send(request("ping"))
        _, sent = upstream.next_request()
        assert (sent.header("Authorization"), sent.header("X-Team")) == ("Bearer t", "ü")
        assert sent.head.target == b"/mcp?a=1"


def test_a_dead_session_is_renewed_after_a_restart(serve):
    with Service(*PLAIN_SERVER, 0) as first, Host(*serve, "--url", first.url) as host:
        assert value_of(host.initialize().ask(call("count"))) == 1
        first.stop()
        assert "error" in host.ask(call("count"))
        with Service(*PLAIN_SERVER, first.port):
            host.send(call("count"), call("count"))
            assert sorted(value_of(host.receive()) for _ in range(2)) == [1, 2]
            host.send(call("add_tool"))  # The new session's GET stream is open too.
            assert sum("method" in host.receive() for _ in range(3)) == 2


def test_the_session_is_named_resumed_and_ended(serve, upstream):
    with Host(*serve, "--url", upstream.url) as host:
        host.send(request("server/discover", {"_meta": ENVELOPE}))
        upstream.next_request()[0].respond(status="400 Bad")
        assert "error" in host.receive()

        host.send(request("initialize", HELLO, id=1), call("slow", id=2))
        end, hello = upstream.next_request()
        assert not [name for name, _ in hello.headers if name.lower().startswith("mcp-")]
        end.respond(result(1, protocolVersion=OLD), [JSON, "Mcp-Session-Id: s"])
        host.receive()

        end, sent = upstream.next_request()
        assert (sent.header("Mcp-Session-Id"), sent.header("MCP-Protocol-Version")) == ("s", OLD)
        end.start_stream()
        end.send_chunk(b"id: 7\nretry: 10\ndata:\n\n")
        end.socket.close()
        end, resumed = upstream.next_request()
        assert (resumed.head.method, resumed.header("Last-Event-ID")) == (b"GET", "7")
        end.start_stream()
        end.send_chunk(b'data: {"id": 2,\r\ndata: "result": {"n": 1.10}}\r\n\r\n')
        assert host.line() == b'{"id": 2, "result": {"n": 1.10}}\n'

        host.process.send_signal(signal.SIGTERM)
        end, farewell = upstream.next_request()
        end.respond()
        assert (farewell.head.method, farewell.header("Mcp-Session-Id")) == (b"DELETE", "s")
        assert host.process.wait() == 0


def test_the_headers_of_2026_are_derived_from_the_body(played_host, upstream):
    marked = {"where": {"properties": {"city": {"x-mcp-header": "City"}}}}
    marked["dry"] = {"x-mcp-header": "Dry"}
    played_host.send(request("tools/list", {"_meta": ENVELOPE}, id=1))
    tool = {"name": "é", "inputSchema": {"properties": marked}}
    upstream.next_request()[0].respond(result(1, tools=[tool]), [JSON])
    played_host.receive()

    played_host.send(call("é", {"where": {"city": "Oslo"}, "dry": True}, id=2, meta=ENVELOPE))
    end, sent = upstream.next_request()
    assert {name: value for name, value in sent.headers if name.lower().startswith("mcp-")} == {
        "MCP-Protocol-Version": NEW,
        "Mcp-Method": "tools/call",
        "Mcp-Name": "=?base64?w6k=?=",
        "Mcp-Param-City": "Oslo",
        "Mcp-Param-Dry": "true",
    }
    played_host.send(notification("notifications/cancelled", requestId=2))
    assert end.was_closed()  # That is how this revision cancels.


@pytest.mark.parametrize("method", ["tasks/get", "tasks/update", "tasks/cancel"])
def test_a_task_is_named_in_a_header(played_host, upstream, method):
    played_host.send(request(method, {"taskId": "t-1", "_meta": ENVELOPE}, id=1))
    end, sent = upstream.next_request()
    end.respond(result(1), [JSON])
    played_host.receive()
    assert sent.header("Mcp-Name") == "t-1"


@pytest.mark.parametrize(
    ("status", "headers", "body", "expected"),
    [
        ("401 No", [], b'{"error": "invalid_token"}', "--header"),
        ("500 Oops", [], b"<html>", "HTTP 500"),
        ("202 Accepted", [], b"", "did not answer in JSON-RPC"),
        ("200 OK", ["Content-Type: text/html"], b"<html>", "did not answer in JSON-RPC"),
        ("200 OK", ["Content-Type: text/event-stream"], b": bye\n\n", "without an answer"),
        ("200 OK", ["Content-Encoding: gzip"], b"not gzip", "no answer from"),
        ("400 Bad", [JSON], b'{"id":null,"error":{"code":-1,"message":"theirs"}}', "theirs"),
        ("200 OK", [JSON], b'{"id":null,"error":{"code":-1,"message":"theirs"}}', "theirs"),
    ],
)
def test_a_failure_becomes_an_error_and_not_a_hang(
    played_host, upstream, status, headers, body, expected
):
    played_host.send(request("ping", id="mine"))
    upstream.next_request()[0].respond(body, headers, status)
    answer = played_host.receive()
    assert answer["id"] == "mine"
    assert expected in answer["error"]["message"]
    assert "secret" not in played_host.log


def test_a_line_that_is_not_json_gets_a_parse_error(played_host):
    assert played_host.ask(b"hello")["error"]["code"] == -32700


def test_a_redirect_is_followed_only_within_the_origin(played_host, upstream):
    played_host.send(ping := request("ping"))
    upstream.next_request()[0].respond(headers=["Location: /mcp/"], status="307 Moved")
    end, again = upstream.next_request()
    assert (again.head.target, json.loads(again.body)) == (b"/mcp/", ping)
    with Upstream() as other:
        end.respond(headers=[f"Location: {other.url}"], status="307 Moved")
        assert "another origin" in played_host.receive()["error"]["message"]
        assert other.heard_nothing()


def test_the_environments_proxy_is_used_but_not_for_loopback(serve, upstream, plain_server):
    environment = {"http_proxy": upstream.origin, "no_proxy": ""}
    with Host(*serve, "--url", "http://mcp.invalid/mcp", env=environment) as host:
        host.send(request("ping", id=1))
        end, sent = upstream.next_request()
        end.respond(result(1), [JSON])
        assert (sent.head.target, host.receive()["result"]) == (b"http://mcp.invalid/mcp", {})
    with Host(*serve, "--url", plain_server.url, env=environment) as host:
        assert host.initialize().handshake["serverInfo"]["name"] == "plain"


def test_cookies_and_compression_work_and_one_connection_serves(played_host, upstream):
    headers = [JSON, "Content-Encoding: gzip", "Set-Cookie: replica=2"]
    for number in range(20):
        played_host.send(request("ping", id=number))
        end, sent = upstream.next_request()
        end.send(b"HTTP/1.1 103 Early Hints\r\n\r\n")
        end.respond(gzip.compress(result(number)), headers)
        assert played_host.receive()["id"] == number
    assert sent.header("Cookie") == "replica=2"
    assert len(upstream.ends) < 5  # One, unless the machine stalled for seconds.


def test_a_script_may_come_from_a_file_and_go_to_one(serve, plain_server, tmp_path):
    (tmp_path / "in").write_bytes(encode(request("initialize", HELLO, id=1)))
    with open(tmp_path / "in") as given, open(tmp_path / "out", "w") as written:
        subprocess.run([*serve, "--url", plain_server.url], stdin=given, stdout=written, check=True)
    assert json.loads((tmp_path / "out").read_text())["result"]["serverInfo"]["name"] == "plain"


def open_old_stream(upstream):
    """Play a server of 2024-11-05 up to the end of its answer to `initialize`."""
    upstream.next_request()[0].respond(status="405 No")
    stream, _ = upstream.next_request()
    stream.start_stream()
    stream.send_chunk(b"event: endpoint\ndata: /post?s=1\n\n")
    end, hello = upstream.next_request()
    assert hello.head.target == b"/post?s=1"
    end.respond(status="202 Accepted")
    stream.send_chunk(b"data: " + result(json.loads(hello.body)["id"]) + b"\n\n")
    return stream


def test_a_lost_stream_of_the_older_transport_fails_its_calls_and_is_opened_again(serve, upstream):
    with Host(*serve, "--url", upstream.url) as host:
        host.send(request("initialize", HELLO), request("ping", id=1))
        stream = open_old_stream(upstream)
        assert "result" in host.receive()
        upstream.next_request()[0].respond(status="202 Accepted")
        stream.socket.close()
        assert "error" in host.receive()

        host.send(request("ping", id=2))
        stream = open_old_stream(upstream)
        for method in ("notifications/initialized", "ping"):
            end, sent = upstream.next_request()
            end.respond(status="202 Accepted")
            assert json.loads(sent.body)["method"] == method
        stream.send_chunk(b"data: " + result(2) + b"\n\n")
        assert host.receive() == json.loads(result(2))


def test_an_unreachable_upstream_gives_errors_and_exit_code_3_and_no_secret(serve):
    with Host(*serve, "--url", f"http://me:secret@127.0.0.1:{free_port()}/secret?secret") as host:
        message = host.ask(request("initialize", HELLO))["error"]["message"]
        assert "connection refused" in message
        assert host.finish() == 3
        assert "secret" not in message + host.log


def test_the_bridge_ends_with_its_host_even_while_its_input_stays_open(serve, plain_server):
    launcher = ["sh", "-c", 'exec 3<&0; "$@" <&3 & echo $! >&2; wait', "sh"]
    with Host(*launcher, *serve, "--url", plain_server.url) as host:
        pid = int(host.initialize().log.split()[0])
        host.process.kill()
        eventually(lambda: not is_running(pid))
