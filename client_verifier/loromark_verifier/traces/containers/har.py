"""The bodies of an entry in an HTTP archive."""

import base64
import re
import zlib
from collections.abc import Iterator
from typing import Any

from loromark.files import MEBIBYTE

# A browser's archive also holds the page itself, whose scripts are full of call-like text.
_PAGE_PARTS = re.compile(r"html|script|css|image|font|audio|video|wasm")
_GZIP = b"\x1f\x8b"
# Bounds what a small archive can unpack to. Streams of JSON shrink to about a twentieth.
_MAX_EXPANSION = 50
_MAX_UNPACKED = 16 * MEBIBYTE


def is_entry(fields: dict[str, Any]) -> bool:
    request, response = fields.get("request"), fields.get("response")
    return (
        isinstance(request, dict)
        and "url" in request
        and isinstance(response, dict)
        and isinstance(response.get("content"), dict)
        and "mimeType" in response["content"]
    )


def bodies(entry: dict[str, Any]) -> Iterator[tuple[str, bool]]:
    """Each body, and whether the browser sent it."""
    request, response = entry["request"].get("postData"), entry["response"]["content"]
    for body, is_sent in ((request, True), (response, False)):
        if not isinstance(body, dict) or _PAGE_PARTS.search(str(body.get("mimeType"))):
            continue
        if isinstance(text := body.get("text"), str):
            yield _unpack(text) if body.get("encoding") == "base64" else text, is_sent
    frames = entry.get("websocketmessages")
    for frame in frames if isinstance(frames, list) else ():
        if isinstance(frame, dict) and isinstance(frame.get("data"), str):
            yield frame["data"], frame.get("type") == "send"


def _unpack(text: str) -> str:
    try:
        # Some recorders store a JSON list of chunks, each encoded by itself.
        data = b"".join(map(base64.b64decode, text.split(",")))
        if data.startswith(_GZIP):
            limit = min(_MAX_EXPANSION * len(data), _MAX_UNPACKED)
            data = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(data, limit)
    except (ValueError, zlib.error):
        return ""
    return data.decode(errors="replace")
