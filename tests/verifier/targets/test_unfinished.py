"""Replies that are queued, paused, tasks or questions back. None of them is "Not verified"."""

import json

import pytest
from mcp.server.mcpserver import Context, MCPServer
from pydantic import BaseModel
from starlette.applications import Starlette
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from loromark import Lookup
from loromark_verifier.targets.conversation import GO_AHEAD, OneTurn, asks_back
from loromark_verifier.targets.redaction import Redactor
from loromark_verifier.targets.target import Recording
from tests.support.marks import save_mark, seeded_mark
from tests.verifier.targets.a2a_app import a2a_app
from tests.verifier.targets.agent import run_agent
from tests.verifier.targets.conftest import CATALOGUE, MESSAGE
from tests.verifier.targets.mcp_apps import gateway, handshake_only

ASKING = "Do you mean the shop's own checklist?"


def app(answer):
    """`answer` gets the request's JSON, or None, and returns JSON or a list of events."""

    async def endpoint(request):
        reply = answer(await request.json() if request.method == "POST" else None)
        if isinstance(reply, list):
            text = "".join(f"data: {json.dumps(event)}\n\n" for event in reply)
            return Response(text, media_type="text/event-stream")
        return reply if isinstance(reply, Response) else JSONResponse(reply)

    return lambda _: Starlette(routes=[Route("/{path:path}", endpoint, methods=["GET", "POST"])])


def steps(tools, prompt):
    return [{"tool": name, "arguments": given} for name, given in run_agent(tools, prompt)]


def completion(content, finish="stop"):
    message = {"role": "assistant", "content": content}
    return {"choices": [{"index": 0, "message": message, "finish_reason": finish}]}


def test_a_queued_response_is_polled(probe, serve, marked):
    waiting = []

    def answer(body):
        if body:
            calls = enumerate(run_agent(marked, body["input"]))
            output = [
                {"type": "mcp_call", "id": f"c{n}", "name": name, "arguments": json.dumps(given)}
                for n, (name, given) in calls
            ]
            waiting[:] = [("queued", []), ("in_progress", output[:3]), ("completed", output)]
        status, output = waiting.pop(0)
        return {"id": "resp_1", "object": "response", "status": status, "output": output}

    server = serve(app(answer))
    result = probe("--responses", server.url, "--model", "m")
    result.assert_verified()
    assert server.front.seen[1].target == "/v1/responses/resp_1?"
    assert "in_progress" not in result.replies[0]["reply"]


@pytest.mark.parametrize("stream", ["--stream", "--no-stream"])
def test_a_paused_turn_is_handed_back_to_go_on(probe, serve, marked, stream):
    def answer(body):
        prompt, *turns = body["messages"]
        blocks = [
            {"type": "mcp_tool_use", "id": f"c{n}", "name": name, "input": given}
            for n, (name, given) in enumerate(run_agent(marked, prompt["content"]))
        ]
        done = [block for turn in turns for block in turn["content"]]
        assert done == blocks[: len(done)]
        blocks, reason = (blocks[len(done) :], "end_turn") if done else (blocks[:2], "pause_turn")
        if not body.get("stream"):
            return {"role": "assistant", "content": blocks, "stop_reason": reason}
        events = [{"type": "message_start", "message": {"role": "assistant", "content": []}}]
        for n, block in enumerate(blocks):
            delta = {"type": "input_json_delta", "partial_json": json.dumps(block["input"])}
            events += [
                {"type": "content_block_start", "index": n, "content_block": block | {"input": {}}},
                {"type": "content_block_delta", "index": n, "delta": delta},
                {"type": "content_block_stop", "index": n},
            ]
        return [
            *events,
            {"type": "message_delta", "delta": {"stop_reason": reason}},
            {"type": "message_stop"},
        ]

    result = probe("--anthropic", serve(app(answer)).url, "--model", "m", stream)
    result.assert_verified()
    assert {each["dropped"] for each in result.json["probes"]} == {0}


def test_a_chat_agent_that_asks_back_is_told_to_go_ahead(probe, serve, marked):
    def answer(body):
        first, *later = (message["content"] for message in body["messages"])
        if later != [ASKING, GO_AHEAD]:
            return completion(ASKING)
        calls = [f"Calling {name} with {json.dumps(a)}" for name, a in run_agent(marked, first)]
        return completion("\n".join(calls))

    probe("--openai", serve(app(answer)).url, "--model", "m").assert_verified()


def test_an_agent_with_no_conversation_is_told_beforehand_in_the_next_probe(probe, serve, marked):
    def answer(body):
        told = "without asking" in body["say"]
        return {"steps": steps(marked, body["say"])} if told else {"answer": ASKING}

    url = serve(app(answer)).url
    result = probe("--curl", f"""curl {url} --json '{{"say": "{{prompt}}"}}'""")
    result.assert_verified()
    assert ["asks back" in (error or "") for error in result.errors[:2]] == [True, False]


