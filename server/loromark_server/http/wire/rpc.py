"""The little of JSON-RPC that carrying messages needs. The sender's bytes are kept where we can."""

from __future__ import annotations

import json
import secrets
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from loromark_common.json_paths import member as member
from loromark_server import messages

Id = str | int | float
Message = dict[str, Any]

PARSE_ERROR = -32700
INVALID_REQUEST = -32600
METHOD_NOT_FOUND = -32601
INTERNAL_ERROR = -32603
HEADER_MISMATCH = -32020
MISSING_CAPABILITY = -32021
UNSUPPORTED_REVISION = -32022

FIRST_SESSIONLESS_REVISION = "2026-07-28"
MAX_LISTING_PAGES = 100

# From revision 2026-07-28 each request has these keys in `_meta`, in place of a session.
ENVELOPE_PREFIX = "io.modelcontextprotocol/"
VERSION_KEY = ENVELOPE_PREFIX + "protocolVersion"

# A bridge must hold a whole message to know where it goes. The reverse proxy has no such limit.
MAX_BRIDGED_BYTES = 256 * 1024 * 1024


def parse(data: bytes) -> Any:
    """The JSON value, or None if it is not JSON in UTF-8."""
    members, is_batch = split(data)
    values = [each.value for each in members]
    return values if is_batch else next(iter(values), None)


def split(data: bytes) -> tuple[list[messages.Message], bool]:
    try:
        return messages.split(data)
    except RecursionError:
        return [], False


def encode(message: Message) -> bytes:
    return json.dumps(message, separators=(",", ":")).encode()


def error(request_id: Id | None, code: int, reason: str) -> bytes:
    return encode({"jsonrpc": "2.0", "id": request_id, "error": {"code": code, "message": reason}})


def cancellation(request_id: Id) -> bytes:
    params = {"requestId": request_id}
    return encode({"jsonrpc": "2.0", "method": "notifications/cancelled", "params": params})


def id_at(value: Any, *path: str) -> Id | None:
    found = member(value, *path)
    return found if isinstance(found, Id) and not isinstance(found, bool) else None


def request_id(message: Any) -> Id | None:
    return id_at(message, "id") if member(message, "method") is not None else None


def response_id(message: Any) -> Id | None:
    return id_at(message, "id") if member(message, "method") is None else None


def cancelled_id(message: Any) -> Id | None:
    cancels = member(message, "method") == "notifications/cancelled"
    return id_at(message, "params", "requestId") if cancels else None


def is_sessionless(message: Any) -> bool:
    versioned = member(message, "params", "_meta", VERSION_KEY) is not None
    return versioned and message.get("method") != "initialize"


def offers_sessionless(answer: Message) -> bool | None:
    """Whether such a revision is among those that the answer lists. None if it lists none."""
    listed = member(answer, "result", "supportedVersions")
    if member(answer, "error", "code") == UNSUPPORTED_REVISION:
        listed = member(answer, "error", "data", "supported")
    if not isinstance(listed, list):
        return None
    return any(isinstance(each, str) and each >= FIRST_SESSIONLESS_REVISION for each in listed)


def listing_request(request_id: Id, like: Message, cursor: object = None) -> Message:
    """A `tools/list` in the same revision, and for the same client, as another request."""
    meta = member(like, "params", "_meta")
    params: Message = {} if cursor is None else {"cursor": cursor}
    if is_sessionless(like):
        params["_meta"] = {key: meta[key] for key in meta if key.startswith(ENVELOPE_PREFIX)}
    return {"jsonrpc": "2.0", "id": request_id, "method": "tools/list", "params": params}


async def list_all_tools(like: Message, ask: Callable[[Message], Awaitable[object]]) -> bool:
    """Ask for each page in turn, and tell whether all came. `ask` gives a request's answer."""
    cursor = None
    for _ in range(MAX_LISTING_PAGES):
        answer = await ask(listing_request(new_alias(), like, cursor))
        if (cursor := member(answer, "result", "nextCursor")) is None:
            return lists_tools(answer)
    return False


def lists_tools(message: Any) -> bool:
    return isinstance(member(message, "result", "tools"), list)


def one_line(document: bytes) -> bytes:
    """In valid JSON a line break can only be white space."""
    return document.strip().replace(b"\r", b" ").replace(b"\n", b" ")


def new_alias() -> str:
    """A request id of our own, which no client can guess or clash with."""
    return secrets.token_hex(16)


def restore(document: bytes, alias: str, original: Id | None) -> bytes:
    # Inside a longer string the quotes would be escaped, so this matches only whole values.
    return document.replace(f'"{alias}"'.encode(), json.dumps(original).encode())


def replace_member(document: bytes, path: Sequence[str], value: Id) -> bytes:
    """Change one member of a valid JSON object. Encoding the rest again could round its numbers."""
    return _replace(document.decode(), path, json.dumps(value)).encode()


def _replace(text: str, path: Sequence[str], replacement: str) -> str:
    if not path:
        return replacement
    if not text.lstrip().startswith("{"):
        return text
    parts = list(messages.parts(text))
    members = (  # Every one of that name, since a name may be repeated.
        f"{name}:{_replace(value, path[1:], replacement) if json.loads(name) == path[0] else value}"
        for name, value in zip(parts[::2], parts[1::2], strict=True)
    )
    return "{" + ",".join(members) + "}"
