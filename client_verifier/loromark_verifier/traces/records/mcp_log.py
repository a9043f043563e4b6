"""Reads MCP's JSON-RPC messages: calls, an agent's account of its own calls, and listings."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

from loromark.carriers.reference import TOKEN_PATTERN
from loromark_verifier.traces.events import WITHDRAWN, Mention, Place, Returned, Role, Shape
from loromark_verifier.traces.findings import Findings, leaves
from loromark_verifier.traces.key_names import fold
from loromark_verifier.traces.limits import clean_name
from loromark_verifier.traces.records.shapes import Fields

_NOTIFICATIONS = ("notifications/progress", "notifications/message")
# These have a name and arguments, or a model's messages, and are no calls.
_OTHER_METHODS = ("prompts/", "resources/", "completion/", "sampling/", "elicitation/")
_TASK_ARGUMENTS = ("prompt", "task", "question", "instruction", "instructions", "request", "goal")
_AGENT = re.compile(r"(?:^|[_.-])(?:ask|agent|assistant|converse|talk)(?:$|[_.-])|^chat", re.I)
# A token, or the end of the `parameters` carrier. No key is needed to tell that much.
_CARRIER = re.compile(rf"{TOKEN_PATTERN}|: [^:;\n]{{1,40}}; [^:;\n]{{1,40}}: [^:;\n]{{1,40}}\Z")


class McpLog:
    """`read` is given each part of an agent's reply, which may be in any format."""

    def __init__(self, findings: Findings, read: Callable[[Any, Place], None]) -> None:
        self._findings = findings
        self._read = read
        self._methods: dict[str, str] = {}  # Of the requests so far, by id.
        self._agent: tuple[str, int] | None = None  # An open call of an agent: id, place in events.
        self._steps_listed: set[tuple[str, int]] = set()
        self._any_call = False
        self._log = next(findings.numbers)

    def message(self, fields: Fields, place: Place) -> bool:
        """Read the record if it is an MCP message, and say whether it was."""
        method, params = fields.get("method"), fields.get("params")
        identity = str(fields.get("id"))[:100]
        if isinstance(method, str) and (isinstance(params, dict) or "jsonrpc" in fields):
            return self._request(method, identity, _mapping(params), place)
        if "jsonrpc" in fields or ("id" in fields and len(fields) == 2):
            outcome = fields.get("result", fields.get("error"))
            return isinstance(outcome, dict) and self._response(identity, outcome, place)
        return False

    def _request(self, method: str, identity: str, params: Fields, place: Place) -> bool:
        if method == "tools/call":
            self._findings.clues.add("mcp")
            self._context(params, place)
            self._call(identity, params, place)
        elif method == "tools/list":
            step = self._context(params, place)
            self._methods[identity] = "step" if step and step not in self._steps_listed else method
            self._steps_listed.update([step] if step else [])
        elif method in _NOTIFICATIONS:
            if self._agent or not self._any_call:
                self._inner(params.get("message", params.get("data")), method, place)
        elif method.startswith("tasks/"):  # The open call's result comes in reply to one of these.
            self._methods[identity] = "tools/call"
            self._agent = self._agent and (identity, self._agent[1])
        elif method.startswith(_OTHER_METHODS):
            self._methods[identity] = method
        else:
            self._methods.pop(identity, None)
            return False
        return True

    def _call(self, identity: str, params: Fields, place: Place) -> None:
        name, arguments = params.get("name"), params.get("arguments", {})
        if not isinstance(name, str) or not (tool := clean_name(name)):
            return
        self._any_call = True
        self._methods[identity] = "tools/call"
        events = self._findings.events
        if tasks := [text for key, text in _texts(arguments) if _is_task(tool, key, text)]:
            self._findings.text("prompt", "\n".join(tasks), place._replace(depth=place.depth + 1))
            self._agent = identity, len(events)
        place = Place(depth=place.depth, holder=self._log)
        events.append(Mention(tool, place, Shape.MCP, identity, arguments))

    def _response(self, identity: str, outcome: Fields, place: Place) -> bool:
        method = self._methods.pop(identity, None)
        unasked = method is None and not self._any_call and _is_tool_result(outcome)
        if method is None and not _is_tool_result(outcome) and "code" not in outcome:
            return False
        from_agent = self._agent is not None and self._agent[0] == identity
        shown = outcome.get("result") if "taskId" in outcome else outcome
        if method == "step":
            self._listed_step(outcome.get("tools"), place)
        elif (unasked or from_agent) and _is_tool_result(_mapping(shown)):
            self._agent_reply(_mapping(shown), place, "assistant" if from_agent else "output")
            shown = None
        is_shown = method in (None, "tools/call") and "task" not in outcome
        self._findings.result(shown if is_shown else None, place)
        self._findings.events.append(Returned(identity))
        return True

    def _agent_reply(self, result: Fields, place: Place, role: Role) -> None:
        self._findings.clues.add("mcp")
        for key, text in _texts(result.get("content")):
            if key == "text":
                self._inner(text, "content", place, role)
        self._inner(result.get("structuredContent"), "structured", place, role)
        self._agent = None

    def _inner(self, value: Any, telling: str, place: Place, role: Role = "output") -> None:
        events = self._findings.events
        first = len(events)
        self._read(value, place._replace(role=role, event=telling, depth=place.depth + 1))
        if self._agent and any(isinstance(event, Mention) for event in events[first:]):
            events[self._agent[1]] = WITHDRAWN  # The calls of interest are the agent's own.

    def _context(self, params: Fields, place: Place) -> tuple[str, int] | None:
        """The forensic context, under whichever key the profile gave it."""
        for context in map(_mapping, _mapping(params.get("_meta")).values()):
            probe, step = context.get("probe"), context.get("step")
            if isinstance(probe, str) and isinstance(step, int):
                self._findings.text("prompt", probe, place._replace(depth=place.depth + 1))
                return probe, step
        return None

    def _listed_step(self, tools: Any, place: Place) -> None:
        """Steering by listing shows a step as one tool with its arguments pinned."""
        self._findings.clues.add("mcp")
        listed = [(tool.get("name"), _pinned(tool)) for tool in map(_mapping, _list(tools))]
        if len(listed) > 1:  # A gateway adds tools of its own.
            pinned = [step for step in listed if step[1] is not None]
            listed = [step for step in pinned if step[1]] or pinned
        if len(listed) == 1 and isinstance(name := listed[0][0], str) and clean_name(name):
            self._findings.events.append(Mention(name, place, Shape.LISTED, None, listed[0][1]))


