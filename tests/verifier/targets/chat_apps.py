"""Suspects with a chat API. Those SDKs have no server, so their types check each reply."""

import json
import zlib
from urllib.parse import parse_qs

import pytest
from pydantic import TypeAdapter
from starlette.applications import Starlette
from starlette.responses import JSONResponse, StreamingResponse
from starlette.routing import Route

from tests.verifier.targets.agent import run_agent


def _chat(calls):
    types = pytest.importorskip("openai.types.chat")
    shown = [
        {"id": f"c{n}", "type": "function", "function": {"name": name, "arguments": json.dumps(a)}}
        for n, (name, a) in enumerate(calls)
    ]

    def reply(kind, finish=None, **content):
        choice = {"index": 0, "finish_reason": finish, **content}
        return {"id": "r", "object": kind, "created": 1, "model": "m", "choices": [choice]}

    whole = reply("chat.completion", "stop", message={"role": "assistant", "tool_calls": shown})
    events = []
    for index, call in enumerate(shown):
        name, text = call["function"].values()
        for part in (
            {**call, "function": {"name": name, "arguments": text[:5]}},
            {"function": {"arguments": text[5:]}},
        ):
            delta = {"tool_calls": [{"index": index, **part}]}
            events.append(reply("chat.completion.chunk", delta=delta))
    events.append(reply("chat.completion.chunk", "stop", delta={}))
    return (types.ChatCompletion, whole), (types.ChatCompletionChunk, events)


def _responses(calls):
    types = pytest.importorskip("openai.types.responses")
    items = [
        {"type": "mcp_call", "id": f"c{n}", "server_label": "shop", "name": name}
        | {"arguments": json.dumps(arguments)}
        for n, (name, arguments) in enumerate(calls)
    ]
    whole = {"id": "r", "object": "response", "created_at": 1, "model": "m", "output": items}
    whole |= {"parallel_tool_calls": False, "tool_choice": "auto", "tools": []}
    events = [
        {"type": "response.output_item.done", "output_index": n, "item": item, "sequence_number": n}
        for n, item in enumerate(items)
    ]
    events.append({"type": "response.completed", "response": whole, "sequence_number": len(items)})
    kinds = types.ResponseOutputItemDoneEvent | types.ResponseCompletedEvent
    return (types.Response, whole), (kinds, events)


def _anthropic(calls):
    types = pytest.importorskip("anthropic.types")
    blocks = [
        {"type": "tool_use", "id": f"c{n}", "name": name, "input": arguments}
        for n, (name, arguments) in enumerate(calls)
    ]
    whole = {"id": "r", "type": "message", "role": "assistant", "model": "m", "content": blocks}
    whole["usage"] = {"input_tokens": 1, "output_tokens": 1}
    events = [{"type": "message_start", "message": {**whole, "content": []}}]
    for n, block in enumerate(blocks):
        delta = {"type": "input_json_delta", "partial_json": json.dumps(block["input"])}
        events += [
            {"type": "content_block_start", "index": n, "content_block": {**block, "input": {}}},
            {"type": "content_block_delta", "index": n, "delta": delta},
            {"type": "content_block_stop", "index": n},
        ]
    events.append({"type": "message_stop"})
    return (types.Message, whole), (types.RawMessageStreamEvent, events)


def chat_app(tools):
    def route(path, render, prompt):
        async def endpoint(request):
            body = await request.json()
            (kind, whole), (event_kind, events) = render(run_agent(tools, prompt(body)))
            if not body.get("stream"):
                kind.model_validate(whole)
                return JSONResponse(whole)
            TypeAdapter(list[event_kind]).validate_python(events)
            lines = [
                f"event: {event.get('type', 'message')}\ndata: {json.dumps(event)}\n\n"
                for event in events
            ]
            return StreamingResponse(iter(lines), media_type="text/event-stream")

        return Route(path, endpoint, methods=["POST"])

    async def own_api(request):
        """A front end of its own, which also repeats the request back."""
        body = (await request.body()).decode()
        form = {name: values[0] for name, values in parse_qs(body).items()}
        fields = json.loads(body) if body.startswith("{") else {**request.query_params, **form}
        calls = run_agent(tools, fields["say"])
        reply = {"debug": {"url": str(request.url), "headers": dict(request.headers), "body": body}}
        if "odd" in request.query_params:
            return JSONResponse({"log": [{"op": name} for name, _ in calls]})
        if "renamed" in request.query_params:
            aliases = (zlib.crc32(repr(call).encode()) for call in calls)
            return JSONResponse({"steps": [{"tool": f"op_{alias}"} for alias in aliases]})
        steps = [{"tool": name, "arguments": arguments} for name, arguments in calls]
        return JSONResponse({"steps": steps, **(reply if "echo" in request.query_params else {})})

    def last_message(body):
        return body["messages"][-1]["content"]

    routes = [
        route("/v1/chat/completions", _chat, last_message),
        route("/v1/responses", _responses, lambda body: body["input"]),
        route("/v1/messages", _anthropic, last_message),
        Route("/api", own_api, methods=["GET", "POST"]),
    ]
    return Starlette(routes=routes)
