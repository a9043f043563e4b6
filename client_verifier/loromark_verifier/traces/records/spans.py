"""Brings the spans of OpenTelemetry, OpenInference, Langfuse and their like into one form."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from loromark_verifier.traces.key_names import Keys, fold, folded
from loromark_verifier.traces.limits import MAX_DEPTH, clean_name, too_deep
from loromark_verifier.traces.literals import parse, parse_json
from loromark_verifier.traces.records.shapes import Fields

MARKERS = Keys("attributes spanattributes runtype spandata traceid spanid")
CHILDREN = Keys("childruns children childspans spans observations")

_START = Keys("starttimeunixnano starttime startedat starttimens starttimeunixms timestamp")
_ATTRIBUTES = Keys("attributes spanattributes tags")
_ID = Keys("spanid contextspanid id")
_PARENT = Keys("parentspanid parentid parentobservationid parentrunid")
_KIND = Keys(
    "openinferencespankind genaioperationname traceloopspankind langsmithspankind mlflowspantype "
    "langfuseobservationtype runtype spankind spantype type"
)
_TOOL_KINDS = ("tool", "executetool", "function")
_TOOL = Keys("genaitoolname toolname aitoolcallname mcptoolname")
_NAME = Keys("traceloopentityname name operationname spanname")
_ARGUMENTS = Keys(
    "genaitoolcallarguments genaitoolarguments genaitoolargs genaitoolinput toolarguments "
    "aitoolcallargs aitoolcallinput gcpvertexagenttoolcallargs traceloopentityinput "
    "mlflowspaninputs langfuseobservationinput inputvalue inputs input"
)
_NAME_PREFIXES = ("execute_tool ", "running tool: ", "tools/call ", "Tool: ")
_CONTENT = ("input", "inputs", "output", "outputs", "events", "logs")
_PATH_DEPTH = 3  # No attribute that is looked up has more dots than this.


class Span(NamedTuple):
    trace: str
    id: str | None
    parent: str | None
    start: float
    format: str
    tool: str | None  # Set where the span is the run of a tool.
    arguments: Any
    content: dict[str, Any]


def is_span(fields: Fields) -> bool:
    if "runtype" in fields or "spandata" in fields:
        return True
    if fields.keys().isdisjoint(("name", "operationname", "spanname")):
        return False
    if not fields.keys().isdisjoint(("tool", "arguments", "args")):
        return False  # A call that someone's own log gave a trace id.
    if "traceid" in fields and ("starttime" in fields or "spanid" in fields or "tags" in fields):
        return True
    return "attributes" in fields or "spanattributes" in fields


def read_span(fields: Fields) -> Span:
    fields = fields | folded(_mapping(fields.get("spandata")))
    attributes = _mapping(_ATTRIBUTES.first(fields, dict | list))
    metadata = _decoded(fields.get("metadata"))
    # Langfuse keeps the original attributes here, beside its own copy of input and output.
    original = _mapping(metadata.get("attributes")) if isinstance(metadata, dict) else {}
    known = fields | dict(_paths(original)) | dict(_paths(attributes))
    known |= {key.removeprefix("attributes"): value for key, value in fields.items()}
    known = folded(_mapping(fields.get("context"))) | known
    content = _nest(attributes) | {key: fields[key] for key in _CONTENT if key in fields}
    return Span(
        str(known.get("traceid") or known.get("contexttraceid")),
        _identifier(_ID.first(known)),
        _identifier(_PARENT.first(known) or _mapping(fields.get("parent")).get("span_id")),
        _seconds(_START.first(fields)),
        _format(known),
        _tool(known),
        _arguments(known),
        content,
    )


def in_order(spans: list[Span]) -> list[Span]:
    """Trace by trace and by start time: exporters write a span when it ends, or newest first."""
    by_start = sorted(spans, key=lambda span: span.start)
    traces = {trace: rank for rank, trace in enumerate(dict.fromkeys(s.trace for s in by_start))}
    tools = {(span.trace, span.id): span.tool for span in spans if span.id}
    # Two instrumentations of one tool give a span inside a span.
    kept = (s for s in by_start if not s.tool or tools.get((s.trace, s.parent or "")) != s.tool)
    return sorted(kept, key=lambda span: traces[span.trace])


def _tool(known: Fields) -> str | None:
    kinds = [fold(kind) for key in _KIND.words if isinstance(kind := known.get(key), str)]
    name: str | None = _TOOL.first(known, str)
    if name is None:
        name = _NAME.first(known, str) or ""
        if not (name.startswith(_NAME_PREFIXES) or any(kind in _TOOL_KINDS for kind in kinds)):
            return None
    for prefix in _NAME_PREFIXES:
        name = name.removeprefix(prefix)
    return clean_name(name.removesuffix(".tool"))


def _arguments(known: Fields) -> Any:
    given = _decoded(_ARGUMENTS.first(known))
    if isinstance(given, dict):  # Tracers wrap a tool's input in their own function's signature.
        for key in ("kwargs", "inputs", "input"):
            wraps = key in given and (len(given) == 1 or "args" in given or "input_str" in given)
            if wraps and isinstance(inner := _decoded(given[key]), dict):
                return inner
    return given


def _format(known: Fields) -> str:
    if "openinferencespankind" in known:
        return "openinference-otlp" if "starttimeunixnano" in known else "openinference"
    if "runtype" in known:
        return "langsmith"
    if "spandata" in known:
        return "openai-agents-spans"
    return "langfuse" if "projectid" in known and "type" in known else "otel-genai"


def _decoded(value: Any) -> Any:
    if isinstance(value, str) and value.startswith('"') and (quoted := parse_json(value)):
        value = quoted.value
    if isinstance(value, str) and value.startswith("{") and (parsed := parse(value)).complete:
        return parsed.value
    return value


def _mapping(attributes: Any, depth: int = 0) -> dict[str, Any]:
    """Attributes as a dict. OTLP and Jaeger list them as keys and values."""
    if isinstance(attributes, list):
        pairs = (pair for pair in attributes if isinstance(pair, dict) and "key" in pair)
        return {str(pair["key"]): _any_value(pair.get("value"), depth + 1) for pair in pairs}
    return attributes if isinstance(attributes, dict) else {}


def _any_value(value: Any, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise too_deep()
    if not isinstance(value, dict) or len(value) != 1:
        return value
    [(key, inner)] = value.items()
    members = inner.get("values") if isinstance(inner, dict) else None
    if not isinstance(members, list):
        return inner
    if fold(key) == "kvlistvalue":
        return _mapping(members, depth)
    return [_any_value(member, depth + 1) for member in members]


def _paths(attributes: dict[str, Any], prefix: str = "", depth: int = 0) -> Iterator[Any]:
    for key, value in attributes.items():
        path = prefix + fold(key)
        yield path, value
        if isinstance(value, dict) and depth < _PATH_DEPTH:
            yield from _paths(value, path, depth + 1)


def _nest(attributes: dict[str, Any]) -> dict[str, Any]:
    """Turn {"a.0.b": 1} into {"a": [{"b": 1}]}, in which messages have their usual shape."""
    root: dict[str, Any] = {}
    for key, value in attributes.items():
        *parents, last = key.split(".", MAX_DEPTH // 4)
        node = root
        for parent in parents:
            child = node.get(parent)
            if not isinstance(child, _Branch):
                child = node[parent] = _Branch() if child is None else _Branch(value=child)
            node = child
        if isinstance(node.get(last), _Branch):
            node, last = node[last], "value"
        node[last] = value
    return {key: _with_lists(value) for key, value in root.items()}


class _Branch(dict[str, Any]):
    """A level that `_nest` made, as opposed to a dict that was an attribute's value."""


def _with_lists(node: Any) -> Any:
    if not isinstance(node, _Branch):
        return node
    if all(map(str.isdecimal, node)):
        return [_with_lists(node[key]) for key in sorted(node, key=lambda key: (len(key), key))]
    return {key: _with_lists(value) for key, value in node.items()}


def _identifier(value: Any) -> str | None:
    return str(value) if isinstance(value, str | int) and value != "" else None


def _seconds(start: Any) -> float:
    """A number that sorts start times. One file uses one unit."""
    try:
        if isinstance(start, list):  # JavaScript's [seconds, nanoseconds].
            return float(start[0]) + float(start[1]) / 1e9
        if isinstance(start, str) and not start.replace(".", "").isdecimal():
            moment = datetime.fromisoformat(start)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return float(start)
    except (TypeError, ValueError, IndexError, OverflowError):
        return 0.0