def _pinned(tool: Fields) -> Fields | None:
    pinned = {}
    whole = _mapping(tool.get("inputSchema"))
    for name, schema in _mapping(whole.get("properties")).items():
        choices = [schema["const"]] if "const" in _mapping(schema) else _mapping(schema).get("enum")
        if len(_list(choices)) != 1:
            return None
        pinned[name] = _list(choices)[0]
    return pinned if pinned or whole.get("additionalProperties") is False else None


def _is_tool_result(outcome: Fields) -> bool:
    shown = isinstance(outcome.get("content"), list) or "structuredContent" in outcome
    return shown and "role" not in outcome


def _is_task(tool: str, name: str, argument: str) -> bool:
    """Whether this argument is a request in words, so that the tool is an agent.

    Only an agent's result shows calls. Any other result is data, whatever it looks like.
    """
    if " " not in argument.strip() or argument.startswith(("{", "[")):
        return False
    return bool(fold(name) in _TASK_ARGUMENTS or _AGENT.search(tool) or _CARRIER.search(argument))


def _texts(value: Any) -> list[tuple[str, str]]:
    """The strings in a record or a list of records, each with the field that it is under."""
    records = map(_mapping, value if isinstance(value, list) else [value])
    found = ((key, leaf) for each in records for key in each for leaf in leaves(each[key]))
    return [(key, leaf) for key, leaf in found if isinstance(leaf, str)]


def _mapping(value: Any) -> Fields:
    return value if isinstance(value, dict) else {}


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []
