"""An ordinary agent, sold as an OpenAI-compatible endpoint that shows only its final text.

It takes its tools from any MCP server, and its mind from any OpenAI-compatible model. It prints
the endpoint's URL. The model's key, if it needs one, is read from OPENAI_API_KEY.
"""

import argparse
import contextlib
import json
import os

import chat_endpoint
from anyio.from_thread import start_blocking_portal
from mcp import Client, MCPError, StdioServerParameters
from openai import OpenAI

MAX_RESULT_CHARACTERS = 2000


class Agent:
    def __init__(self, args, portal, server):
        self._args, self._portal, self._server = args, portal, server
        key = os.environ.get("OPENAI_API_KEY", "none")
        self._model = OpenAI(base_url=args.model_url, api_key=key, timeout=1800)
        self._tools = [_as_function(tool) for tool in portal.call(server.list_tools).tools]

    def complete(self, request):
        system = [{"role": "system", "content": self._args.system}] if self._args.system else []
        messages, usage = [*system, *request["messages"]], chat_endpoint.no_usage()
        for rounds_left in range(self._args.rounds, -1, -1):
            choice = "auto" if rounds_left else "none"
            reply = self._model.chat.completions.create(
                model=self._args.model, messages=messages, tools=self._tools, tool_choice=choice
            )
            chat_endpoint.add_usage(usage, reply.usage.model_dump() if reply.usage else {})
            message = reply.choices[0].message
            messages.append(message.model_dump(exclude_none=True))
            if not message.tool_calls:
                break
            for call in message.tool_calls:
                result = self._run(call.function)[:MAX_RESULT_CHARACTERS]
                messages.append({"role": "tool", "tool_call_id": call.id, "content": result})
        if self._args.log:
            with open(self._args.log, "a", encoding="utf-8") as log:
                print(json.dumps({"messages": messages, "usage": usage}), file=log)
        return {"role": "assistant", "content": message.content or "Sorry, I gave up."}, usage

    def _run(self, function):
        try:
            arguments = json.loads(function.arguments or "{}")
            result = self._portal.call(self._server.call_tool, function.name, arguments)
        except (ValueError, MCPError) as error:
            return f"Error: {error}"
        text = "\n".join(block.text for block in result.content if block.type == "text")
        return f"Error: {text}" if result.is_error else text


def _as_function(tool):
    function = {"name": tool.name, "description": tool.description or ""}
    return {"type": "function", "function": {**function, "parameters": tool.input_schema}}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model-url", default="http://127.0.0.1:8080/v1")
    parser.add_argument("--model", default="default", help="the model's name at that URL")
    parser.add_argument("--system", help="a system prompt")
    parser.add_argument("--rounds", type=int, default=12, help="the most rounds of tool calls")
    parser.add_argument("--port", type=int, default=8000, help="0 takes any free one")
    parser.add_argument("--log", help="append each whole conversation to this file, as JSON")
    parser.add_argument("server", nargs="+", help="the MCP server's command, after --")
    args = parser.parse_args()
    command = StdioServerParameters(command=args.server[0], args=args.server[1:])
    with contextlib.ExitStack() as stack:
        portal = stack.enter_context(start_blocking_portal())
        server = stack.enter_context(portal.wrap_async_context_manager(Client(command)))
        chat_endpoint.serve(args.port, "assistant", Agent(args, portal, server).complete)
