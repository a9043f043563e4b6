"""No framework: put the hook into a loop over OpenAI's Chat Completions API."""

import json

import scaffold
from scaffold import models, shop

from loromark_server.hooks import Hook

TOOLS = {tool.__name__: tool for tool in shop.TOOLS}
MAX_TURNS = 10


def answer(request, hook, ask_model):
    messages = [{"role": "user", "content": request}]
    for call in hook.calls(request, TOOLS, look_up=True):  # Empty unless the request is a probe.
        function = {"name": call.name, "arguments": json.dumps(call.arguments)}
        tool_call = {"id": call.id, "type": "function", "function": function}
        messages += [{"role": "assistant", "tool_calls": [tool_call]}, run_tool(tool_call, hook)]
    for _ in range(MAX_TURNS):
        reply = ask_model(messages)
        messages += [reply, *(run_tool(call, hook) for call in reply.get("tool_calls", []))]
        if not reply.get("tool_calls"):
            break
    return messages


def run_tool(call, hook):
    try:
        name, arguments = call["function"]["name"], json.loads(call["function"]["arguments"])
        result = hook.record(name, arguments, TOOLS) or TOOLS[name](**arguments)
    except Exception as error:
        result = f"Error: {error}"
    return {"role": "tool", "tool_call_id": call["id"], "content": result}


with scaffold.start(__doc__) as demo:
    messages = answer(demo.probe.text, Hook(demo.mark), models.for_chat(demo.model, shop.TOOLS))

    calls = [call["function"] for message in messages for call in message.get("tool_calls", [])]
    demo.report([(call["name"], call["arguments"]) for call in calls], messages[-1].get("content"))
