"""An MCP server's logic in the standard library alone, so that it starts in milliseconds.

It has what the conformance suite asks for (the `test_*` names), and tools that provoke faults.
"""

import base64
import json
import os
import queue
import subprocess
import sys
import threading

PNG = {"mimeType": "image/png", "data": base64.b64encode(b"\x89PNG\r\n\x1a\n").decode()}
WAV = {"mimeType": "audio/wav", "data": base64.b64encode(b"RIFF\0\0\0\0WAVE").decode()}
CAPABILITIES = {
    "tools": {"listChanged": True},
    "resources": {"subscribe": True},
    "prompts": {},
    "logging": {},
    "completions": {},
}


def text(value):
    return {"type": "text", "text": value if isinstance(value, str) else json.dumps(value)}


def embedded(uri):
    return {"type": "resource", "resource": {"uri": uri, "mimeType": "text/plain", "text": "hi"}}


def titled(*values):
    return [{"const": value, "title": value.title()} for value in values]


FIXED_CONTENT = {
    "test_simple_text": [text("plain")],
    "test_image_content": [{"type": "image", **PNG}],
    "test_audio_content": [{"type": "audio", **WAV}],
    "test_embedded_resource": [embedded("test://embedded-resource")],
    "test_multiple_content_types": [text("mixed"), {"type": "image", **PNG}, embedded("test://m")],
}
FORMS = {
    "test_elicitation": {"username": {"type": "string"}, "email": {"type": "string"}},
    "test_elicitation_sep1034_defaults": {
        "name": {"type": "string", "default": "John Doe"},
        "age": {"type": "integer", "default": 30},
        "score": {"type": "number", "default": 95.5},
        "status": {"type": "string", "enum": ["active", "inactive"], "default": "active"},
        "verified": {"type": "boolean", "default": True},
    },
    "test_elicitation_sep1330_enums": {
        "untitledSingle": {"type": "string", "enum": ["a", "b"]},
        "titledSingle": {"type": "string", "oneOf": titled("a", "b")},
        "legacyEnum": {"type": "string", "enum": ["a", "b"], "enumNames": ["A", "B"]},
        "untitledMulti": {"type": "array", "items": {"type": "string", "enum": ["a", "b"]}},
        "titledMulti": {"type": "array", "items": {"anyOf": titled("a", "b")}},
    },
}
ORDER = {"title": {"type": "string"}, "items": {"type": "integer"}}
MIRRORED = {
    "region": {"type": "string", "x-mcp-header": "Region"},
    "page": {"properties": {"size": {"type": "integer", "x-mcp-header": "Size"}}},
}
SCHEMAS = {
    "find_order": {"outputSchema": {"type": "object", "properties": ORDER, "required": [*ORDER]}},
    "regional": {"inputSchema": {"type": "object", "properties": MIRRORED}},
}
PROMPTS = {
    "test_simple_prompt": lambda given: [text("A prompt.")],
    "test_prompt_with_arguments": lambda given: [text(f"{given['arg1']} and {given['arg2']}")],
    "test_prompt_with_embedded_resource": lambda given: [embedded(given["resourceUri"])],
    "test_prompt_with_image": lambda given: [{"type": "image", **PNG}, text("Describe it.")],
}


