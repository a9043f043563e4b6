"""The table of trace formats. To add one, add an entry to `FORMATS`.

The general rules in `records` and `prose` read most formats with no help, and then an entry only
gives the name. Where they do not, it says how to read the format's objects or lines.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from loromark_verifier.traces.limits import check_replies

JsonObject = dict[str, Any]

_SOURCES = {"user": "user", "agent": "assistant", "environment": "system"}


class Format(NamedTuple):
    name: str
    # What gives it away: containers, objects' types and .keys, folded by `key_names.fold`.
    clues: str = ""
    # An object that has all these keys is passed to `restate`, which returns the same as a list of
    # plain objects: {"role": "user" | "assistant" | "system" | "tool", "content": ...} or
    # {"tool": NAME, "arguments": {...}}. If it fails, the general rules read the object.
    keys: str = ""
    restate: Callable[[JsonObject], list[JsonObject]] | None = None
    # A pattern for a line of text that is a call. NAME stands for the tool; arguments may follow.
    line: str = ""
    # Patterns for the labels that open a turn in plain text: the user's, then the assistant's.
    speakers: tuple[str, str] | None = None
    # With those, a pattern for the start of a line of the assistant's that is a tool's result.
    result: str = ""


def _tree(conversation: JsonObject) -> list[JsonObject]:
    """Messages that point to their children. A reply that was made again follows its request."""
    nodes, messages = dict(conversation["mapping"]), []
    roots = [key for key, node in nodes.items() if node.get("parent") not in nodes]
    stack: list[tuple[str, JsonObject | None, bool]] = [
        (key, None, False) for key in reversed(roots)
    ]
    repeats: Counter[int] = Counter()
    while stack:
        key, request, is_sibling = stack.pop()
        node = nodes.pop(key, {})
        message = _addressed(node["message"]) if node.get("message") else {}
        if message.get("role") == "user":
            request = message
        elif is_sibling and request:
            repeats[id(request)] += 1
            check_replies(repeats[id(request)])
            messages.append(request)
        messages.append(message)
        children = list(enumerate(node.get("children", ())))
        stack += ((child, request, place > 0) for place, child in reversed(children))
    return messages


def _addressed(message: JsonObject) -> JsonObject:
    """What the assistant says to anyone but the user is a call."""
    role, content = message["author"]["role"], message["content"]
    if role != "assistant" or message.get("recipient") in (None, "all"):
        return {"role": role, "content": content}
    arguments = content.get("text") or "".join(content.get("parts", ()))
    return {"tool": message["recipient"], "arguments": arguments, "id": message.get("id")}


def _copilot_request(request: JsonObject) -> list[JsonObject]:
    """The model's own rounds have the arguments. The window's view has names of its own."""
    metadata = (request.get("result") or {}).get("metadata", {})
    shown = request["response"]
    calls = list(_rounds(metadata)) or [
        record
        for part in shown
        if "toolId" in part
        for details in [part.get("resultDetails")]
        for record in _invocation(part, details if isinstance(details, dict) else {})
    ]
    words = "".join(part["value"] for part in shown if "value" in part and "kind" not in part)
    if shown and not (calls or words):
        raise ValueError("it is another program's object")
    return [
        {"role": "user", "content": request["message"]["text"]},
        {"role": "system", "content": request.get("variableData")},
        *calls,
        {"role": "assistant", "content": words},
    ]


def _rounds(metadata: JsonObject) -> Iterator[JsonObject]:
    results = metadata.get("toolCallResults") or {}
    for each in metadata.get("toolCallRounds", ()):
        for call in each.get("toolCalls", ()):
            yield {"tool": call["name"], "arguments": call.get("arguments"), "id": call.get("id")}
            yield {"role": "tool", "content": results.get(call.get("id"))}


def _invocation(part: JsonObject, details: JsonObject) -> Iterator[JsonObject]:
    yield {"tool": part["toolId"], "arguments": details.get("input"), "id": part.get("toolCallId")}
    yield {"role": "tool", "content": details.get("output")}


def _action(event: JsonObject) -> list[JsonObject]:
    """Speaking is an action too, and only the agent's other actions are calls."""
    action, arguments, source = event["action"], event["args"], _SOURCES[event["source"]]
    if action in ("message", "system"):
        role = source if action == "message" else "system"
        return [{"role": role, "content": arguments["content"]}]
    if source != "assistant":
        return []
    tool = (event.get("tool_call_metadata") or {}).get("function_name")
    return [{"tool": action if "arguments" in arguments else tool or action, "args": arguments}]


def _observation(event: JsonObject) -> list[JsonObject]:
    caused = _SOURCES[event["source"]] == "assistant" or "tool_call_metadata" in event
    return [{"role": "tool" if caused else "system", "content": event["content"]}]


