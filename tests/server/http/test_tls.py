"""An https upstream is reached, and only if its certificate is trusted."""

import datetime
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import product

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.server.http.clients import Host, HttpClient, request
from tests.server.http.services import Service


class Pong(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        answer = b'{"jsonrpc":"2.0","id":1,"result":{}}'
        self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(answer), answer))


def self_signed_pem():
    key = ec.generate_private_key(ec.SECP256R1())
    name, now = x509.Name.from_rfc4514_string("CN=localhost"), datetime.datetime.now(datetime.UTC)
    day = datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), False)
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    secret = key.private_bytes(pem, pkcs8, serialization.NoEncryption())
    return secret + builder.sign(key, hashes.SHA256()).public_bytes(pem)


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    pem = tmp_path_factory.mktemp("tls") / "server.pem"
    pem.write_bytes(self_signed_pem())
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem)
    with HTTPServer(("127.0.0.1", 0), Pong) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"https://localhost:{server.server_port}/mcp", pem
        server.shutdown()


@pytest.mark.parametrize(
    ("mode", "trusted"),
    [*product(["proxy", "bridge"], ["SSL_CERT_FILE", None]), ("bridge", "NODE_EXTRA_CA_CERTS")],
)
def test_the_certificate_is_checked(serve, secure, mode, trusted):
    url, pem = secure
    environment = {trusted: str(pem)} if trusted else {}
    if mode == "proxy":
        program = Service(*serve, "--http", 0, "--url", url, env=environment)
        client = HttpClient(program.url)
    else:
        program = client = Host(*serve, "--url", url, env=environment)
    with program:
        assert ("result" in client.ask(request("ping", id=1))) == bool(trusted)
        assert ("certificate is not trusted" in program.log) != bool(trusted)
