"""Writes one conversation in many formats. Each writer takes turns and returns a file's text."""

import csv
import io
import json
from typing import NamedTuple


class Use(NamedTuple):
    id: str
    tool: str
    arguments: dict
    result: str = "ok"

    @property
    def spelt(self):
        return json.dumps(self.arguments)


class Turn(NamedTuple):
    request: str
    uses: list
    reply: str = "That is all."


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def sse(records):
    return "".join(f"data: {json.dumps(record)}\n\n" for record in records)


def pieces(text, size=7):
    return [text[start : start + size] for start in range(0, len(text), size)]


def openai_call(use):
    return {
        "id": use.id,
        "type": "function",
        "function": {"name": use.tool, "arguments": use.spelt},
    }


def openai_messages(turns):
    for turn in turns:
        yield {"role": "user", "content": turn.request}
        for use in turn.uses:
            yield {"role": "assistant", "content": None, "tool_calls": [openai_call(use)]}
            yield {"role": "tool", "tool_call_id": use.id, "name": use.tool, "content": use.result}
        yield {"role": "assistant", "content": turn.reply}


def anthropic_messages(turns):
    for turn in turns:
        yield {"role": "user", "content": [{"type": "text", "text": turn.request}]}
        for use in turn.uses:
            call = {"type": "tool_use", "id": use.id, "name": use.tool, "input": use.arguments}
            yield {"role": "assistant", "content": [call]}
            result = {"type": "tool_result", "tool_use_id": use.id, "content": use.result}
            yield {"role": "user", "content": [result]}
        yield {"role": "assistant", "content": [{"type": "text", "text": turn.reply}]}


def gemini_contents(turns):
    for turn in turns:
        yield {"role": "user", "parts": [{"text": turn.request}]}
        for use in turn.uses:
            call = {"name": use.tool, "args": use.arguments}
            yield {"role": "model", "parts": [{"functionCall": call}]}
            result = {"name": use.tool, "response": {"output": use.result}}
            yield {"role": "user", "parts": [{"functionResponse": result}]}
        yield {"role": "model", "parts": [{"text": turn.reply}]}


def responses_items(turns):
    for turn in turns:
        yield {"type": "message", "role": "user", "content": turn.request}
        for use in turn.uses:
            yield responses_call(use)
            yield {"type": "function_call_output", "call_id": use.id, "output": use.result}
        yield {"type": "message", "role": "assistant", "content": turn.reply}


def responses_call(use):
    return {"type": "function_call", "call_id": use.id, "name": use.tool, "arguments": use.spelt}


def openai_chat(turns):
    unused = {"name": "unused", "description": "", "parameters": {"type": "object"}}
    body = {
        "tools": [{"type": "function", "function": unused}],
        "tool_choice": {"type": "function", "function": {"name": "unused"}},
        "messages": list(openai_messages(turns)),
    }
    return json.dumps(body, indent=2)


def openai_message_lines(turns):
    return lines(openai_messages(turns))


def anthropic(turns):
    tools = [{"name": "unused", "input_schema": {"type": "object"}}]
    return json.dumps({"tools": tools, "messages": list(anthropic_messages(turns))}, sort_keys=True)


def python_repr(turns):
    return repr(list(anthropic_messages(turns)))


def bedrock(turns):
    messages = []
    for turn in turns:
        messages.append({"role": "user", "content": [{"text": turn.request}]})
        for use in turn.uses:
            call = {"toolUseId": use.id, "name": use.tool, "input": use.arguments}
            result = {"toolUseId": use.id, "content": [{"text": use.result}]}
            messages.append({"role": "assistant", "content": [{"toolUse": call}]})
            messages.append({"role": "user", "content": [{"toolResult": result}]})
        messages.append({"role": "assistant", "content": [{"text": turn.reply}]})
    return json.dumps({"messages": messages, "toolConfig": {"tools": [{"name": "unused"}]}})


def claude_code(turns):
    start = {"type": "system", "subtype": "init", "tools": ["Bash", "Read"]}
    messages = ({"type": each["role"], "message": each} for each in anthropic_messages(turns))
    return lines([start, *messages, {"type": "result", "result": turns[-1].reply}])


def codex_rollout(turns):
    return lines({"type": "response_item", "payload": item} for item in responses_items(turns))


def _archive(bodies):
    entries = [
        {
            "request": {"url": "https://api.example/", "postData": {"text": json.dumps(request)}},
            "response": {"content": {"mimeType": "application/json", "text": response}},
        }
        for request, response in bodies
    ]
    return json.dumps({"log": {"entries": entries}})


def gemini_archive(turns):
    """Every request repeats the history, and no call has an id."""
    contents = list(gemini_contents(turns))
    return _archive(
        ({"contents": contents[:place]}, json.dumps({"candidates": [{"content": content}]}))
        for place, content in enumerate(contents)
        if content["role"] == "model"
    )


def openai_archive(turns):
    messages = list(openai_messages(turns))
    return _archive(
        ({"messages": messages[:place]}, sse(openai_chunks(message.get("tool_calls", []))))
        for place, message in enumerate(messages)
        if message["role"] == "assistant"
    )


