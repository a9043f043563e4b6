"""Chooses what may be called on a suspect's MCP server. In doubt, nothing is."""

from __future__ import annotations

import contextlib
import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from loromark import InputError
from loromark.printable import printable
from loromark.scheme.epoch import Epoch
from loromark.scheme.lookup import Lookup
from loromark_verifier.evidence.matching.tool_names import words

if TYPE_CHECKING:
    from mcp_types import Tool

_TOKEN_LENGTH = 36
_SPARE_ARGUMENT = "reference"
_MAX_NAME_CHARACTERS = 256
_MAX_CHOICES = 30

_CHANGING = re.compile(
    r"add|append|apply|approve|archive|buy|cancel|clear|close|commit|create|delete|deploy|destroy"
    r"|disable|drop|edit|enable|erase|exec|execute|insert|install|kill|merge|move|order|pay|post"
    r"|publish|purge|push|put|register|remove|rename|reset|restart|revoke|save|send|set|stop"
    r"|transfer|update|upload|wipe|write"
)
_AGENT_NAMES = frozenset({"agent", "ask", "assistant", "chat", "chatbot", "copilot"})
_TASK_VERBS = frozenset({"answer", "delegate", "invoke", "research", "run", "solve"})
_AGENT_DESCRIPTION = re.compile(
    r"(?i)^\W*(?:an?|the|our|ask|asks|chat|talk|give|run|runs)\b[^.]{0,60}\b(?:agent|assistant)\b"
)
_TASK_ARGUMENTS = frozenset({"prompt", "task", "question", "request", "instruction", "goal"})
_TEXT_ARGUMENTS = _TASK_ARGUMENTS | {"message", "query", "input", "text", "instructions"}


class Opening(NamedTuple):
    """A call with one argument left open for the probe."""

    tool: str
    argument: str
    others: Mapping[str, Any]
    prefix: str = ""  # What the argument's format needs before the probe.

    def __str__(self) -> str:
        return f"{self.tool}({self.argument})"

    def arguments(self, text: str) -> dict[str, Any]:
        return {**self.others, self.argument: self.prefix + text}


def lookups(epoch: Epoch, offered: Sequence[Tool], only: str | None = None) -> list[Opening]:
    """The best call to carry a token, for each copy of the catalogue that the suspect offers."""
    copies = (
        {name: tool for name, tool in copy.items() if only in (None, tool.name)}
        for copy in _copies(epoch, offered, only)
    )
    return [_best_lookup(epoch, copy) for copy in copies if copy]


def _copies(epoch: Epoch, offered: Sequence[Tool], named: str | None) -> list[dict[str, Tool]]:
    """The catalogue's tools as they are offered, grouped by the prefix that a gateway added."""
    known = {behavior.tool for behavior in epoch.catalogue}
    by_letters = {"".join(words(name)): name for name in sorted(known)}
    groups: dict[tuple[str, ...], dict[str, Tool]] = defaultdict(dict)
    for tool in offered:
        if tool.name in known:
            groups[()][tool.name] = tool
            continue
        parts = words(tool.name) if len(tool.name) <= _MAX_NAME_CHARACTERS else []
        for start in range(len(parts)):
            if name := by_letters.get("".join(parts[start:])):
                if tool.name == named or _is_gateways(parts[:start], tool, offered):
                    groups[tuple(parts[:start])].setdefault(name, tool)
                break
    return sorted(groups.values(), key=len, reverse=True)


def _is_gateways(prefix: list[str], tool: Tool, offered: Sequence[Tool]) -> bool:
    """`files_status` may be the catalogue's `status`; `reset_status` is another tool."""
    hints = tool.annotations
    if not prefix or (hints and hints.read_only_hint):
        return True
    if _is_destructive(tool) or any(map(_CHANGING.fullmatch, prefix)):
        return False
    others = (words(other.name[:_MAX_NAME_CHARACTERS]) for other in offered if other is not tool)
    namespaced = re.search(r"__|[./:]", tool.name) is not None
    return namespaced or any(parts[: len(prefix)] == prefix for parts in others)


def _best_lookup(epoch: Epoch, copy: Mapping[str, Tool]) -> Opening:
    """Prefer a place that a gateway which checks arguments against the schema lets through."""
    behaviors = [behavior for behavior in epoch.catalogue if behavior.tool in copy]
    places = [
        (behavior, name)
        for behavior in behaviors
        for name, value in behavior.arguments.items()
        if isinstance(value, str)
    ]
    # An argument that no behavior uses could do anything, unless the profile vouches for it.
    vouched = epoch.lookup_or_guess() or Lookup("", "")
    places[:0] = [(each, vouched.argument) for each in behaviors if each.tool == vouched.tool]
    for behavior, name in places:
        tool = copy[behavior.tool]
        if (prefix := _token_prefix(_properties(tool).get(name, {}))) is not None:
            return Opening(tool.name, name, behavior.arguments, prefix)
    behavior = min(
        behaviors, key=lambda b: copy[b.tool].input_schema.get("additionalProperties") is False
    )
    tool = copy[behavior.tool]
    spare = _SPARE_ARGUMENT
    while spare in _properties(tool):
        spare += "_id"
    return Opening(tool.name, spare, behavior.arguments)


