"""Recognises one record, with folded keys, as a call, a result or a definition."""

from __future__ import annotations

import re
from typing import Any

from loromark.carriers.reference import TOKEN_PATTERN
from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.events import Role
from loromark_verifier.traces.key_names import Kind, folded, kind_of
from loromark_verifier.traces.limits import clean_name
from loromark_verifier.traces.prose import phrases
from loromark_verifier.traces.steering_answers import STEP

Fields = dict[str, Any]

# Tools built into OpenAI's Responses API and into Codex have a type in place of a name.
_BUILT_IN = {
    **{
        f"{name}_call": name
        for name in (
            "web_search",
            "file_search",
            "code_interpreter",
            "image_generation",
            "computer",
            "local_shell",
            "shell",
            "apply_patch",
            "tool_search",
        )
    },
    **{name: name for name in ("command_execution", "file_change", "web_search")},
}
_VERCEL_PREFIX = "tool-"
_MAX_WRAPPERS = 3
_ONE_WORD = re.compile(r"[^\s{\[(][^\s(]*")
_NO_NAME = re.compile(rf"^[{{\[]|\n|{TOKEN_PATTERN}|{STEP.pattern}")
_NO_AUTHOR = re.compile("tool|function|call|result|observ|reason|think|thought|action", re.I)
_BESIDE_A_NAME = words.word_set(
    "name id step index seq time timestamp ts status ok server duration durationms result output "
    "input params parameters"
)
_FUNCTION_RESPONSE = words.word_set("id name response")  # Gemini's, which A2A carries bare.
_NO_TOOL = words.WRAPPER.all | words.ARGUMENTS.all
_NO_TOOL |= words.word_set("error request response user assistant messagestart")
_BESIDE_DEFINITIONS = (
    words.KIND.all | words.CALL_SECTIONS | words.STEP_SECTIONS | {"name", "model", "messages"}
)


def kind(fields: Fields, default: str = "") -> Kind:
    if "lc" in fields and isinstance(path := fields.get("id"), list) and path:
        return kind_of(str(path[-1]))  # LangChain's serialised constructor.
    return kind_of(words.KIND.first(fields, str) or default)


def role(fields: Fields, record: Kind) -> Role | None:
    speaker = words.SPEAKER.first(fields)
    if isinstance(speaker, dict):
        speaker = speaker.get("role")
    if record.word == "response" and "parts" in fields:  # Pydantic AI's word for the model's turn.
        return "assistant"
    if record.word == "bot" and "text" in fields:  # An event of Rasa's.
        return "assistant"
    if named := isinstance(speaker, str) and kind_of(speaker).speaker:
        return named
    for flags, users in ((words.USER_FLAG, True), (words.BOT_FLAG, False)):
        flag = flags.first(fields, bool)
        if flag is not None and words.MESSAGE_TEXT.first(fields, str):  # Else it is an account's.
            return "user" if flag == users else "assistant"
    return record.role


def author(fields: Fields, record: Kind) -> str | None:
    """The name on a message that has no role, as in a team chat's export."""
    name = words.AUTHOR.first(fields, str | dict)
    if name is fields.get("source") and not record.word.endswith("message"):
        return None  # As likely the file that a search found.
    if name is fields.get("role") and isinstance(name, str) and _NO_AUTHOR.search(name):
        return None
    name = (name.get("name") or name.get("type")) if isinstance(name, dict) else name
    is_message = words.MESSAGE_TEXT.first(fields, str) is not None
    return clean_name(name) if is_message and isinstance(name, str) else None


def unwrap(fields: Fields, record: Kind) -> tuple[Fields, bool]:
    """Gather a call's fields from its wrappers, and say whether there was one."""
    wrapped = False
    for _ in range(_MAX_WRAPPERS):
        inner = words.WRAPPER.first(fields, dict)
        wrapped = wrapped or inner is not None
        if inner is None and record.call:
            inner = words.PAYLOAD.first(fields, dict)
        if inner is None:
            break
        fields = {key: value for key, value in fields.items() if value is not inner} | folded(inner)
    return fields, wrapped


