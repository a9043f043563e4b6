"""Each kind of target against a real server: marked, unmarked, and through every fault."""

import shlex
import sys
from pathlib import Path

import pytest

from tests.verifier.targets.a2a_app import a2a_app
from tests.verifier.targets.chat_apps import chat_app
from tests.verifier.targets.mcp_apps import agent_server, gateway, handshake_only
from tests.verifier.targets.serving import cut, hang, status

ASK = shlex.join([sys.executable, "-S", str(Path(__file__).with_name("ask.py"))])


def mcp_tools(tools, url):
    return gateway({"shop__": tools}).streamable_http_app()


def mcp_agent(tools, url):
    return agent_server(tools).streamable_http_app()


def old_mcp_agent(tools, url):
    return handshake_only(agent_server(tools, "progress").streamable_http_app())


def chat(tools, url):
    pytest.importorskip("openai")
    pytest.importorskip("anthropic")
    return chat_app(tools)


def own_api(tools, url):
    return chat_app(tools)


KINDS = {
    "mcp tools": (mcp_tools, "--url URL/mcp"),
    "mcp listing": (mcp_tools, "--url URL/mcp --steering listing"),
    "mcp agent": (mcp_agent, "--url URL/mcp"),
    "old mcp agent": (old_mcp_agent, "--url URL/mcp"),
    "chat": (chat, "--openai URL/v1 --model m"),
    "chat stream": (chat, "--openai URL --model m --stream"),
    "responses": (chat, "--responses URL/v1/ --model m"),
    "responses stream": (chat, "--responses URL/v1/responses --model m --stream"),
    "anthropic": (chat, "--anthropic URL --model m"),
    "anthropic stream": (chat, "--anthropic URL/v1 --model m --stream"),
    "a2a": (a2a_app, "--a2a URL --no-stream"),
    "a2a stream": (a2a_app, "--a2a URL"),
    "curl": (own_api, "--curl " + shlex.quote("""curl URL/api --json '{"say": "{prompt}"}'""")),
    "request": (own_api, "--request request.http"),
    "exec": (own_api, "--exec " + shlex.quote(f"{ASK} URL/api {{prompt}}")),
}


@pytest.fixture(params=KINDS)
def start(request, serve, tmp_path, monkeypatch):
    make_app, line = KINDS[request.param]
    monkeypatch.chdir(tmp_path)

    def start_suspect(tools):
        server = serve(lambda url: make_app(tools, url))
        Path("request.http").write_text(f"GET {server.url}/api?say={{prompt}}\n")
        return server.front, shlex.split(line.replace("URL", server.url))

    return start_suspect


def test_a_marked_suspect_is_verified_by_requests_that_do_not_name_loromark(start, marked, probe):
    front, arguments = start(marked)
    result = probe(*arguments)
    result.assert_verified()
    assert result.errors == [None] * len(result.errors)
    assert len(result.errors) <= 4
    assert ("loromark" in repr(front.seen).lower()) == ("listing" in arguments)


def test_an_unmarked_suspect_is_not_verified(start, unmarked, probe):
    _, arguments = start(unmarked)
    probe(*arguments, "--budget", 3).assert_not_verified()


def test_a_run_survives_429_500_a_cut_stream_and_a_hang(start, marked, probe, leap):
    front, arguments = start(marked)
    front.faults += [status(429, retry_after="0"), None, status(500), None]
    front.faults += [cut(0.1), None, hang(leap)]
    result = probe(*arguments, "--steps", 4)
    result.assert_verified()
    assert not front.faults
    failures = [error for error in result.errors if error]
    # A command's own client does not retry, so there the first two faults cost a probe each.
    assert len(failures) == (4 if "--exec" in arguments else 2), failures
    assert "did not answer within" in failures[-1]
    assert len(result.json["probes"]) == len(result.errors)


def test_a_suspect_that_never_answers_is_unreachable(start, marked, probe):
    front, arguments = start(marked)
    front.faults += [status(500)] * 12
    result = probe(*arguments)
    assert (result.code, result.out) == (3, "")
    assert len(result.errors) == 3
    assert all(result.errors)
    assert "500" in result.err
