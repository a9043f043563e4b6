"""Takes the text out of a chat that was printed to PDF. Nothing in the file is fetched or run."""

from __future__ import annotations

import io
import logging
import re
import time
import unicodedata
from typing import Any

from loromark.errors import InputError
from loromark.files import MEBIBYTE

MAX_PDF_BYTES = 32 * MEBIBYTE
MAX_PAGES = 200
# A small file can unpack to a great deal, or draw the same form again and again.
_MAX_STREAM_BYTES = 2 * MEBIBYTE
_MAX_DRAWING_BYTES = 4 * MEBIBYTE  # Of all pages, with a form counted each time that it is used.
_LEAST_FORM_BYTES = 1000
_MAX_FORM_NESTING = 20
_MAX_SECONDS = 30  # Of the processor, for whatever cost the sizes did not show.
_USE = re.compile(rb"(/[^\s/()<>\[\]%]{1,127}+)\s++Do\b")
_ESCAPE = re.compile(rb"#([0-9A-Fa-f]{2})")
_TOO_MUCH = "unpacks to more than the limit, or refers to itself"


class _TooSlow(BaseException):
    """pypdf passes over any ordinary exception within a form."""


def read_pdf(data: bytes) -> str:
    import pypdf  # Slow to import, and seldom needed.

    if len(data) > MAX_PDF_BYTES:
        raise _refusal(f"is larger than the limit of {MAX_PDF_BYTES // MEBIBYTE} MiB")
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)  # Its warnings quote the file.
    try:
        text = _text(data)
    except InputError:
        raise
    except (_TooSlow, pypdf.errors.LimitReachedError):
        raise _refusal(_TOO_MUCH) from None
    except pypdf.errors.FileNotDecryptedError:
        raise _refusal("needs a password") from None
    except Exception:  # A damaged file can fail in any way.
        raise _refusal("is damaged") from None
    if not text.strip():
        raise _refusal("holds pictures and no text")
    return unicodedata.normalize("NFKC", text)  # Printing joins letters such as "fl".


def _text(data: bytes) -> str:
    import pypdf

    with pypdf.apply_configuration(
        zlib_maximum_output_length=_MAX_STREAM_BYTES,
        lzw_maximum_output_length=_MAX_STREAM_BYTES,
        run_length_maximum_output_length=_MAX_STREAM_BYTES,
        array_based_stream_maximum_output_length=_MAX_STREAM_BYTES,
    ):
        pages = pypdf.PdfReader(io.BytesIO(data)).pages
        if len(pages) > MAX_PAGES:
            raise _refusal(f"has more than the limit of {MAX_PAGES} pages")
        left = _MAX_DRAWING_BYTES
        for page in pages:
            contents = page.get_contents()
            left = _spend(left, b"" if contents is None else contents.get_data(), page, 0)
        deadline = time.process_time() + _MAX_SECONDS

        def watch(*_: Any) -> None:
            if time.process_time() > deadline:
                raise _TooSlow

        return "\n".join(page.extract_text(visitor_operand_before=watch) for page in pages)


def _spend(left: int, drawing: bytes, owner: Any, depth: int) -> int:
    """What is left of the budget after a drawing and its forms. Parsing them is what is slow."""
    left -= max(len(drawing), _LEAST_FORM_BYTES)
    if left < 0 or depth > _MAX_FORM_NESTING:
        raise _refusal(_TOO_MUCH)
    objects = _entry(_entry(owner, "/Resources"), "/XObject")
    for use in _USE.finditer(drawing):
        name = _ESCAPE.sub(lambda code: bytes.fromhex(code[1].decode()), use[1])
        form = _entry(objects, name.decode(errors="replace"))
        if form and form.get("/Subtype") != "/Image":
            left = _spend(left, form.get_data(), form, depth + 1)
    return left


def _entry(dictionary: Any, key: str) -> Any:
    found = dictionary.get(key)
    return {} if found is None else found.get_object()


def _refusal(fact: str) -> InputError:
    return InputError(
        f"the PDF {fact}", "copy the chat's text into a file, or save it as a web page"
    )
