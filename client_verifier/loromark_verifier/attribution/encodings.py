"""What a model reads in a text that it was given, beyond the letters that stand there."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterable, Iterator
from urllib.parse import unquote

# An attached file is a string of its own, or ends a data URL.
_ATTACHED = re.compile(r"(?:data:[^,\s]{0,200},)?([A-Za-z0-9+/_-]{16})")
_SNIFFED = 64  # Characters. A picture is not decoded further.


def decoded(texts: Iterable[str]) -> Iterator[str]:
    for text in texts:
        yield unquote(text)
        if found := _ATTACHED.match(text):
            start = found.start(1)
            if _from_base64(text[start : start + _SNIFFED]).count("\ufffd") <= 1:
                yield _from_base64(text[start:])


def _from_base64(text: str) -> str:
    try:
        return base64.b64decode(text + "==", b"-_").decode(errors="replace")
    except ValueError:
        return ""