def tool_name(fields: Fields, record: Kind, *, expected: bool) -> str | None:
    """The tool that this record calls. `expected` says that its surroundings announce a call."""
    if record.word.endswith("argumentsdone"):  # OpenAI repeats the name here, under another id.
        return None
    name: str | None = words.TOOL.first(fields, str)
    if name is None and (typed := _name_in_type(fields)):
        return clean_name(typed)
    if name is None:
        name = words.NAME.first(fields, str) or _title(fields)
        if name is None or not (expected or record.call or _has_arguments(fields, record)):
            return None
        if name is fields.get("action") and isinstance(fields.get("toolcalls"), list):
            return None  # It only sums up the calls beside it.
    if record.definition or _is_definition(fields) or name == phrases.NO_ACTION:
        return None
    return clean_name(name)


def arguments(fields: Fields) -> Any:
    if status(fields) in words.PARTIAL_STATES:
        return None
    given = words.ARGUMENTS.first(fields)
    return words.INPUT.first(fields) if given is None else given


def status(fields: Fields) -> str:
    return words.fold(words.STATUS.first(fields, str) or "")


def open_state(fields: Fields) -> str:
    """What says that the call is still running, so that it will be shown again."""
    if (state := status(fields)) in words.OPEN_STATES:
        return state
    return "started" if fields.get("observation") == "" and "id" in fields else ""


def with_body(fields: Fields) -> Fields:
    """LangChain saves a message's own fields under `kwargs` or `data`."""
    body = fields.get("kwargs" if "lc" in fields else "data")
    if not isinstance(body, dict):
        return fields
    return {key: value for key, value in fields.items() if value is not body} | folded(body)


def is_result(fields: Fields, record: Kind, speaker: Role | None) -> bool:
    if _name_in_type(fields):
        return False
    if record.result or speaker == "result":
        named = words.TOOL.first(fields) or words.NAME.first(fields)
        if named and arguments(fields) is not None:
            return False  # A call that carries its result.
    if record.result:
        return speaker != "user" or record.word != "observation"
    if speaker == "result":  # As a type, "tool" and "function" are also used for calls.
        return (
            bool(words.SPEAKER.first(fields))
            or "content" in fields
            or record.word.endswith("message")
        )
    if "response" in fields and fields.keys() <= _FUNCTION_RESPONSE:
        return "name" in fields and isinstance(fields["response"], dict)
    return (
        words.CALL_ID.first(fields) is not None
        and words.OUTPUT.first(fields) is not None
        and not (record.call or speaker or words.TOOL.first(fields) or words.NAME.first(fields))
    )


def is_bare_name(fields: Fields, key: str, beside: int) -> bool:
    """Whether this is a member of [{"name": ...}, ...] that has nothing else of note."""
    listed = beside and (not key or key in words.STEP_SECTIONS)
    return bool(listed) and "name" in fields and fields.keys() <= _BESIDE_A_NAME


def listed_call(item: Any, *, only_calls: bool) -> tuple[str, Any] | None:
    """A member of a list of calls that is just a name, or a name and its arguments."""
    arguments = None
    if isinstance(item, list) and len(item) == 2 and isinstance(item[1], dict | None):
        item, arguments = item
        if item in words.PAIR_HEADS:
            return None
    if not isinstance(item, str) or not (name := clean_name(item)):
        return None
    is_name = _ONE_WORD.fullmatch(name) or (only_calls and not _says_more(name))
    return (name, arguments) if is_name else None


def keyed_calls(items: list[Any]) -> list[tuple[str, Fields]]:
    """The members of a list, if each is one name with an object under it."""
    calls = []
    for item in items:
        if not isinstance(item, dict) or len(item) != 1:
            return []
        [(name, given)] = item.items()
        if not isinstance(given, dict) or not clean_name(name) or words.fold(name) in _NO_TOOL:
            return []
        calls.append((name, given))
    return calls


