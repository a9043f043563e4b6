"""The reverse proxy passes on what it is given. Each test plays both client and upstream."""

import gzip
import json
import select
import socket
import threading

import h11
import pytest

from tests.server.http.services import LEAPING_LOROMARK, Service, eventually
from tests.server.http.sockets import Client, Upstream
from tests.support.programs import free_port

MEBIBYTE = 1 << 20
CALL = b'{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"a"}}'


def test_the_callers_auth_header_and_every_other_reach_the_upstream_as_spelt(client, upstream):
    sent = [
        ("Authorization", "Bearer abc"),
        ("x-CUSTOM", "one"),
        ("Last-Event-ID", "41"),
        ("x-CUSTOM", "two"),
        ("X-Empty", ""),
        ("X-Name", "Zoë"),
    ]
    client.request("/mcp?a=%2F&b=+", [f"{name}: {value}" for name, value in sent], CALL)
    _, request = upstream.next_request()
    host, length = ("Host", f"127.0.0.1:{upstream.port}"), ("Content-Length", str(len(CALL)))
    assert request.headers == [host, *sent, length]
    assert (request.head.target, request.body) == (b"/mcp?a=%2F&b=+", CALL)


def test_status_reason_and_headers_come_back_with_nothing_added(client, upstream):
    client.request()
    headers = ["Set-Cookie: a=1", "server: theirs", "Set-Cookie: b=2"]
    upstream.next_request()[0].respond(b"short", headers, "418 Quite Unusual")
    response = client.response()
    assert (response.status, response.head.reason) == (418, b"Quite Unusual")
    assert [": ".join(pair) for pair in response.headers] == [*headers, "Content-Length: 5"]


def test_hop_by_hop_headers_stop_here(client, upstream):
    hop = ["Connection: X-Hop", "X-Hop: 1", "Keep-Alive: timeout=5", "Proxy-Authorization: a"]
    client.request(headers=[*hop, "TE: trailers"])
    end, request = upstream.next_request()
    end.respond(headers=hop)
    assert [name for name, _ in request.headers] == ["Host"]
    assert [name for name, _ in client.response().headers] == ["Content-Length"]


@pytest.mark.parametrize(
    "body",
    [
        b'{"id":9007199254740993, "x":1.10,"y":1e400 ,"y":"\\u00e9"}\n',
        b'{"id":"1","method":"tools/call","params":{"arguments":{"a":"%s"}}}'
        % b"3f2504e0-4f89-41d3-9a0c-0305e82c3301",
        b"\xff\xfe not JSON \x00",
        b"",
    ],
    ids=["numbers and repeated keys", "a UUID that is no probe", "not JSON", "empty"],
)
def test_bodies_are_never_encoded_again(client, upstream, body):
    client.request(body=body)
    end, request = upstream.next_request()
    end.respond(body)
    assert (request.body, client.response().body) == (body, body)


def test_www_authenticate_keeps_its_parameters_and_discovery_documents_pass(client, upstream):
    path = "/.well-known/oauth-protected-resource/mcp"
    challenge = (
        f'Bearer realm="a", scope="b c", error="invalid_token", resource_metadata="https://x{path}"'
    )
    client.request(body=CALL)
    upstream.next_request()[0].respond(b"{}", [f"WWW-Authenticate: {challenge}"], "401 No")
    response = client.response()
    assert (response.status, response.header("WWW-Authenticate")) == (401, challenge)

    client.request(path)
    end, request = upstream.next_request()
    end.respond(b'{"resource": "https://x/mcp"}')
    assert request.head.target == path.encode()
    assert client.response().body == b'{"resource": "https://x/mcp"}'


def test_the_session_id_passes_both_ways_and_delete_ends_it(client, upstream):
    client.request(body=CALL)
    upstream.next_request()[0].respond(b"{}", ["Mcp-Session-Id: s-1"])
    assert client.response().header("Mcp-Session-Id") == "s-1"

    client.request(headers=["Mcp-Session-Id: s-1"], method="DELETE")
    end, request = upstream.next_request()
    end.send(b"HTTP/1.1 204 No Content\r\n\r\n")
    assert (request.head.method, request.header("Mcp-Session-Id")) == (b"DELETE", "s-1")
    assert client.response().headers == []