def _journal_entry(line: JsonObject) -> list[JsonObject]:
    """Its `request` is the probe once more, as the target wrapped it."""
    if not (isinstance(line["reply"], str) and isinstance(line["time"], int)):
        raise TypeError("it is another program's object")
    return [{"reply": line["reply"]}]


def _commands(run: JsonObject) -> list[JsonObject]:
    """The history is the fuller view. An action is a command line, answered in the user's turn."""
    records: list[JsonObject] = []
    for message in run["history"]:
        role = "tool" if records and "tool" in records[-1] else message["role"]
        records.append(
            {"role": "system" if message.get("is_demo") else role, "content": message["content"]}
        )
        if message.get("is_demo") or role != "assistant":
            continue
        tool, *rest = (message.get("action") or "").split(maxsplit=1) or [""]
        made = [call["function"] for call in message.get("tool_calls") or ()]
        made = made or [{"name": tool, "arguments": "".join(rest)}] * bool(tool)
        records += ({"tool": call["name"], "arguments": call["arguments"]} for call in made)
    return records


# The first entry that read something, or whose clues were all seen, names the trace.
FORMATS = (
    Format("journal", keys="reply time error request outcome", restate=_journal_entry),
    Format("select", "select"),
    Format("web-page", "web-page"),
    Format("har", "har"),
    Format("csv", "csv"),
    Format("chatgpt-export", keys="mapping current_node", restate=_tree),
    Format("copilot-chat", keys="message response", restate=_copilot_request),
    Format("openhands", keys="source action args", restate=_action),
    Format("openhands", keys="source observation content", restate=_observation),
    Format("swe-agent", keys="trajectory history", restate=_commands),
    Format("langfuse", "langfuse"),
    Format("langsmith", "langsmith"),
    Format("openinference-otlp", "openinference-otlp"),
    Format("openinference", "openinference"),
    Format("openai-agents-spans", "openai-agents-spans"),
    Format("otel-genai", "otel-genai"),
    Format("mcp-jsonrpc", "mcp"),
    Format("codex-rollout", "responseitem"),
    Format("codex-exec", "itemcompleted"),
    Format("claude-code", "assistant .message tooluse"),
    Format("dify", "agentthought"),
    Format("ag-ui", "toolcallstart toolcallargs"),
    Format("ag-ui", "runstarted"),
    Format("bedrock-agent", ".orchestrationtrace"),
    Format("bedrock-events", ".contentblockstart"),
    Format("bedrock", ".tooluse"),
    Format("vercel-data-stream", "vercel-data-stream"),
    Format("vercel-ui-stream", "toolinputavailable"),
    Format("vercel-ui-messages", "stepstart .parts"),
    Format("pydantic-ai", "toolcallpart"),
    Format("pydantic-ai", "toolcall .parts response"),
    Format("langchain-repr", "aimessage repr"),
    Format("langchain-json", "aimessage"),
    Format("langchain-json", "ai"),
    Format("a2a", "statusupdate"),
    Format("a2a", ".statusupdate"),
    Format("a2a", ".artifacts"),
    Format("openai-responses-sse", "responseoutputitemdone sse"),
    Format("openai-responses-events", "responseoutputitemdone"),
    Format("anthropic-sse", "contentblockstart sse"),
    Format("anthropic-events", "contentblockstart"),
    Format("gemini-sse", ".candidates sse"),
    Format("gemini", ".candidates"),
    Format("gemini", ".contents .parts"),
    Format("openai-chat-sse", ".choices sse"),
    Format("openai-chat", ".choices"),
    Format("openai-chat", ".toolcalls .function"),
    Format("openai-responses", "functioncall"),
    Format("anthropic-messages", "tooluse"),
    Format("langchain-pretty-print", "pretty-print"),
    Format("react", "react"),
    Format("chat-text", line=r"(?:\S+ - |\S+ · |\S+:)?NAME(?= \(MCP\)|\(.*\) \(MCP\))"),
    Format("chat-text", line=r"NAME \([^()]{1,80} MCP Server\)"),
    Format("chat-text", "chat-window"),
    Format("chat-text", "speakers"),
    Format("sse", "sse"),
    Format("python-repr", "repr"),
    Format("json-lines", "json-lines"),
    Format("json", "json"),
)


def clue_of(entry: Format) -> str:
    """The clue that is noted when the entry has read an object or a line."""
    return f"read as {entry.name}"


def name_format(clues: set[str]) -> str:
    for entry in FORMATS:
        if clue_of(entry) in clues or (entry.clues and clues.issuperset(entry.clues.split())):
            return entry.name
    return "text"