def _says_more(text: str) -> bool:
    """Whether a string is more than a name, however odd: a call in words, a document, a probe."""
    start = phrases.lead(text)
    told = phrases.marked_call(text, start) or phrases.plain_call(text, start)
    return bool(told or _NO_NAME.search(text))


def lists_calls(items: list[Any]) -> bool:
    """Whether a list called "tools" holds calls. Nearly always it holds definitions."""
    first = folded(items[0]) if items and isinstance(items[0], dict) else {}
    return words.ARGUMENTS.first(first, dict | str) is not None or "input" in first


def tools_are_calls(fields: Fields) -> bool:
    """In {"tools": ["a", "b"]} the names are calls, unless more suggests a request or a set-up."""
    tools = fields["tools"]
    named = isinstance(tools, list) and all(isinstance(name, str) for name in tools)
    return named and _BESIDE_DEFINITIONS.isdisjoint(fields)


def request_with_calls(fields: Fields) -> str | None:
    """The request in a record such as {"prompt": ..., "calls": [...]}."""
    sections = words.CALL_SECTIONS | words.STEP_SECTIONS
    if any(key in sections and isinstance(value, list) for key, value in fields.items()):
        request: str | None = words.PROMPT.first(fields, str)
        return request
    return None


def is_answered(fields: Fields) -> bool:
    """Whether a reply stands beside the record's message, and no status such as "ok"."""
    reply = words.ANSWER.first(fields)
    return " " in reply if isinstance(reply, str) else isinstance(reply, dict)


def _title(fields: Fields) -> str | None:
    """The Agent Client Protocol gives a call a title in place of a name."""
    title = fields.get("title")
    return title if "toolcallid" in fields and isinstance(title, str) else None


def _name_in_type(fields: Fields) -> str | None:
    spelt = fields.get("type")
    if not isinstance(spelt, str):
        return None
    if spelt.startswith(_VERCEL_PREFIX) and "state" in fields and "toolcallid" in fields:
        return spelt.removeprefix(_VERCEL_PREFIX)
    return _BUILT_IN.get(spelt) if "id" in fields or "status" in fields else None


def _has_arguments(fields: Fields, record: Kind) -> bool:
    if words.ARGUMENTS.first(fields, dict | str) is not None or "toolcallid" in fields:
        return True
    if "function" in fields and isinstance(fields.get("parameters"), list):
        return True
    # Runs, agents and workflow nodes also have a name and an input.
    return (
        not record.word
        and words.INPUT.first(fields, dict) is not None
        and not any(isinstance(fields[key], list) for key in fields.keys() - {"tags"})
    )


def descriptions(definitions: list[Any]) -> list[str]:
    """What a request tells a model of its tools. An MCP listing is the server's own, not this."""
    tools = [each for each in definitions if isinstance(each, dict) and "inputSchema" not in each]
    wrapped = [each.get("function") or each.get("functionDeclarations") for each in tools]
    inner = [each for found in wrapped for each in (found if isinstance(found, list) else [found])]
    texts = (each.get("description") for each in [*tools, *inner] if isinstance(each, dict))
    return [text for text in texts if isinstance(text, str)]


def _is_definition(fields: Fields) -> bool:
    if words.ARGUMENTS.first(fields) is not None:
        return False
    schema = fields.get("parameters")
    return (
        words.SCHEMA.first(fields) is not None
        or (isinstance(schema, dict) and ("properties" in schema or schema.get("type") == "object"))
        or ("description" in fields and "name" in fields and not _shows_use(fields))
    )


def _shows_use(fields: Fields) -> bool:
    return "input" in fields or any(
        keys.first(fields) is not None for keys in (words.CALL_ID, words.OUTPUT, words.STATUS)
    )