def test_no_session_is_demanded_and_no_request_added_and_one_connection_serves(client, upstream):
    for number in range(100):
        body = json.dumps({"id": number, "method": "tools/list" if number else "initialize"})
        client.request(body=body.encode())
        end, request = upstream.next_request()
        end.respond(request.body)
        assert client.response().body == body.encode()
    assert upstream.heard_nothing()
    assert len(upstream.ends) < 5  # One, unless the machine stalled for seconds.


def test_a_new_client_never_gets_a_connection_that_the_upstream_may_be_closing(proxy, upstream):
    with Client(proxy.port) as first, Client(proxy.port) as second:
        for client in (first, second):
            client.request(body=CALL)
            upstream.next_request()[0].respond(b"fine")
            assert client.response().body == b"fine"
    assert [end.was_closed() for end in upstream.ends] == [True, True]


def test_events_are_not_held_until_the_stream_ends(client, upstream, proxy):
    client.request(body=CALL)
    stream, _ = upstream.next_request()
    stream.start_stream()
    assert client.response_head().status == 200
    stream.send_chunk(question := b"id: 1\r\ndata: may I?\r\n\r\n")
    assert client.read_exactly(len(question)) == question

    with Client(proxy.port) as second:
        second.request(body=b"you may")
        end, reply = upstream.next_request()
        end.respond(status="202 Accepted")
        assert (reply.body, second.response().status) == (b"you may", 202)
    stream.send_chunk(b"data: done\n\n")
    stream.send_chunk(b"")
    assert client.read_rest() == b"data: done\n\n"


def test_a_character_split_over_two_reads_and_unusual_line_ends_survive(client, upstream):
    event = "data: 🦜 \u2028 \u2029 \x85\n\n".encode()
    client.request()
    stream, _ = upstream.next_request()
    stream.start_stream()
    client.response_head()
    for piece in (event[:8], event[8:]):
        stream.send_chunk(piece)
        assert client.read_exactly(len(piece)) == piece


def test_an_idle_stream_outlasts_every_time_out_but_an_idle_connection_does_not(profile):
    command = [*LEAPING_LOROMARK, "serve", "--profile", profile, "--http", 0]
    with (
        Upstream() as upstream,
        Service(*command, "--url", upstream.url) as proxy,
        Client(proxy.port) as idle,
        Client(proxy.port) as trickling,
        Client(proxy.port) as listening,
        Client(proxy.port) as waiting,
    ):
        trickling.send(b"GET /mcp HTTP/1.1\r\nHo")
        waiting.request(body=CALL)
        slow, _ = upstream.next_request()
        listening.request()
        stream, _ = upstream.next_request()
        stream.start_stream()
        assert listening.response_head().status == 200  # Before any event.

        proxy.leap_an_hour()
        assert idle.was_closed()
        assert trickling.was_closed()
        stream.send_chunk(b"data: late\n\n")
        assert listening.read_exactly(12) == b"data: late\n\n"
        slow.respond(b"late")
        assert waiting.response().body == b"late"
        upstream.hang_up()


@pytest.mark.parametrize(
    ("location", "headers", "expected"),
    [
        ("{upstream}/mcp/?a=1", [], "{proxy}/mcp/?a=1"),
        ("http://LOCALHOST:{port}/mcp/", [], "{proxy}/mcp/"),
        ("//127.0.0.1:{port}/mcp/", [], "{proxy}/mcp/"),
        ("{upstream}/mcp/", ["X-Forwarded-Proto: https"], "https://{host}/mcp/"),
        ("/mcp/", [], "/mcp/"),
        ("https://login.example/?to={upstream}", [], "https://login.example/?to={upstream}"),
        ("{upstream}0/mcp", [], "{upstream}0/mcp"),
    ],
)
def test_a_redirect_is_passed_on_and_never_leads_around_the_proxy(
    client, upstream, proxy, location, headers, expected
):
    names = {"upstream": upstream.origin, "proxy": proxy.origin}
    names |= {"port": upstream.port, "host": client.host}
    client.request("/mcp", headers, CALL)
    end, _ = upstream.next_request()
    end.respond(headers=[f"Location: {location.format(**names)}"], status="307 Moved")
    response = client.response()
    assert (response.status, response.header("Location")) == (307, expected.format(**names))


