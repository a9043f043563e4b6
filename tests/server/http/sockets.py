"""Both ends of HTTP by hand, so that a test chooses and sees every byte. h11 reads the messages."""

import select
import socket
from dataclasses import dataclass

import h11

from tests.server.http.services import PATIENCE


@dataclass
class Message:
    head: object
    body: bytes = b""

    @property
    def headers(self):
        return [(name.decode(), value.decode()) for name, value in self.head.headers.raw_items()]

    @property
    def status(self):
        return self.head.status_code

    def header(self, name):
        return next((value for key, value in self.headers if key.lower() == name.lower()), None)


class End:
    def __init__(self, connection):
        self.socket = connection
        self.socket.settimeout(PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._parser = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def send_chunk(self, data):
        self.send(b"%x\r\n%b\r\n" % (len(data), data))

    def event(self):
        while (event := self._parser.next_event()) is h11.NEED_DATA:
            self._parser.receive_data(self.socket.recv(1 << 20))
        return event

    def read_exactly(self, size):
        data = b""
        while len(data) < size:
            data += self.event().data
        return data

    def read_rest(self):
        pieces = []
        while isinstance(event := self.event(), h11.Data):
            pieces.append(event.data)
        return b"".join(pieces)

    def was_closed(self):
        """Wait for the other end to close, and tell whether it sent nothing more."""
        try:
            return self.socket.recv(1) == b""
        except ConnectionResetError:
            return True

    def _restart(self, role):
        unread = self._parser.trailing_data[0] if self._parser else b""
        self._parser = h11.Connection(role)
        if unread:
            self._parser.receive_data(unread)


class Client(End):
    def __init__(self, port, source="127.0.0.1"):
        super().__init__(socket.create_connection(("127.0.0.1", port), source_address=(source, 0)))
        self.host = f"127.0.0.1:{port}"

    def request(self, target="/mcp", headers=(), body=None, method=None, host=None):
        method = method or ("GET" if body is None else "POST")
        lines = [f"{method} {target} HTTP/1.1", f"Host: {host or self.host}", *headers]
        if body is not None:
            lines.append(f"Content-Length: {len(body)}")
        self.send("\r\n".join([*lines, "\r\n"]).encode() + (body or b""))

    def response_head(self, method="GET"):
        self._restart(h11.CLIENT)
        self._parser.send(h11.Request(method=method, target="/", headers=[("Host", "a")]))
        return Message(self.event())

    def response(self, method="GET"):
        return Message(self.response_head(method).head, self.read_rest())


class ServerEnd(End):
    def request_head(self):
        self._restart(h11.SERVER)
        return Message(self.event())

    def respond(self, body=b"", headers=(), status="200 OK"):
        lines = [f"HTTP/1.1 {status}", *headers, f"Content-Length: {len(body)}"]
        self.send("\r\n".join([*lines, "\r\n"]).encode() + body)

    def start_stream(self, headers=()):
        lines = ["HTTP/1.1 200 OK", "Content-Type: text/event-stream", *headers]
        self.send("\r\n".join([*lines, "Transfer-Encoding: chunked", "\r\n"]).encode())


class Upstream:
    """A listening socket. The test plays the server, in step with the client that it also plays."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.origin = f"http://127.0.0.1:{self.port}"
        self.url = f"{self.origin}/mcp"
        self.ends = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hang_up()
        self._listener.close()

    def next_head(self, seconds=PATIENCE):
        """The connection on which the next request comes and its head, or None."""
        while True:
            ends = {end.socket: end for end in self.ends if end.socket.fileno() >= 0}
            ready = select.select([*ends, self._listener], [], [], seconds)[0]
            if not ready:
                return None
            if ready[0] is self._listener:
                self.ends.append(ServerEnd(self._listener.accept()[0]))
            elif _has_data(ready[0]):
                return ends[ready[0]], ends[ready[0]].request_head()
            else:
                ready[0].close()

    def next_request(self):
        end, request = self.next_head()
        return end, Message(request.head, end.read_rest())

    def heard_nothing(self):
        return self.next_head(0) is None

    def hang_up(self):
        """Also on those not yet accepted, whose requests would else reach the next test."""
        while select.select([self._listener], [], [], 0)[0]:
            self._listener.accept()[0].close()
        for end in self.ends:
            end.socket.close()
        self.ends = []


def _has_data(connection):
    try:
        return bool(connection.recv(1, socket.MSG_PEEK))
    except ConnectionResetError:
        return False