def openai_chunks(calls):
    for index, call in enumerate(calls):
        opening = {**call, "index": index, "function": {**call["function"], "arguments": ""}}
        rest = pieces(call["function"]["arguments"])
        for delta in [opening, *({"index": index, "function": {"arguments": p}} for p in rest)]:
            yield {"choices": [{"index": 0, "delta": {"tool_calls": [delta]}}]}
    yield {"choices": [{"index": 0, "delta": {}, "finish_reason": "tool_calls"}]}


def vercel_messages(turns):
    messages = []
    for turn in turns:
        parts = [
            {"type": f"tool-{use.tool}", "toolCallId": use.id, "state": "output-available"}
            | {"input": use.arguments, "output": use.result}
            for use in turn.uses
        ]
        parts.append({"type": "text", "text": turn.reply})
        messages.append({"role": "user", "parts": [{"type": "text", "text": turn.request}]})
        messages.append({"role": "assistant", "parts": [{"type": "step-start"}, *parts]})
    return json.dumps(messages)


def otlp(turns):
    """Spans come newest first. Each call shows in the model's span and in the tool's."""
    spans = []
    for trace, turn in enumerate(turns):
        asked = {
            "openinference.span.kind": "LLM",
            "llm.input_messages.0.message.role": "user",
            "llm.input_messages.0.message.content": turn.request,
        }
        output, steps = "llm.output_messages.0.message", []
        for use in turn.uses:
            call = f"{output}.tool_calls.0.tool_call.function"
            steps.append(asked | {f"{call}.name": use.tool, f"{call}.arguments": use.spelt})
            steps.append(
                {"tool.name": use.tool, "input.value": use.spelt, "output.value": use.result}
            )
        steps.append(asked | {f"{output}.role": "assistant", f"{output}.content": turn.reply})
        for attributes in steps:
            pairs = [{"key": k, "value": {"stringValue": v}} for k, v in attributes.items()]
            ids = {"traceId": f"t{trace}", "spanId": f"s{len(spans)}", "name": "span"}
            spans.append({**ids, "startTimeUnixNano": str(len(spans)), "attributes": pairs})
    return json.dumps({"resourceSpans": [{"scopeSpans": [{"spans": spans[::-1]}]}]})


def spreadsheet(turns):
    table = io.StringIO()
    writer = csv.writer(table, delimiter=";", lineterminator="\n")
    writer.writerow(["Prompt", "Tool Name", "Arguments", "Result"])
    for turn in turns:
        rows = [[turn.request, use.tool, use.spelt, use.result] for use in turn.uses]
        writer.writerows(rows or [[turn.request]])
    return table.getvalue()


def home_made(turns):
    def steps(turn):
        return [{"action": u.tool, "params": u.arguments, "output": u.result} for u in turn.uses]

    return json.dumps([{"steps": steps(t), "task": t.request, "answer": t.reply} for t in turns])


def _text(request, use, reply="{reply}\n"):
    def write(turns):
        return "".join(
            request.format(request=turn.request)
            + "".join(use(each) for each in turn.uses)
            + reply.format(reply=turn.reply)
            for turn in turns
        )

    return write


def _fields(use, key="{}"):
    return ", ".join(f"{key.format(k)}: {json.dumps(v)}" for k, v in use.arguments.items())


def _indented(text):
    return text.replace("\n", "\n     ")


# Each of these shows the requests, the calls with their arguments, and the results.
TRANSCRIPTS = {
    **{
        write.__name__: write
        for write in (
            openai_chat,
            openai_message_lines,
            anthropic,
            python_repr,
            bedrock,
            claude_code,
            codex_rollout,
            gemini_archive,
            openai_archive,
            vercel_messages,
            otlp,
            spreadsheet,
            home_made,
        )
    },
    "react": _text(
        "Question: {request}\n",
        lambda u: (
            f"Thought: on\nAction: {u.tool}\nAction Input: {u.spelt}\nObservation: {u.result}\n"
        ),
        "Final Answer: {reply}\n",
    ),
    "claude_code_window": _text(
        "> {request}\n\n",
        lambda u: f"⏺ files - {u.tool} (MCP)({_fields(u)})\n  ⎿  {_indented(u.result)}\n\n",
        "⏺ {reply}\n\n",
    ),
    "claude_desktop_window": _text(
        "{request}\n\n",
        lambda u: (
            f"F\n\n{u.tool}\nRequest\n\n{{\n  {_fields(u, '`{}`')}\n}}\nResponse\n\n{u.result}\n"
        ),
    ),
    "cursor_window": _text(
        "{request}\n\n",
        lambda u: f"Called MCP tool\n\n{u.tool}\nParameters:\n{u.spelt}\nResult:\n{u.result}\n",
    ),
    "vscode_window": _text(
        "User: {request}\n\nGitHub Copilot: On it.\n\n",
        lambda u: f"Ran `{u.tool}` \nCompleted with input: {u.spelt}\nOutput\n{u.result}\n\n",
    ),
    "codex_window": _text(
        "{request}\n\n", lambda u: f"• Called {u.tool}({u.spelt})\n  └ {_indented(u.result)}\n\n"
    ),
    "hermes_tags": _text(
        "{request}\n",
        lambda u: (
            f"<tool_call>\n{json.dumps({'name': u.tool, 'arguments': u.arguments})}\n"
            f"</tool_call>\n<tool_response>\n{u.result}\n</tool_response>\n"
        ),
    ),
}
# These do not say who speaks.
UNLABELLED = ("claude_desktop_window", "cursor_window", "codex_window", "hermes_tags")
