"""A scripted model behind OpenAI's chat API and Anthropic's Messages API, on loopback.

It hands the user's words to the order look-up, and then repeats what the framework showed it. It is
also the frameworks' HTTP proxy, which lets nothing through, so that any other request is noticed.
"""

import json
import threading
from http.server import ThreadingHTTPServer

from loromark.templates import strings
from tests.support.small_servers import QuietHandler

TOOL, ARGUMENT = "order_status", "order"


class ModelServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.refused = []
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()


class _Handler(QuietHandler):
    def do_CONNECT(self):  # noqa: N802
        if not self.path.startswith("/"):
            self.server.refused.append(self.path)
        self.send_error(404)

    do_GET = do_HEAD = do_CONNECT  # noqa: N815

    def do_POST(self):  # noqa: N802
        api = {"/v1/chat/completions": _chat, "/v1/messages": _messages}
        if (answer := api.get(self.path.partition("?")[0])) is None:
            return self.do_CONNECT()
        media_type, body = answer(json.loads(self.read_body()))
        return self.reply(200, body, media_type)


def _think(messages, tools, results):
    """A tool's name and its arguments in JSON, or None and the final text."""
    if results:
        return None, "This is what I found: " + " ".join(strings([r["content"] for r in results]))
    asked = " ".join(strings([m["content"] for m in messages if m["role"] == "user"]))
    offered = next((name for name in tools if name.endswith(TOOL)), None)
    return offered, json.dumps({ARGUMENT: asked}) if offered else "I cannot look that up."


def _chat(request):
    messages, tools = request["messages"], [t["function"]["name"] for t in request.get("tools", ())]
    tool, text = _think(messages, tools, [m for m in messages if m["role"] == "tool"])
    message = {"role": "assistant", "content": None if tool else text}
    if tool:
        function = {"name": tool, "arguments": text}
        message["tool_calls"] = [{"index": 0, "id": "1", "type": "function", "function": function}]
    choice = {"index": 0, "finish_reason": "tool_calls" if tool else "stop"}
    usage = {"prompt_tokens": 1, "completion_tokens": 1, "total_tokens": 2}
    frame = {"id": "chatcmpl-1", "created": 1, "model": request["model"], "usage": usage}
    if request.get("stream"):
        frame |= {"object": "chat.completion.chunk", "choices": [choice | {"delta": message}]}
        return "text/event-stream", f"data: {json.dumps(frame)}\n\ndata: [DONE]\n\n"
    frame |= {"object": "chat.completion", "choices": [choice | {"message": message}]}
    return "application/json", json.dumps(frame)


def _messages(request):
    messages, tools = request["messages"], [tool["name"] for tool in request.get("tools", ())]
    blocks = [block for m in messages if isinstance(m["content"], list) for block in m["content"]]
    tool, text = _think(messages, tools, [b for b in blocks if b["type"] == "tool_result"])
    block, delta = {"type": "text", "text": ""}, {"type": "text_delta", "text": text}
    if tool:
        block = {"type": "tool_use", "id": "toolu_1", "name": tool, "input": {}}
        delta = {"type": "input_json_delta", "partial_json": text}
    usage = {"input_tokens": 1, "output_tokens": 1}
    start = {"id": f"msg_{len(messages)}", "type": "message", "role": "assistant", "content": []}
    stop = {"stop_reason": "tool_use" if tool else "end_turn"}
    events = {
        "message_start": {"message": start | {"model": request["model"], "usage": usage}},
        "content_block_start": {"index": 0, "content_block": block},
        "content_block_delta": {"index": 0, "delta": delta},
        "content_block_stop": {"index": 0},
        "message_delta": {"delta": stop, "usage": usage},
        "message_stop": {},
    }
    lines = (f"event: {k}\ndata: {json.dumps({'type': k, **v})}\n\n" for k, v in events.items())
    return "text/event-stream", "".join(lines)
