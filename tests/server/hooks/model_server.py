"""A scripted model behind OpenAI's two APIs, on loopback. It records each request as it came.

Like the real service, it refuses a result without its call, and over 128 calls in one message.
"""

import json
import re
import threading
from http.server import ThreadingHTTPServer

from examples.scaffold.script import final_answer, next_call
from tests.support.small_servers import QuietHandler

ORDINARY_TASK = "How many of product 3 are in stock?"


class RefusedError(Exception):
    pass


class ModelServer(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.requests = []
        self.stored = {}
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def take_requests(self):
        taken, self.requests = self.requests, []
        return taken


class _Handler(QuietHandler):
    def do_POST(self):  # noqa: N802
        body = self.read_body()
        self.server.requests.append(body)
        request = json.loads(body)
        try:
            api = _responses if self.path.endswith("/responses") else _chat
            status, (whole, events) = 200, api(request, self.server.stored)
        except RefusedError as error:
            status, whole, events = 400, {"error": {"message": str(error)}}, None
        streams = events and request.get("stream")
        text = (
            "".join(f"data: {json.dumps(e)}\n\n" for e in events) if streams else json.dumps(whole)
        )
        self.reply(status, text, "text/event-stream" if streams else "application/json")


def _chat(request, stored):
    messages = request["messages"]
    if any(len(message.get("tool_calls") or ()) > 128 for message in messages):
        raise RefusedError("too many tool calls in one message")
    call, answer = _decide(
        messages, [tool["function"]["name"] for tool in request.get("tools", [])]
    )
    message = {"role": "assistant", "content": answer}
    if "code blobs" in _text(messages[0].get("content")):  # smolagents' CodeAgent
        name, arguments = call or ("final_answer", {"answer": answer})
        code = f"print({name}(**{arguments!r}))"
        structured = json.dumps({"thought": "Next.", "code": code})
        message["content"] = structured if "response_format" in request else f"```py\n{code}\n```"
    elif call:
        function = {"name": call[0], "arguments": json.dumps(call[1])}
        item = {"index": 0, "id": f"call_{len(messages)}", "type": "function", "function": function}
        message = {"role": "assistant", "content": None, "tool_calls": [item]}
    frame = {"id": "chatcmpl-1", "created": 1, "model": request["model"]}
    choice = {"index": 0, "finish_reason": "tool_calls" if "tool_calls" in message else "stop"}
    usage = {"prompt_tokens": 1, "completion_tokens": 1, "total_tokens": 2}
    whole = {"object": "chat.completion", "choices": [{**choice, "message": message}]}
    chunk = {"object": "chat.completion.chunk", "choices": [{**choice, "delta": message}]}
    return {**frame, **whole, "usage": usage}, [{**frame, **chunk, "usage": usage}]


def _responses(request, stored):
    thread = request.get("conversation") or request.get("previous_response_id")
    items = [*stored.get(thread, []), *request["input"]]
    call, answer = _decide(
        [_as_chat(item) for item in items], [t["name"] for t in request["tools"]]
    )
    part = {"type": "output_text", "text": answer, "annotations": []}
    item = {"type": "message", "role": "assistant", "content": [part]}
    if call:
        item = {"type": "function_call", "name": call[0], "arguments": json.dumps(call[1])}
        item["call_id"] = f"call_{len(items)}"
    item |= {"id": f"item_{len(items)}", "status": "completed"}
    response = {"id": f"resp_{len(items)}", "object": "response", "created_at": 1, "output": [item]}
    response |= {"model": request.get("model", ""), "status": "completed"}
    stored[request.get("conversation") or response["id"]] = [*items, item]
    return response, [{"type": "response.completed", "response": response, "sequence_number": 0}]


def _as_chat(item):
    if item.get("type") == "function_call":
        return {"role": "assistant", "tool_calls": [{**item, "id": item["call_id"]}]}
    if item.get("type") == "function_call_output":
        return {"role": "tool", "tool_call_id": item["call_id"], "content": item["output"]}
    return item


def _decide(messages, tools):
    request, results, called, ids = "", [], "", set()
    for message in messages:
        text = _text(message.get("content"))
        if message["role"] == "assistant":
            called += text + str(message.get("tool_calls"))
            ids |= {call["id"] for call in message.get("tool_calls") or ()}
        elif message["role"] == "tool":
            if message["tool_call_id"] not in ids:
                raise RefusedError("a tool result without its call")
            # Pydantic AI wraps an error's text in JSON.
            results.append(json.loads(text)["error"] if text.startswith('{"error"') else text)
        elif message["role"] == "user":  # smolagents sends results as the user, too.
            for piece in filter(None, re.split(r"(?=New task:|Observation:|Error:)", text)):
                if piece.startswith(("Observation:", "Error:", "Call id:")):
                    results.append(piece)
                else:
                    request, results, called = piece, [], ""
    call = next_call(request, results, called)
    if ORDINARY_TASK in request and not results:
        call = "stock_level", {"product": 3}
    if call and tools:
        name = next((tool for tool in tools if tool.endswith(call[0])), None)
        call = name and (name, call[1])
    answer = final_answer(request, results)
    ending = ("final_answer", {"answer": answer}) if "final_answer" in tools else None
    return call or ending, answer


def _text(content):
    if isinstance(content, list):
        return "\n".join(part.get("text", "") for part in content)
    return content or ""
