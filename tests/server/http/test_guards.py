"""Who may come in, and that a request reaches the one upstream as one request or not at all."""

import pytest

from loromark.profile import Upstream as ProfileUpstream
from loromark_server.http.guard import Guard
from loromark_server.http.wire.caller import RefusalError
from loromark_server.http.wire.head import Head
from tests.server.http.services import Service
from tests.server.http.sockets import Client, Upstream
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK, loromark


def test_a_bare_port_binds_to_loopback_and_shows_the_upstreams_path(proxy):
    assert proxy.url == f"http://127.0.0.1:{proxy.port}/mcp"


@pytest.mark.parametrize(
    ("host", "headers", "status"),
    [
        ("rebound.example", [], 421),
        ("localhost.rebound.example", [], 421),
        ("localhost@rebound.example", [], 400),
        ("localhost", ["Host: rebound.example"], 400),
        ("localhost", ["Origin: http://page.example"], 403),
        ("localhost", ["Origin: null"], 403),
        ("localhost", ["Origin: http://localhost", "Origin: http://page.example"], 403),
        ("localhost", ["Origin: http://page.example", "Connection: Origin"], 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused(client, upstream, host, headers, status):
    client.request(headers=headers, body=b"{}", host=host)
    assert client.response().status == status
    assert upstream.heard_nothing()


def test_the_allow_options_admit_a_name_and_a_page(serve):
    allow = ["--allow-host", "mcp.example.com", "--allow-origin", "https://App.example.com/"]
    with (
        Upstream() as upstream,
        Service(*serve, "--http", 0, "--url", upstream.url, *allow) as proxy,
        Client(proxy.port) as client,
    ):
        client.request(headers=["Origin: https://app.example.com"], host="MCP.example.com:443")
        end, request = upstream.next_request()
        end.respond()
        assert request.header("Origin") == "https://app.example.com"
        assert client.response().status == 200


@pytest.mark.parametrize(
    ("bound", "hosts", "host", "origin", "status"),
    [
        ("127.0.0.1", [], "[::1]:80", "http://localhost:6274", None),
        ("127.0.0.1", [], "192.0.2.1", None, 421),
        ("0.0.0.0", [], "192.0.2.1:80", None, None),
        ("0.0.0.0", [], "mcp.example", None, 421),
        ("0.0.0.0", [], "192.0.2.1", "http://192.0.2.2", 403),
        ("0.0.0.0", ["mcp.example"], "mcp.example", "https://mcp.example", None),
        ("0.0.0.0", ["mcp.example"], "mcp.example", "https://mcp.example:8443", 403),
        ("0.0.0.0", ["*"], "any.example", None, None),
        ("0.0.0.0", ["*"], "rebound.example", "http://rebound.example", 403),
    ],
)
def test_the_rules_for_each_kind_of_binding(bound, hosts, host, origin, status):
    values = {b"host": host.encode()} | ({b"origin": origin.encode()} if origin else {})
    refused = None
    try:
        Guard(bound, hosts, []).check(Head([], values))
    except RefusalError as refusal:
        refused = refusal.status
    assert refused == status


def test_no_path_or_header_leads_to_another_server(proxy, upstream):
    with Upstream() as other:
        there = f"127.0.0.1:{other.port}"
        for method, target in [("GET", other.url), ("CONNECT", there), ("GET", f"@{there}/")]:
            with Client(proxy.port) as client:
                client.request(target, method=method)
                assert client.response().status == 400
        for target in (f"//{there}/", f"/@{there}/", f"/../\\{there}"):
            with Client(proxy.port) as client:
                client.request(target, [f"X-Forwarded-Host: {there}"], host=there)
                end, request = upstream.next_request()
                end.respond(headers=[f"Location: {other.url}"], status="302 Found")
                assert request.head.target == target.encode()
                assert client.response().status == 302
        assert other.heard_nothing()


@pytest.mark.parametrize(
    "rest",
    [
        b"Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
        b"Transfer-Encoding: chunked\r\nContent-Length: 5\r\n\r\n0\r\n\r\n",
        b"Content-Length: 1\r\nContent-Length: 2\r\n\r\nab",
        b"Content-Length: 1, 1\r\n\r\na",
        b"Content-Length: +1\r\n\r\na",
        b"Content-Length : 1\r\n\r\na",
        b"Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n",
        b"Transfer-Encoding: xchunked\r\n\r\n0\r\n\r\n",
        b"Transfer-Encoding:\r\nContent-Length: 1\r\n\r\na",
        b"Transfer-Encoding: chunked\r\n\r\n1\na\r\n0\r\n\r\n",
        b"Transfer-Encoding: chunked\r\n\r\nfffffffffffffffff1\r\na\r\n0\r\n\r\n",
        b"A: b\r\n Content-Length: 1\r\n\r\na",
        b"A: b\nContent-Length: 1\r\n\r\na",
        b"A: b\rContent-Length: 1\r\n\r\na",
        b"A: b\x00\r\n\r\n",
    ],
)
def test_a_request_with_doubtful_framing_never_reaches_the_upstream(client, upstream, rest):
    client.send(b"POST /mcp HTTP/1.1\r\nHost: localhost\r\n" + rest)
    assert client.response().status in (400, 501)
    assert client.was_closed()
    assert upstream.heard_nothing()


def test_the_connection_header_cannot_strip_the_length(client, upstream):
    inner = b"GET /inner HTTP/1.1\r\nHost: localhost\r\n\r\n"
    client.request(headers=["Connection: Content-Length"], body=inner)
    assert upstream.next_request()[1].body == inner


def test_endless_headers_are_refused(client, upstream):
    client.send(b"GET / HTTP/1.1\r\nHost: localhost\r\nA: " + b"a" * 1_000_000)
    assert client.response().status == 431


def test_a_connection_whose_body_may_be_unread_is_not_used_again(client, upstream):
    client.request(body=b"GET /inner HTTP/1.1\r\nHost: localhost\r\n\r\n")
    end, _ = upstream.next_request()
    end.respond(status="401 No")
    assert end.was_closed()


@pytest.mark.parametrize("at_once", [True, False])
def test_a_response_that_nobody_asked_for_reaches_no_caller(client, upstream, at_once):
    response = b"HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n"
    client.request()
    end, _ = upstream.next_request()
    end.send(response + b"1" + (response + b"X" if at_once else b""))
    assert client.response().body == b"1"
    end.send(b"" if at_once else response + b"X")
    assert end.was_closed()
    client.request()
    upstream.next_request()[0].respond(b"2")
    assert client.response().body == b"2"


def test_the_owners_credentials_are_never_added_for_a_caller(tmp_path):
    with Upstream() as upstream:
        url = upstream.url.replace("//", "//owner:secret@") + "?key=secret"
        stored = ProfileUpstream(url=url, headers={"Authorization": "Bearer ${TOKEN}"})
        profile = save_mark(seeded_mark(upstream=stored), tmp_path)
        command = [*LOROMARK, "serve", "--profile", profile, "--http", 0]
        with Service(*command, env={"TOKEN": "secret"}) as proxy, Client(proxy.port) as client:
            client.request()
            _, request = upstream.next_request()
            assert (request.head.target, len(request.headers)) == (b"/mcp", 1)
            assert "each caller must send its own" in proxy.log


@pytest.mark.parametrize(
    ("words", "code", "fact"),
    [
        ("--http nowhere --url URL", 2, "--http needs HOST:PORT"),
        ("--http :70000 --url URL", 2, "--http needs HOST:PORT"),
        ("--http TAKEN --url URL", 2, "address already in use"),
        ("--http 0 --url ftp://127.0.0.1/", 2, "not a valid http"),
        ("--url 127.0.0.1:1/mcp", 2, "not a valid http"),
        ("--http 0 --url URL --header A:b", 2, "every caller would get the access"),
        ("--http 0 --url URL --allow-origin page.example", 2, "needs a scheme and a host"),
        ("--http 0 --workers 2 -- true", 2, "--workers needs an HTTP upstream"),
        ("--http 0 --bearer-env NOT_SET -- true", 2, "names a variable that is not set"),
        ("--http 0 --bearer-env HOME --url URL", 2, "is for a stdio upstream"),
        ("--http 0 --trust-proxy nginx --url URL", 2, "needs an IP address"),
        ("--workers 2 --url URL", 2, "--workers needs --http"),
        ("--url URL --header A:${NOT_SET}", 2, "$NOT_SET, which is not set"),
        ("--http 0 -- no-such-program", 3, "no-such-program was not found"),
    ],
)
def test_bad_options_are_explained(profile, upstream, words, code, fact):
    words = words.replace("URL", upstream.url).replace("TAKEN", str(upstream.port))
    result = loromark("serve", "--profile", profile, *words.split())
    assert result.returncode == code
    assert fact in result.stderr
    assert "hint:" in result.stderr