class Conversation:
    """One client's session. `announce` sends a message that belongs to no request."""

    def __init__(self, announce):
        self.announce = announce
        self.received = []
        self.tools = [*FIXED_CONTENT, *FORMS]
        self.tools += [name.removeprefix("tool_") for name in dir(self) if name.startswith("tool_")]
        self.count = 0
        self.replies = queue.SimpleQueue()
        self.released = threading.Event()

    def note(self, message):
        """Take in a message, and tell whether it is a request that `answer` must be given."""
        self.received.append(message)
        if "method" not in message:
            self.replies.put(message)
        return "method" in message and "id" in message

    def answer(self, request, send):
        handler = getattr(self, "on_" + request["method"].replace("/", "_"), None)
        if handler is None:
            outcome = {"error": {"code": -32601, "message": "no such method"}}
        else:
            outcome = {"result": handler(Request(request, send, self.replies))}
        send({"jsonrpc": "2.0", "id": request["id"], **outcome})

    def on_initialize(self, request):
        return {
            "protocolVersion": request.params["protocolVersion"],
            "capabilities": CAPABILITIES,
            "serverInfo": {"name": "plain", "version": "1"},
        }

    def on_ping(self, request):
        return {}

    on_logging_setLevel = on_resources_subscribe = on_resources_unsubscribe = on_ping  # noqa: N815

    def on_completion_complete(self, request):
        return {"completion": {"values": ["parsnip"], "hasMore": False}}

    def on_resources_list(self, request):
        return {"resources": [{"uri": "test://static-text", "name": "a", "description": "A."}]}

    def on_resources_read(self, request):
        uri = request.params["uri"]
        if uri == "test://static-binary":
            return {"contents": [{"uri": uri, "mimeType": "image/png", "blob": PNG["data"]}]}
        return {"contents": [{"uri": uri, "mimeType": "text/plain", "text": f"This is {uri}."}]}

    def on_prompts_list(self, request):
        return {"prompts": [{"name": name, "description": name} for name in PROMPTS]}

    def on_prompts_get(self, request):
        blocks = PROMPTS[request.params["name"]](request.arguments)
        return {"messages": [{"role": "user", "content": block} for block in blocks]}

    def on_tools_list(self, request):
        shape = {"inputSchema": {"type": "object"}, "outputSchema": {"type": "object"}, "x-new": 1}
        described = [{"name": name, "description": name} for name in self.tools]
        return {"tools": [tool | shape | SCHEMAS.get(tool["name"], {}) for tool in described]}

    def on_tools_call(self, request):
        name = request.params["name"]
        if name in FIXED_CONTENT:
            return {"content": FIXED_CONTENT[name]}
        if name in FORMS:
            schema = {"type": "object", "properties": FORMS[name]}
            reply = request.ask("elicitation/create", message="Who?", requestedSchema=schema)
            return {"content": [text(reply)]}
        value = getattr(self, f"tool_{name}")(request)
        if name == "find_order":
            return {"content": [text(value)], "structuredContent": value}
        return {
            "content": [text("done")],
            "structuredContent": {"value": value},
            "isError": name == "test_error_handling",
            "_meta": {"x/y": 1},
            "x-new": 1,
        }

    def tool_test_error_handling(self, request):
        return "failed"

    def tool_test_tool_with_logging(self, request):
        for step in range(3):
            request.notify("notifications/message", level="info", data=f"step {step}")

    def tool_test_tool_with_progress(self, request):
        token = request.params["_meta"]["progressToken"]
        for done in (0, 50, 100):
            request.notify("notifications/progress", progressToken=token, progress=done, total=100)
        # The TypeScript client drops progress that it reads together with the result.
        request.pause(request.arguments.get("seconds", 2))

    def tool_test_sampling(self, request):
        message = {"role": "user", "content": text(request.arguments["prompt"])}
        return request.ask("sampling/createMessage", messages=[message], maxTokens=100)

    def tool_echo(self, request):
        return request.arguments

    tool_regional = tool_echo

    def tool_find_order(self, request):
        return {"title": f"nothing under {request.arguments['reference']}", "items": 0}

    def tool_count(self, request):
        self.count += 1
        return self.count

    def tool_received(self, request):
        return self.received[:-1]

    def tool_process(self, request):
        return {"pid": os.getpid(), "environment": dict(os.environ), "folder": os.getcwd()}

    def tool_hold(self, request):
        request.notify("notifications/message", level="info", data=request.arguments)
        self.released.wait(60)
        return request.arguments

    def tool_release(self, request):
        self.released.set()

    def tool_slow(self, request):
        request.pause(0.2)

    def tool_add_tool(self, request):
        self.tools.append("added")
        self.announce({"jsonrpc": "2.0", "method": "notifications/tools/list_changed"})
        update = {"method": "notifications/resources/updated", "params": {"uri": "test://a"}}
        self.announce({"jsonrpc": "2.0", **update})

    def tool_make_noise(self, request):
        print("x" * 256 * 1024, file=sys.stderr, flush=True)

    def tool_start_helper(self, request):
        return subprocess.Popen([sys.executable, "-c", "import time; time.sleep(120)"]).pid

    def tool_crash(self, request):
        os._exit(7)


class Request:
    def __init__(self, message, send, replies):
        self.id = message["id"]
        self.params = message.get("params") or {}
        self.arguments = self.params.get("arguments") or {}
        self._send = send
        self._replies = replies

    def notify(self, method, **params):
        self._send({"jsonrpc": "2.0", "method": method, "params": params})

    def ask(self, method, **params):
        """The question reuses the request's own id, as it may."""
        self._send({"jsonrpc": "2.0", "id": self.id, "method": method, "params": params})
        return self._replies.get(timeout=60)["result"]

    def pause(self, seconds):
        threading.Event().wait(seconds)