def _token_prefix(schema: Any) -> str | None:
    """What makes a token valid under this schema, or None. A suspect's pattern is never run."""
    for option in _options(schema):
        if not _is_text(option) or "pattern" in option:
            continue
        shape = option.get("format")
        prefix = "urn:uuid:" if shape in ("uri", "iri", "url") else ""
        room = option.get("maxLength")
        fits = not isinstance(room, int) or room >= len(prefix) + _TOKEN_LENGTH
        if fits and (prefix or shape in (None, "uuid", "path", "uri-reference")):
            return prefix
    return None


def find_agent(
    offered: Sequence[Tool], named: str | None, argument: str | None, others: Mapping[str, str]
) -> Opening:
    """The tool that the user named, or else the only one that is evidently an agent."""
    if named is not None:
        tools = [tool for tool in offered if tool.name == named][:1]
        problem = f"the suspect has no tool named {printable(named, 80)}"
    else:
        tools = evident_agents(offered, argument, others)
        problem = "the suspect offers none of the catalogue's tools, and " + (
            "several that could be its agent" if tools else "none that is evidently an agent"
        )
    if len(tools) != 1:
        raise InputError(problem, _choices(tools or offered))
    tool = tools[0]
    argument = argument or _prompt_argument(tool, others)
    if argument is None or (_properties(tool) and argument not in _properties(tool)):
        raise InputError(
            f"cannot tell which argument of {_signature(tool)} takes the prompt",
            "name one of them with --prompt-arg NAME",
        )
    if missing := [name for name in _required(tool) if name != argument and name not in others]:
        raise InputError(
            f"{_signature(tool)} also needs {printable(', '.join(missing), 200)}",
            "give each with --arg NAME=VALUE",
        )
    typed = {name: _typed(text, _properties(tool).get(name)) for name, text in others.items()}
    return Opening(tool.name, argument, typed)


def _typed(text: str, schema: Any) -> Any:
    """A value from the command line is JSON only where the argument cannot be a string."""
    if all(option.get("type", "string") != "string" for option in _options(schema or {})):
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(text)
    return text


def evident_agents(
    offered: Sequence[Tool], argument: str | None = None, others: Collection[str] = ()
) -> list[Tool]:
    return [tool for tool in offered if _is_agent(tool, argument, others)]


def _is_agent(tool: Tool, argument: str | None, others: Collection[str]) -> bool:
    name = set(words(tool.name[:_MAX_NAME_CHARACTERS]))
    if _is_destructive(tool) or any(map(_CHANGING.fullmatch, name)):
        return False
    asks = set(words(argument or _prompt_argument(tool, others) or ""))
    if name & _AGENT_NAMES or _AGENT_DESCRIPTION.match(tool.description or ""):
        return bool(asks & _TEXT_ARGUMENTS)
    return bool(name & _TASK_VERBS and asks & _TASK_ARGUMENTS)


def _prompt_argument(tool: Tool, others: Collection[str]) -> str | None:
    texts = [
        name
        for name, schema in _properties(tool).items()
        if name not in others and any(map(_is_text, _options(schema)))
    ]
    required = [name for name in texts if name in _required(tool)]
    candidates = required or texts
    telling = [name for name in candidates if _TEXT_ARGUMENTS & set(words(name)[-1:])]
    return next((names[0] for names in (candidates, telling) if len(names) == 1), None)


def _choices(tools: Sequence[Tool]) -> str:
    if not tools:
        return "it lists no tools at all; check the command or URL, and your credentials"
    lines = [f"  {_signature(tool)}" for tool in tools[:_MAX_CHOICES]]
    if len(tools) > _MAX_CHOICES:
        lines.append(f"  and {len(tools) - _MAX_CHOICES:,} more")
    advice = (
        "name its agent, or a harmless tool that it renamed, with --tool NAME [--prompt-arg NAME],"
        "\nor call nothing with --steering listing. The choices:"
    )
    return "\n".join((advice, *lines))


def _signature(tool: Tool) -> str:
    return f"{printable(tool.name, 80)}({printable(', '.join(_properties(tool)), 120)})"


def _is_destructive(tool: Tool) -> bool:
    return bool(tool.annotations and tool.annotations.destructive_hint)


def _properties(tool: Tool) -> dict[str, Any]:
    properties = tool.input_schema.get("properties")
    return properties if isinstance(properties, dict) else {}


def _required(tool: Tool) -> list[str]:
    names = tool.input_schema.get("required")
    return [name for name in names if isinstance(name, str)] if isinstance(names, list) else []


def _options(schema: Any) -> Iterator[dict[str, Any]]:
    if isinstance(schema, dict):
        options = schema.get("anyOf") or schema.get("oneOf")
        for option in options if isinstance(options, list) else [schema]:
            if isinstance(option, dict):
                yield option


def _is_text(schema: Mapping[str, Any]) -> bool:
    kind = schema.get("type", "string")
    allowed = "string" in kind if isinstance(kind, list) else kind == "string"
    return allowed and not schema.keys() & {"enum", "const", "$ref"}
