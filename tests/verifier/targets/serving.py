"""Serves an ASGI app on loopback, behind a front that logs requests and fails when told to."""

import json
import re
import socket
import threading
import time
from typing import NamedTuple
from urllib.parse import parse_qs, unquote_plus

import anyio
import uvicorn
from starlette.responses import Response

_PROBE = re.compile(r'(?:checklist |"topic": ?")([0-9a-f-]{36})')


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


class Seen(NamedTuple):
    time: float
    target: str
    headers: dict
    body: str

    @property
    def token(self):
        found = _PROBE.search(unquote_plus(f"{self.target} {self.body}"))
        return found and found[1]

    @property
    def said(self):
        """The prompt of a request to the suspect's own API."""
        if self.body.startswith("{"):
            return json.loads(self.body)["say"]
        return parse_qs(self.body or self.target.partition("?")[2])["say"][0]


class Front:
    """Each request that carries a probe takes the next of `faults`: an ASGI app, or None."""

    def __init__(self, app):
        self.app = app
        self.faults = []
        self.before_all = []  # The same, for any request.
        self.seen = []

    @property
    def probes(self):
        return [request for request in self.seen if request.token]

    async def __call__(self, scope, receive, send):
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        messages = [await receive()]
        while messages[-1].get("more_body"):
            messages.append(await receive())
        body = b"".join(message.get("body", b"") for message in messages).decode()
        headers = {name.decode(): value.decode() for name, value in scope["headers"]}
        target = f"{scope['path']}?{scope['query_string'].decode()}"
        self.seen.append(Seen(time.monotonic(), target, headers, body))

        async def replay():
            return messages.pop(0) if messages else await receive()

        queue = self.before_all or (self.seen[-1].token and self.faults)
        fault = queue.pop(0) if queue else None
        await (fault or self.app)({**scope, "real_app": self.app}, replay, send)


def status(code, text="", **headers):
    return Response(text, code, {name.replace("_", "-"): value for name, value in headers.items()})


def cut(share=0.5, cleanly=False):
    """Send this share of the real reply, then drop the connection or end the body."""

    async def fault(scope, receive, send):
        messages = []

        async def keep(message):
            messages.append(message)

        await scope["real_app"](scope, receive, keep)
        start, body = messages[0], b"".join(message.get("body", b"") for message in messages)
        headers = [pair for pair in start["headers"] if pair[0] != b"content-length"]
        await send({**start, "headers": headers})
        part = body[: int(len(body) * share)]
        await send({"type": "http.response.body", "body": part, "more_body": not cleanly})

    return fault


def hang(then, drip=b""):
    """Never finish the reply. `then` is called once the client is waiting."""

    async def fault(scope, receive, send):
        await receive()
        if drip:
            headers = [(b"content-type", b"text/event-stream")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
        then()
        while True:
            with anyio.move_on_after(0.02):
                return await receive()  # The client has gone.
            if drip:
                await send({"type": "http.response.body", "body": drip, "more_body": True})

    return fault


class Server:
    def __init__(self, make_app):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.front = Front(make_app(self.url))
        config = uvicorn.Config(
            self.front, log_config=None, log_level="critical", timeout_graceful_shutdown=1
        )
        self._server = uvicorn.Server(config)
        self._server.force_exit = True
        self._thread = threading.Thread(
            target=self._server.run, args=([self._listener],), daemon=True
        )
        self._thread.start()
        eventually(lambda: self._server.started)

    def close(self):
        self._server.should_exit = True
