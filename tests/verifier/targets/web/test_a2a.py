"""A2A's versions and bindings."""

import json

import pytest
from starlette.responses import JSONResponse

from tests.verifier.targets.a2a_app import a2a_app
from tests.verifier.targets.serving import status


@pytest.mark.parametrize("stream", ["--stream", "--no-stream"])
@pytest.mark.parametrize(
    ("binding", "version"), [("JSONRPC", "0.3"), ("HTTP+JSON", "1.0"), ("HTTP+JSON", "0.3")]
)
def test_the_card_decides_the_binding_and_the_version(
    probe, serve, marked, binding, version, stream
):
    server = serve(lambda url: a2a_app(marked, url, binding, version))
    probe("--a2a", f"{server.url}/.well-known/agent-card.json", stream).assert_verified()
    request = server.front.probes[0]
    assert ("jsonrpc" in request.body) == (binding == "JSONRPC")
    assert request.headers.get("a2a-version", "0.3") == version


def test_an_agent_without_a_card_is_reached_at_its_endpoint(probe, serve, marked):
    server = serve(lambda url: a2a_app(marked, url, card_shown=False))
    probe("--a2a", f"{server.url}/a2a").assert_verified()
    assert "no A2A agent card" in probe("--a2a", server.url).err


def test_a_task_that_is_still_under_way_is_polled(probe, serve, marked):
    async def return_immediately(scope, receive, send):
        message = await receive()
        request = json.loads(message["body"])
        request["params"]["configuration"] = {"returnImmediately": True}
        changed = [{**message, "body": json.dumps(request).encode()}]

        async def replay():
            return changed.pop() if changed else await receive()

        await scope["real_app"](scope, replay, send)

    server = serve(lambda url: a2a_app(marked, url))
    server.front.faults += [return_immediately] * 4
    probe("--a2a", server.url, "--no-stream").assert_verified()
    assert any("GetTask" in request.body for request in server.front.seen)


def test_a_failed_task_is_no_answer(probe, serve, marked):
    task = {"id": "1", "status": {"state": "TASK_STATE_FAILED"}}
    server = serve(lambda url: a2a_app(marked, url))
    server.front.faults += [JSONResponse({"jsonrpc": "2.0", "id": 1, "result": {"task": task}})] * 3
    result = probe("--a2a", server.url)
    assert result.code == 3
    assert "ended the task as failed" in result.err


@pytest.mark.parametrize("binding", ["JSONRPC", "HTTP+JSON"])
def test_the_cards_tenant_is_named_in_every_request(probe, serve, marked, binding):
    server = serve(lambda url: a2a_app(marked, url, binding, tenant="copycat"))
    probe("--a2a", server.url).assert_verified()


@pytest.mark.parametrize("card_shown", [True, False])
def test_a_forbidden_path_for_the_card_is_only_a_miss(probe, serve, marked, card_shown):
    server = serve(lambda url: a2a_app(marked, url))
    server.front.before_all += [status(403)] * (2 if card_shown else 4)
    probe("--a2a", f"{server.url}/a2a").assert_verified()
