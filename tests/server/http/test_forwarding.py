"""Neither a caller's address nor the way back to the upstream can be had around the proxy."""

import gzip

import pytest

from loromark_server.http.proxy.forwarding import Forwarding
from loromark_server.http.proxy.old_streams import OldStream
from loromark_server.http.wire.head import Head
from tests.server.http.clients import call, encode
from tests.server.http.sockets import Client

CLAIMS = [
    "X-Forwarded-For: 10.9.9.9",
    "x-forwarded-for: 10.8.8.8",
    "X_Forwarded_For: 10.9.9.9",
    "Forwarded: for=10.9.9.9",
    "X-Real-IP: 10.9.9.9",
    "CF-Connecting-IP: 10.9.9.9",
    "X-Forwarded-Host: elsewhere.example",
    "X-Forwarded-User: admin",
]


@pytest.mark.parametrize("claims", [[], CLAIMS, ["Connection: X-Forwarded-For"]])
def test_the_upstream_learns_the_callers_own_address(proxy, upstream, mark, claims):
    with Client(proxy.port, source="127.0.0.2") as client:
        for body in (b"{}", encode(call(*mark.trigger(carrier="question").call))):
            client.request(headers=["X-Other: 1", *claims], body=body)
            end, request = upstream.next_request()
            end.respond(status="401 No")
            client.response()
            own = ("Host", "Content-Length", "Accept-Encoding")
            passed = [pair for pair in request.headers if pair[0] not in own]
            assert passed == [("X-Other", "1"), ("X-Forwarded-For", "127.0.0.2")]


@pytest.mark.parametrize(
    ("peer", "sent", "passed"),
    [
        ("127.0.0.1", None, None),
        ("::1", b"192.0.2.1", b"192.0.2.1"),
        ("10.1.2.3", b"192.0.2.1", b"192.0.2.1"),
        ("10.1.2.3", None, b"10.1.2.3"),
        ("10.2.0.1", b"192.0.2.1", b"10.2.0.1"),
        ("2001:db8::1", b"192.0.2.1", b"2001:db8::1"),
    ],
)
def test_only_a_trusted_proxy_may_name_another(peer, sent, passed):
    request = Head([], {})
    if sent:
        request.put(b"X-Forwarded-For", sent)
    Forwarding(["10.1.0.0/16"]).declare(request, peer)
    assert request.lines == ([b"X-Forwarded-For: " + passed] if passed else [])


def through_a_stream(pieces):
    request = Head([], {b"host": b"proxy:1"}, target=b"/v1/sse")
    endpoints = []
    stream = OldStream(request, lambda endpoint, _: endpoints.append(endpoint))
    return b"".join(stream.edit(piece, False) for piece in pieces), endpoints


@pytest.mark.parametrize(
    ("named", "shown", "target"),
    [
        (b"http://127.0.0.1:8000/post?s=1", b"/post?s=1", b"/post?s=1"),
        (b"HTTPS://inner.example/a/b", b"/a/b", b"/a/b"),
        (b"//0.0.0.0:8000/post", b"/post", b"/post"),
        (b"http://inner?s=1", b"/?s=1", b"/?s=1"),
        (b"http://proxy:1/post", b"http://proxy:1/post", b"/post"),
        (b"post?to=http://a", b"post?to=http://a", b"/v1/post?to=http://a"),
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        b"event: endpoint\ndata: %b\n\n",
        b": hello\r\n\r\ndata:%b\r\nevent:endpoint\r\n\r\n",
        b"\xef\xbb\xbfevent: endpoint\rid: 1\rdata: %b\r\r",
    ],
)
def test_an_endpoint_leads_to_the_proxy_however_it_is_cut(layout, named, shown, target):
    sent = layout % named
    for size in range(1, len(sent) + 1):
        pieces = [sent[at : at + size] for at in range(0, len(sent), size)]
        assert through_a_stream(pieces) == (layout % shown, [target])


def test_a_path_that_looks_like_a_host_stays_a_path():
    shown, _ = through_a_stream([b"event: endpoint\ndata: http://inner//inner/post\n\n"])
    assert shown == b"event: endpoint\ndata: /.//inner/post\n\n"


def test_a_compressed_stream_is_asked_for_again_and_its_endpoint_mended(client, upstream):
    event = b"event: endpoint\ndata: %b/post?s=1\n\n"
    client.request("/sse", ["Accept-Encoding: gzip"])
    first, _ = upstream.next_request()
    first.start_stream(["Content-Encoding: gzip"])
    first.send_chunk(gzip.compress(event % upstream.origin.encode()))
    assert first.was_closed()
    first.socket.close()
    second, again = upstream.next_request()
    assert again.header("Accept-Encoding") == "identity"
    second.start_stream()
    client.response_head()
    for _ in range(2):  # A client heeds a later one too.
        second.send_chunk(event % upstream.origin.encode())
        assert client.read_exactly(len(event % b"")) == event % b""