@pytest.mark.parametrize(
    ("coding", "body"),
    [("gzip", gzip.compress(CALL)), ("br", b"\x8b\x00\x80{}\x03")],
    ids=["gzip", "br"],
)
def test_a_body_and_its_content_encoding_stay_together(client, upstream, coding, body):
    headers = [f"Accept-Encoding: {coding}", f"Content-Encoding: {coding}"]
    client.request(headers=headers, body=body)
    end, request = upstream.next_request()
    end.respond(body, headers[1:])
    response = client.response()
    assert (request.header("Accept-Encoding"), request.body) == (coding, body)
    assert (response.header("Content-Encoding"), response.body) == (coding, body)


@pytest.mark.parametrize("streaming", [False, True], ids=["before the head", "mid-stream"])
def test_a_client_that_goes_away_closes_the_upstream_request(client, upstream, streaming):
    client.request(body=CALL)
    end, _ = upstream.next_request()
    if streaming:
        end.start_stream()
        client.response_head()
    client.socket.close()
    assert end.was_closed()


@pytest.mark.parametrize("size", [65 * 1024, MEBIBYTE, MEBIBYTE + 1, 20 * MEBIBYTE])
def test_large_messages_pass_whole_both_ways(client, upstream, size):
    body = (b"0123456789abcdef-" * (size // 17 + 1))[:size]
    threading.Thread(target=client.request, kwargs={"body": body}).start()
    end, request = upstream.next_request()
    threading.Thread(target=end.respond, args=[request.body]).start()
    assert client.response().body == body


def bytes_accepted(connection, limit=256 * MEBIBYTE):
    """How much can be sent before the other side stops taking it."""
    sent = 0
    while sent < limit and select.select([], [connection], [], 0.3)[1]:
        sent += connection.send(bytes(MEBIBYTE))
    return sent


def test_a_slow_reader_gives_back_pressure_in_both_directions(client, upstream):
    client.request(headers=[f"Content-Length: {1 << 40}"], method="POST")
    assert bytes_accepted(client.socket) < 64 * MEBIBYTE
    end, _ = upstream.next_head()
    end.send(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n" % (1 << 40))
    assert bytes_accepted(end.socket) < 64 * MEBIBYTE
    end.socket.close()


def test_a_refusal_reaches_a_client_that_is_still_uploading(client, upstream):
    upload = threading.Thread(target=client.request, kwargs={"body": bytes(20 * MEBIBYTE)})
    upload.start()
    upstream.next_head()[0].respond(b"too much", status="413 Too Large")
    upload.join()
    assert client.response().body == b"too much"


def test_a_chunked_request_passes_but_its_trailer_does_not_become_a_header(client, upstream):
    client.request(headers=["Transfer-Encoding: chunked"], method="POST")
    client.send(b"3;x=y\r\nabc\r\n2\r\nde\r\n0\r\nAuthorization: late\r\n\r\n")
    _, request = upstream.next_request()
    assert (request.body, request.header("Authorization")) == (b"abcde", None)


def test_a_request_may_come_byte_by_byte(client, upstream):
    for byte in b"POST /mcp HTTP/1.1\r\nHost: localhost\r\nA: b c\r\nContent-Length: 2\r\n\r\n{}":
        client.send(bytes([byte]))
    _, request = upstream.next_request()
    assert (request.head.target, request.header("A"), request.body) == (b"/mcp", "b c", b"{}")


def test_pipelined_requests_are_answered_in_order(client, upstream):
    one = b"POST /%d HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1\r\n%b\r\nx"
    last = one % (2, b"Connection: close\r\n")
    client.send(one % (0, b"") + one % (1, b"") + last[:-1])
    for number in range(3):
        client.send(last[-1:] if number == 2 else b"")
        end, request = upstream.next_request()
        end.respond(request.head.target)
        assert client.response().body == b"/%d" % number
    assert client.was_closed()


def test_an_offer_of_h2c_as_java_makes_it_loses_no_body(client, upstream):
    offer = ["Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAEAAEAA"]
    for _ in range(2):
        client.request(headers=offer, body=CALL)
        end, request = upstream.next_request()
        end.respond(b"fine")
        assert ([name for name, _ in request.headers], request.body) == (
            ["Host", "Content-Length"],
            CALL,
        )
        assert client.response().body == b"fine"


def test_expect_continue_is_answered_once_and_early_hints_pass(client, upstream):
    client.request(headers=["Expect: 100-continue", "Content-Length: 2"], method="POST")
    assert client.response_head().status == 100
    client.send(b"{}")
    end, _ = upstream.next_request()
    end.send(b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n")
    end.respond(b"fine")
    assert client.response_head().status == 103
    assert client.response().body == b"fine"


@pytest.mark.parametrize(("method", "status"), [("HEAD", 200), ("GET", 304)])
def test_a_response_with_a_length_but_no_body_does_not_hang(client, upstream, method, status):
    for _ in range(2):
        client.request(method=method)
        upstream.next_request()[0].send(b"HTTP/1.1 %d A\r\nContent-Length: 9\r\n\r\n" % status)
        assert client.response(method).header("Content-Length") == "9"


def test_http_1_0_works_on_either_side(client, upstream):
    client.send(b"GET /mcp HTTP/1.0\r\nHost: localhost\r\n\r\n")
    end, _ = upstream.next_request()
    end.send(b"HTTP/1.0 200 OK\r\n\r\nuntil the end")
    end.socket.shutdown(socket.SHUT_WR)
    response = client.response()
    assert (response.header("Transfer-Encoding"), response.body) == (None, b"until the end")


def test_a_response_with_bare_line_feeds_passes(client, upstream):
    client.request()
    upstream.next_request()[0].send(b"HTTP/1.1 200 OK\nA: b\nContent-Length: 2\n\n{}")
    response = client.response()
    assert (response.header("A"), response.body) == ("b", b"{}")


def test_a_client_that_half_closes_still_gets_a_prompt_answer(proxy, upstream):
    def body_received():  # A stalled machine may miss the proxy's short wait.
        with Client(proxy.port) as client:
            client.request(body=CALL)
            client.socket.shutdown(socket.SHUT_WR)
            if heard := upstream.next_head(1):
                heard[0].respond(b"fine")
            with client.socket.makefile("rb") as response:
                return response.read().endswith(b"Connection: close\r\n\r\nfine")

    eventually(body_received)


def test_a_stream_that_is_cut_short_does_not_look_complete(client, upstream):
    client.request()
    end, _ = upstream.next_request()
    end.start_stream()
    end.send_chunk(b"data: a")
    end.socket.close()
    with pytest.raises(h11.RemoteProtocolError):
        client.response()


@pytest.mark.parametrize("reply", [b"", b"SSH-2.0\r\n", b"HTTP/1.1 101 Up\r\nA: b\r\n\r\nxyz\r\n"])
def test_an_upstream_that_speaks_no_http_gives_502_and_no_second_try(client, upstream, reply):
    client.request(body=CALL)
    end, _ = upstream.next_request()
    end.send(reply)
    end.socket.close()
    response = client.response()
    assert (response.status, json.loads(response.body)["id"]) == (502, 7)
    assert upstream.heard_nothing()


def test_an_upstream_that_is_down_gives_502_and_its_url_stays_secret(serve):
    url = f"http://owner:hunter2@127.0.0.1:{free_port()}/hunter2/mcp?key=hunter2"
    with Service(*serve, "--http", 0, "--url", url) as proxy, Client(proxy.port) as client:
        for _ in range(20):
            client.request(body=CALL)
            response = client.response()
            assert response.status == 502
        assert 1 <= proxy.log.count("connection refused") < 5
        assert "hunter2" not in proxy.log + response.body.decode()
