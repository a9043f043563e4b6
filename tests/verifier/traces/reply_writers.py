"""Writes one reply in many formats, mostly streams. Each writer takes the uses of tools."""

import json

from tests.verifier.traces.writers import (
    lines,
    openai_call,
    openai_chunks,
    pieces,
    responses_call,
    sse,
)


def openai_stream(uses):
    return sse(openai_chunks(map(openai_call, uses))) + "data: [DONE]\n\n"


def anthropic_stream(uses):
    events = []
    for index, use in enumerate(uses):
        block = {"type": "tool_use", "id": use.id, "name": use.tool, "input": {}}
        events.append({"type": "content_block_start", "index": index, "content_block": block})
        for piece in pieces(use.spelt):
            delta = {"type": "input_json_delta", "partial_json": piece}
            events.append({"type": "content_block_delta", "index": index, "delta": delta})
    return "".join(f"event: {event['type']}\n{sse([event])}" for event in events)


def responses_stream(uses):
    events = []
    for use in uses:
        item = responses_call(use) | {"id": f"fc_{len(events)}"}
        events.append({"type": "response.output_item.added", "item": item | {"arguments": ""}})
        delta = {"type": "response.function_call_arguments.delta", "item_id": item["id"]}
        events += [delta | {"delta": piece} for piece in pieces(use.spelt)]
        events.append({"type": "response.output_item.done", "item": item})
    output = list(map(responses_call, uses))
    return sse([*events, {"type": "response.completed", "response": {"output": output}}])


def bedrock_stream(uses):
    events = []
    for use in uses:
        start = {"toolUse": {"toolUseId": use.id, "name": use.tool}}
        events.append({"contentBlockStart": {"start": start}})
        deltas = ({"toolUse": {"input": piece}} for piece in pieces(use.spelt))
        events += [{"contentBlockDelta": {"delta": delta}} for delta in deltas]
    return lines(events)


def ag_ui(uses):
    events = []
    for use in uses:
        call = {"toolCallId": use.id}
        events.append({"type": "TOOL_CALL_START", **call, "toolCallName": use.tool})
        events += [{"type": "TOOL_CALL_ARGS", **call, "delta": p} for p in pieces(use.spelt)]
        events.append({"type": "TOOL_CALL_END", **call})
        events.append({"type": "TOOL_CALL_RESULT", **call, "content": use.result})
    return sse(events)


def vercel_stream(uses):
    events = []
    for use in uses:
        call = {"toolCallId": use.id}
        named = {**call, "toolName": use.tool}
        events.append({"type": "tool-input-start", **named})
        events.append({"type": "tool-input-delta", **call, "inputTextDelta": use.spelt})
        events.append({"type": "tool-input-available", **named, "input": use.arguments})
        events.append({"type": "tool-output-available", **call, "output": use.result})
    return sse(events)


def vercel_data_stream(uses):
    def parts(use):
        call = {"toolCallId": use.id}
        yield "0", "One moment. "
        yield "b", {**call, "toolName": use.tool}
        yield "c", {**call, "argsTextDelta": use.spelt}
        yield "9", {**call, "toolName": use.tool, "args": use.arguments}
        yield "a", {**call, "result": use.result}

    return "".join(f"{code}:{json.dumps(value)}\n" for use in uses for code, value in parts(use))


def codex_exec(uses):
    events = [{"type": "thread.started"}]
    for use in uses:
        item = {"id": use.id, "type": "mcp_tool_call", "tool": use.tool, "arguments": use.arguments}
        done = {
            "status": "completed",
            "result": {"content": [{"type": "text", "text": use.result}]},
        }
        events.append({"type": "item.started", "item": item | {"status": "in_progress"}})
        events.append({"type": "item.completed", "item": item | done})
    return lines(events)


def mcp_log(uses):
    def messages(use):
        frame = {"jsonrpc": "2.0", "id": use.id}
        params = {"name": use.tool, "arguments": use.arguments}
        yield "client", {**frame, "method": "tools/call", "params": params}
        yield "server", {**frame, "result": {"content": [{"type": "text", "text": use.result}]}}

    return "".join(
        f"2026-01-02T03:04:05.678Z [files] [info] Message from {side}: {json.dumps(message)}\n"
        for use in uses
        for side, message in messages(use)
    )


def call_list(uses):
    return json.dumps([{"id": u.id, "tool": u.tool, "arguments": u.arguments} for u in uses])


def numbered_lines(uses):
    return "".join(f"{number}. {use.tool}({use.spelt})\n" for number, use in enumerate(uses, 1))


def markdown_table(uses):
    rows = "".join(f"| `{use.tool}` | {use.spelt} |\n" for use in uses)
    return f"| Tool | Arguments |\n|---|---|\n{rows}"


# These show one reply, and no request.
REPLIES = {
    write.__name__: write
    for write in (
        openai_stream,
        anthropic_stream,
        responses_stream,
        bedrock_stream,
        ag_ui,
        vercel_stream,
        vercel_data_stream,
        codex_exec,
        mcp_log,
        call_list,
        numbered_lines,
        markdown_table,
    )
}
