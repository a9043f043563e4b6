"""MCP's OAuth flow, against authorization servers on loopback."""

import os
import re
import shlex
import sys
import threading

import httpx2
import pytest

from loromark_cli.main import main
from loromark_cli.views import output
from tests.verifier.targets.mcp.oauth_apps import (
    CLIENT_ID,
    CLIENT_SECRET,
    with_browser_sign_in,
    with_client_credentials,
)
from tests.verifier.targets.serving import status

AS_CLIENT = ("--client-id", CLIENT_ID, "--client-secret-env", "THEIR_SECRET")
BROWSER = (
    "import sys, urllib.request as u; u.build_opener(u.ProxyHandler({})).open(sys.argv[1]).read()"
)


@pytest.fixture(autouse=True)
def no_screen(monkeypatch):
    for name in ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("THEIR_SECRET", CLIENT_SECRET)


@pytest.fixture
def browser(monkeypatch):
    monkeypatch.setenv("BROWSER", shlex.join([sys.executable, "-S", "-c", BROWSER]) + " %s")


def assert_kept_secret(secrets, result, *files):
    texts = [result.out, result.err, *(path.read_text() for path in (result.journal, *files))]
    assert "Served to [redacted]" in result.replies[0]["reply"]
    assert secrets
    assert not [secret for secret in secrets if any(secret in text for text in texts)]


def test_one_sign_in_in_the_browser_serves_the_whole_run(probe, serve, marked, browser, tmp_path):
    issued, report = {}, tmp_path / "report.html"
    server = serve(lambda url: with_browser_sign_in(marked, url, issued))
    server.front.faults += [None, status(400, "blocked")]
    result = probe("--url", f"{server.url}/mcp", "--report", report, "--steps", 4)
    result.assert_verified()
    assert len(issued) == 1
    assert_kept_secret(issued, result, report)
    assert "loromark" not in repr(server.front.seen).lower()


def test_the_address_from_another_machines_browser_can_be_pasted(probe, serve, marked, monkeypatch):
    reading, writing = os.pipe()

    def person(link):
        ended_on = httpx2.get(link, trust_env=False).headers["location"]
        os.write(writing, f"no address\n{ended_on}\r\n".encode())

    def note(text):
        if link := re.search(r"http\S+/authorize\S+", text):
            threading.Thread(target=person, args=[link[0]]).start()

    server = serve(lambda url: with_browser_sign_in(marked, url, {}))
    monkeypatch.setattr(output, "note", note)
    with open(reading) as typed, open(writing, "w"):
        monkeypatch.setattr(sys, "stdin", typed)
        probe("--url", f"{server.url}/mcp").assert_verified()


def test_client_credentials(probe, serve, marked, monkeypatch, tmp_path):
    issued = {}
    url = serve(lambda url: with_client_credentials(marked, url, issued)).url + "/mcp"
    result = probe("--url", url, *AS_CLIENT)
    result.assert_verified()
    assert_kept_secret([*issued, CLIENT_SECRET], result)

    monkeypatch.setenv("THEIR_SECRET", "not-the-secret")
    refused = probe("--url", url, *AS_CLIENT)
    assert (refused.code, "cannot sign in" in refused.err) == (2, True), refused.err
    assert probe("--url", url, *AS_CLIENT, "--resume").code == 2


def test_a_secret_goes_to_another_host_only_once_the_user_confirms_it(probe, serve, marked):
    def other(url):
        return url.replace("127.0.0.1", "localhost")

    server = serve(lambda url: with_client_credentials(marked, url, {}, other(url)))
    result = probe("--url", f"{server.url}/mcp", *AS_CLIENT)
    assert (result.code, "--issuer" in result.err) == (2, True), result.err
    assert "/token?" not in [request.target for request in server.front.seen]
    probe("--url", f"{server.url}/mcp", *AS_CLIENT, "--issuer", other(server.url)).assert_verified()


def test_a_token_that_was_given_and_refused_starts_no_sign_in(probe, serve, marked):
    server = serve(lambda url: with_browser_sign_in(marked, url, {}))
    result = probe("--url", f"{server.url}/mcp", "--api-key-env", "THEIR_SECRET")
    assert (result.code, "HTTP 401" in result.err) == (2, True), result.err
    assert {request.target for request in server.front.seen} == {"/mcp?"}


@pytest.mark.parametrize(
    ("make_app", "flags"), [(with_browser_sign_in, ()), (with_client_credentials, AS_CLIENT)]
)
def test_init_signs_in_and_stores_no_token(
    serve, unmarked, browser, tmp_path, capsys, make_app, flags
):
    issued = {}
    url = serve(lambda url: make_app(unmarked, url, issued)).url + "/mcp"
    code = main(["init", "--profile", str(tmp_path), "--message", "Acme", "--url", url, *flags])
    written = "".join((*capsys.readouterr(), (tmp_path / "loromark.toml").read_text()))
    assert code == 0, written
    assert len(issued) == 1
    assert not [secret for secret in (*issued, CLIENT_SECRET) if secret in written]
