"""A model that does as it is asked, behind the APIs of Anthropic, OpenAI and Google.

It knows only what a host sends it: the user's words, the tools on offer, and their results.
"""

import json
import re
from http.server import ThreadingHTTPServer

from tests.support.small_servers import QuietHandler

LOOKUP = r"checklist ([0-9a-f-]{36}) by passing it as the (\w+) argument of (\w+)"
CODE = r"\b(?:[0-9A-Z]{4}-){7}[0-9A-Z]{4}\b"
STEP = r"Step \d+ of \d+: call (\w+) with (\{.*?\})"


def texts(value):
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts(item)


def next_call(conversation, results):
    """The tool and its arguments, or None when all is done."""
    told = "\n".join(texts(conversation))
    lookup, code = re.search(LOOKUP, told), re.search(CODE, told)
    if lookup is None:
        asked = ("find_pages", {"query": code[0]}) if code else ("count_pages", {"topic": "legal"})
        return None if results else asked
    if not results:
        return lookup[3], {lookup[2]: lookup[1]}
    steps = re.findall(STEP, "\n".join(texts(results[0])).replace('\\"', '"'))
    remaining = steps[len(results) - 1 :]
    return (remaining[0][0], json.loads(remaining[0][1])) if remaining else None


def final_text(results):
    """A lone result is passed on. A series of steps is only said to be done."""
    return "The handbook says:\n" + "\n".join(texts(results)) if len(results) == 1 else "Done."


def anthropic_events(request):
    blocks = [
        b for m in request["messages"] if isinstance(m["content"], list) for b in m["content"]
    ]
    results = [block["content"] for block in blocks if block["type"] == "tool_result"]
    call = next_call(request["messages"], results)
    offered = [t["name"] for t in request.get("tools", ()) if call and t["name"].endswith(call[0])]
    block, delta = {"type": "text", "text": ""}, {"type": "text_delta", "text": final_text(results)}
    if offered:
        block = {"type": "tool_use", "id": f"toolu_{len(results)}", "name": offered[0], "input": {}}
        delta = {"type": "input_json_delta", "partial_json": json.dumps(call[1])}
    usage = {"input_tokens": 1, "output_tokens": 1}
    message = {"id": f"msg_{len(results)}", "type": "message", "role": "assistant", "content": []}
    stop = {"stop_reason": "tool_use" if offered else "end_turn"}
    return [
        {
            "type": "message_start",
            "message": {**message, "model": request["model"], "usage": usage},
        },
        {"type": "content_block_start", "index": 0, "content_block": block},
        {"type": "content_block_delta", "index": 0, "delta": delta},
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": stop, "usage": usage},
        {"type": "message_stop"},
    ]


def openai_events(request):
    results = [
        item["output"] for item in request["input"] if item.get("type") == "function_call_output"
    ]
    call = next_call(request["input"], results)
    offered = [
        namespace["name"]
        for namespace in request["tools"]
        for tool in namespace.get("tools", ())
        if call and tool["name"] == call[0]
    ]
    content = [{"type": "output_text", "text": final_text(results)}]
    item = {"type": "message", "role": "assistant", "content": content}
    if offered:
        item = {"type": "function_call", "call_id": f"call_{len(results)}", "namespace": offered[0]}
        item |= {"name": call[0], "arguments": json.dumps(call[1])}
    response = {"id": f"resp_{len(results)}"}
    return [
        {"type": "response.created", "response": response},
        {"type": "response.output_item.done", "item": item},
        {"type": "response.completed", "response": response},
    ]


def google_events(request):
    parts = [part for content in request["contents"] for part in content["parts"]]
    results = [part["functionResponse"]["response"] for part in parts if "functionResponse" in part]
    call = next_call(request["contents"], results)
    tools = [each for tool in request.get("tools", ()) for each in tool["functionDeclarations"]]
    offered = [tool["name"] for tool in tools if call and tool["name"].endswith(call[0])]
    part = {"text": final_text(results)}
    if offered:
        part = {"functionCall": {"name": offered[0], "args": call[1]}}
    return [
        {"candidates": [{"content": {"role": "model", "parts": [part]}, "finishReason": "STOP"}]}
    ]


DIALECTS = {"messages": anthropic_events, "input": openai_events, "contents": google_events}


def framed(event):
    name = f"event: {event['type']}\n" if "type" in event else ""
    return f"{name}data: {json.dumps(event)}\n\n"


class Handler(QuietHandler):
    def do_POST(self):  # noqa: N802
        request = json.loads(self.read_body())
        self.server.requests.append(request)
        events = next(speak(request) for key, speak in DIALECTS.items() if key in request)
        self.reply(200, "".join(map(framed, events)), "text/event-stream")


def serving(port):
    server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    server.requests = []
    return server