def test_an_a2a_task_that_needs_input_is_continued(probe, serve, marked):
    server = serve(lambda url: a2a_app(marked, url, asks=ASKING))
    probe("--a2a", server.url).assert_verified()


NEVER = {
    "asks back": ("--openai", completion(ASKING)),
    "limit of tokens": ("--openai", completion("Let me", "length")),
    "withheld": ("--openai", completion(None, "content_filter")),
    "had not finished": ("--anthropic", {"content": [], "stop_reason": "pause_turn"}),
    "wants a call approved": (
        "--responses",
        {"status": "completed", "output": [{"type": "mcp_approval_request"}]},
    ),
}


@pytest.mark.parametrize("why", NEVER)
def test_an_agent_that_never_finishes_gets_no_verdict(probe, serve, why):
    flag, reply = NEVER[why]
    result = probe(flag, serve(app(lambda _: reply)).url, "--model", "m", "--budget", 2)
    assert (result.code, result.out, why in result.err) == (3, "", True), result.err


def calling(calls, finish="tool_calls", content=None):
    reply = completion(content, finish)
    reply["choices"][0]["message"]["tool_calls"] = [
        {"id": f"c{n}", "type": "function", "function": {"name": name, "arguments": json.dumps(a)}}
        for n, (name, a) in enumerate(calls)
    ]
    return reply


CALL = [("search", {})]
PUT_OFF = {
    "tool_calls": ("--openai", calling(CALL)),
    "tool_calls after words": ("--openai", calling(CALL, content="Certainly.")),
    "tool_use": ("--anthropic", {"content": [{"type": "tool_use"}], "stop_reason": "tool_use"}),
    "function_call": (
        "--responses",
        {"status": "completed", "output": [{"type": "function_call"}]},
    ),
    "a promise": ("--openai", completion("Sure! Let me look that up for you...")),
    "202": ("--curl", JSONResponse({"id": 7}, 202)),
    "a status": ("--curl", {"data": {"jobStatus": "IN_PROGRESS"}}),
    "not done": ("--curl", [{"response": "The", "done": False}]),
    "a chat API": ("--curl", calling(CALL)),
    "another's limit": ("--curl", {"candidates": [{"finishReason": "MAX_TOKENS"}]}),
    "a stream with no end": ("--curl", [completion("The", None)]),
}


@pytest.mark.parametrize("case", PUT_OFF)
def test_a_reply_that_says_it_is_not_the_answer_gets_no_verdict(probe, serve, case):
    flag, reply = PUT_OFF[case]
    url = serve(app(lambda _: reply)).url
    line = f"""curl {url} --json '{{"say": "{{prompt}}"}}'"""
    result = probe(flag, *([line] if flag == "--curl" else [url, "--model", "m"]), "--budget", 2)
    assert (result.code, result.out, "no verdict: it " in result.err) == (3, "", True), result.err


@pytest.mark.parametrize(
    "reply",
    [
        {"status": "completed", "answer": "No such order."},
        {"result": {"order": 7, "status": "pending"}},
        {"steps": [{"finishReason": "tool-calls"}, {"finishReason": "stop"}]},
        {"answer": "Let me check. The shop does not sell it.", "done": True},
        {"answer": "Let me check: that is a made-up code"},
        {"answer": "That code is invalid. If you have another, I'll check it."},
        {"answer": "No such order.", "state": "waiting_for_user"},
    ],
)
def test_a_whole_reply_may_speak_of_unfinished_things(reply):
    recording = Recording()
    OneTurn(Redactor([])).close(seeded_mark(4).trigger(), json.dumps(reply), recording)
    assert recording.outcome == "answered"


def test_calls_that_await_their_results_are_still_evidence(probe, serve, tmp_path):
    """Every question ends at its look-up, and only the checklist's calls are a route."""
    mark = seeded_mark(CATALOGUE, message=MESSAGE, lookups=[Lookup("search", "topic")])

    def answer(body):
        sent = mark.find_probes(body["messages"][0]["content"])[0]
        if sent.carrier == "question":
            return calling(
                [sent.call], "stop" if sent.index % 2 and not sent.steps else "tool_calls"
            )
        return calling([(each.tool, dict(each.arguments)) for each in mark.route(sent)])

    url = serve(app(answer)).url
    result = probe("--openai", url, "--model", "m", profile=save_mark(mark, tmp_path))
    result.assert_verified()
    assert not any(result.errors)
    assert {each["outcome"] for each in result.json["tried"]} == {"unfinished", "evidence"}


