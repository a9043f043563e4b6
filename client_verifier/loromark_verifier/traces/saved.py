"""Turns a saved file into text, or says what it seems to be and what to export instead."""

from __future__ import annotations

import contextlib
import quopri
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from loromark.errors import InputError
from loromark.files import decode, read_bytes, sniff_encoding
from loromark_verifier.traces.containers.pdf import read_pdf
from loromark_verifier.traces.containers.web_page import MAX_PAGE_CHARACTERS
from loromark_verifier.traces.limits import MAX_BYTES, too_large
from loromark_verifier.traces.trace import Trace, read_trace

Warn = Callable[[str], None]

STANDARD_INPUT = "-"
_BINARY = re.compile(rb"[\x00-\x06\x0e-\x1a\x1c-\x1f]")
_VALID_BEYOND_ASCII = re.compile(r"[^\x00-\x7f\ufffd]")
_PAGE_ARCHIVE = re.compile(rb"(?:From|MIME-Version):(?s:.{0,2000}?)Content-Type: multipart/related")
_COPY = "copy the chat's text into a plain text file"
_OTHER_FILES = (
    (rb"PK\x03\x04(?s:.{0,4000}?)word/", "a Word document", "save it as plain text or PDF"),
    (rb"PK\x03\x04(?s:.{0,4000}?)xl/", "an Excel workbook", "save the sheet as CSV"),
    (rb"PK\x03\x04", "a ZIP archive", "unpack it, and give the chat in it (conversations.json)"),
    (rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "a compressed file", "unpack it first"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF(?s:....)WEBP", "a picture", _COPY),
    (rb"\{\\rtf", "rich text (RTF)", "save it as plain text"),
    (rb"\xd0\xcf\x11\xe0", "an Office document", "save it as plain text or CSV"),
    (rb"SQLite format 3\x00", "a database", "use the program's own export, or " + _COPY),
    (rb"bplist00", "a Safari web archive", "save the page as Page Source or PDF"),
    (rb"PAR1\x15", "a Parquet table", "export the rows as JSON lines"),
)


class Saved(NamedTuple):
    name: str
    text: str


def trace_in(saved: Saved, select: str | None, warn: Warn, *, texts: bool) -> Trace:
    name, text = saved
    with naming(name):
        trace = read_trace(text, select, texts=texts)
    if trace.cut_short:
        warn(cut_short(name))
    return trace


def load(path: str, warn: Warn) -> Saved:
    if path == STANDARD_INPUT:
        name, data = "standard input", sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
        if len(data) > MAX_BYTES:
            raise too_large()
    else:
        name, data = path, read_bytes(Path(path), "trace", MAX_BYTES)
    return Saved(name, text_of(data, name, warn))


def text_of(data: bytes, name: str, warn: Warn) -> str:
    for signature, kind, hint in _OTHER_FILES:
        if re.match(signature, data):
            raise InputError(f"{name} seems to be {kind}, which is not read", hint)
    with naming(name):
        if data.startswith(b"%PDF-"):
            return read_pdf(data)
        if _PAGE_ARCHIVE.match(data):
            data = _page_in(data)
    try:
        return decode(data, name)
    except InputError:
        if sniff_encoding(data)[1] != "utf-8" or _BINARY.search(data):
            raise
    text = data.decode(errors="replace")
    if _VALID_BEYOND_ASCII.search(text):
        warn(f"{name} has bytes that are not UTF-8; they were passed over")
        return text
    warn(f"{name} is not UTF-8; it was read as Windows-1252")
    return data.decode("cp1252", errors="replace")


def _page_in(archive: bytes) -> bytes:
    """A page that was saved as a single file (MHTML) is its first part."""
    boundary = re.search(rb'boundary="?([^"\r\n]+)', archive[:4000])
    parts = archive[:MAX_PAGE_CHARACTERS].split(b"--" + boundary[1], 2) if boundary else []
    headers, *body = re.split(rb"\r?\n\r?\n", parts[1], maxsplit=1) if len(parts) > 2 else [b""]
    if not body or b"text/html" not in headers or b"base64" in headers:
        raise InputError("the web archive holds no page within the limit", _COPY)
    return quopri.decodestring(body[0]) if b"quoted-printable" in headers else body[0]


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the file's name before any refusal."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error.fact}", error.hint) from None


def cut_short(name: str) -> str:
    return f"{name} is cut short; it was read as far as it goes"
