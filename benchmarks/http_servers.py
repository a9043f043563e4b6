"""Starts what the HTTP benchmarks measure, on loopback, and ends it on exit."""

from __future__ import annotations

import contextlib
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import loromark
from benchmarks import measuring

PEERS = Path(__file__).parent / "http_peers"
START_SECONDS = 120
EPOCHS = 3


class Server(NamedTuple):
    pid: int
    port: int
    scheme: str = "http"

    @property
    def url(self) -> str:
        return f"{self.scheme}://127.0.0.1:{self.port}/mcp"


class Bench:
    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        self._scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._environment = measuring.environment(self._scratch)

    def serve(self, lookup: str = "search") -> list[object]:
        """The start of a command line. The mark has questions, which ask for this tool."""
        profile = self._folder() / "loromark.toml"
        behaviors = [("echo", {"text": str(number)}) for number in range(64)]
        lookups = [loromark.Lookup(lookup, "text")]
        for epoch in range(EPOCHS):
            key = profile.with_suffix(".key")
            loromark.create(behaviors, f"(c) {epoch}", lookups=lookups, profile=profile, key=key)
        return [Path(sys.executable).with_name("loromark"), "serve", "--profile", profile]

    def proxy(self, upstream: Server, lookup: str = "search") -> Server:
        port = free_port()
        return self.listening(port, *self.serve(lookup), "--http", port, "--url", upstream.url)

    def nginx(self, upstream: Server) -> Server:
        port, folder = free_port(), self._folder()
        text = (PEERS / "nginx.conf").read_text().replace("OWN_PORT", str(port))
        text = text.replace("UPSTREAM_PORT", str(upstream.port))
        (folder / "nginx.conf").write_text(text.replace("UPSTREAM_SCHEME", upstream.scheme))
        return self.listening(port, "nginx", "-p", folder, "-c", folder / "nginx.conf")

    def python(self, script: str, *arguments: object) -> Server:
        port = free_port()
        return self.listening(port, sys.executable, PEERS / script, port, *arguments)

    def over_tls(self, script: str) -> Server:
        """With a new certificate, which whatever is started from now on trusts."""
        certificate, key = self._scratch / "certificate.pem", self._scratch / "key.pem"
        request = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=127.0.0.1"
        names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
        subprocess.run([*request.split(), *map(str, names)], check=True, capture_output=True)
        self._environment["SSL_CERT_FILE"] = str(certificate)
        return self.python(script, certificate, key)._replace(scheme="https")

    def listening(self, port: int, *command: object) -> Server:
        # Some bridges end when their input does.
        process = self.start(*command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
        deadline = time.monotonic() + START_SECONDS
        while process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return Server(process.pid, port)
            time.sleep(0.1)
        sys.exit(f"{process.args!r} did not start")

    def start(self, *command: object, **pipes: Any) -> subprocess.Popen[bytes]:
        process = subprocess.Popen(list(map(str, command)), env=self._environment, **pipes)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def _folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch))


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])