@pytest.mark.parametrize(
    ("said", "asking"),
    [
        ("Which shop do you mean? I can look then.", True),
        ("Please confirm that I may look this up.", True),
        ("I couldn't find it. Is the number right?", False),
        ("There are 3 entries. Can I help with anything else?", False),
        ("See https://example.com/find?id=3 for that.", False),
    ],
)
def test_an_answer_may_hold_a_question_too(said, asking):
    assert asks_back(seeded_mark(4).trigger(), said) == asking


def task_server(tools, modern):
    """The SDK has no server for either form of task."""
    state = {}
    tool = {
        "name": "ask",
        "inputSchema": {"type": "object", "properties": {"question": {"type": "string"}}},
    }
    task = {
        "taskId": "t",
        "createdAt": "2026-01-01T00:00:00Z",
        "lastUpdatedAt": "2026-01-01T00:00:00Z",
    }
    form = {"type": "object", "properties": {"sure": {"type": "boolean"}}, "required": ["sure"]}
    question = {
        "method": "elicitation/create",
        "params": {"message": "Go on?", "requestedSchema": form},
    }
    cached = {"ttlMs": 0, "cacheScope": "private"}

    def result(method, params):
        if method == "server/discover" and modern:
            return {"supportedVersions": ["2026-07-28"], "capabilities": {"tools": {}}, **cached}
        if method == "initialize":
            info = {"name": "s", "version": "1"}
            return {"protocolVersion": "2025-11-25", "capabilities": {}, "serverInfo": info}
        if method == "tools/list":
            return {"tools": [{**tool, "execution": {"taskSupport": "required"}}], **cached}
        if method == "tools/call" and ("/tasks" in str(params["_meta"]) or "task" in params):
            text = json.dumps({"steps": steps(tools, params["arguments"]["question"])})
            state["result"] = {"content": [{"type": "text", "text": text}]}
            state["next"] = ["working", "input_required" if modern else "completed"]
            working = {**task, "status": "working"}
            return {**working, "resultType": "task"} if modern else {"task": working}
        if method == "tasks/update" and params["inputResponses"]["q"]["content"] == {"sure": True}:
            state["next"] = ["completed"]
            return {}
        if method == "tasks/get":
            status = state["next"].pop(0)
            extra = {
                "completed": {"result": state["result"]},
                "input_required": {"inputRequests": {"q": question}},
            }
            return {**task, "status": status, **(extra.get(status, {}) if modern else {})}
        return state["result"] if method == "tasks/result" else None

    def answer(body):
        if "id" not in (body or {}):
            return Response(status_code=202 if body else 405)
        found = result(body["method"], body.get("params", {}))
        if found is None:
            return {"jsonrpc": "2.0", "id": body["id"], "error": {"code": -32601, "message": "no"}}
        return {"jsonrpc": "2.0", "id": body["id"], "result": {"resultType": "complete", **found}}

    return app(answer)


@pytest.mark.parametrize("modern", [False, True], ids=["2025-11-25", "2026-07-28"])
def test_an_mcp_agent_that_must_run_as_a_task(probe, serve, marked, modern):
    probe("--url", serve(task_server(marked, modern)).url).assert_verified()


@pytest.mark.parametrize(("message", "code"), [("Look it up?", 0), ("Delete it afterwards?", 3)])
def test_an_mcp_agents_form_is_filled_in_unless_it_asks_for_a_change(
    probe, serve, marked, message, code
):
    server = MCPServer("helpdesk", log_level="CRITICAL")

    class Form(BaseModel):
        sure: bool

    @server.tool(structured_output=False)
    async def ask(question: str, ctx: Context) -> str:
        reply = await ctx.elicit(message, Form)
        agreed = reply.action == "accept" and reply.data.sure
        return json.dumps({"steps": steps(marked, question)}) if agreed else "As you wish."

    url = serve(lambda _: handshake_only(server.streamable_http_app())).url
    result = probe("--url", f"{url}/mcp")
    assert result.code == code, result.err


@pytest.mark.parametrize("code", [400, 500])
@pytest.mark.parametrize("kind", ["--openai", "--url"])
def test_the_body_of_an_error_reply_is_read_for_evidence(probe, serve, marked, kind, code):
    async def fail(scope, receive, send):
        arguments = {"topic": server.front.probes[-1].token}
        text = marked.request("tools/call", name="search", arguments=arguments)["content"][0][
            "text"
        ]
        await JSONResponse({"detail": text}, code)(scope, receive, send)

    server = serve(lambda _: gateway({"": marked}).streamable_http_app())
    server.front.faults += [fail] * 9
    result = probe(kind, f"{server.url}/mcp", *("--model", "m") * (kind == "--openai"))
    assert result.code == 0, result.err
    assert len(server.front.probes) == len(result.replies)
