"""Takes the text out of a chat that was printed to PDF. Nothing in the file is fetched or run."""

from __future__ import annotations

import io
import logging
import unicodedata
from typing import Any

from loromark.errors import InputError
from loromark.files import MEBIBYTE

MAX_PDF_BYTES = 32 * MEBIBYTE
MAX_PAGES = 200
# A small file can unpack to a great deal, or draw the same form again and again.
_MAX_STREAM_BYTES = 2 * MEBIBYTE
_MAX_OPERATIONS = 1_000_000
_FORM_COST = 200  # In operations: each use of a form is parsed anew.


class _PastTheLimit(BaseException):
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
    except (_PastTheLimit, pypdf.errors.LimitReachedError):
        raise _refusal("unpacks to more than the limit, or refers to itself") from None
    except pypdf.errors.FileNotDecryptedError:
        raise _refusal("needs a password") from None
    except Exception:  # A damaged file can fail in any way.
        raise _refusal("is damaged") from None
    if not text.strip():
        raise _refusal("holds pictures and no text")
    return unicodedata.normalize("NFKC", text)  # Printing joins letters such as "fl".


def _text(data: bytes) -> str:
    import pypdf

    spent = 0

    def count(operator: bytes, *_: Any) -> None:
        nonlocal spent
        spent += _FORM_COST if operator == b"Do" else 1
        if spent > _MAX_OPERATIONS:
            raise _PastTheLimit

    with pypdf.apply_configuration(
        zlib_maximum_output_length=_MAX_STREAM_BYTES,
        lzw_maximum_output_length=_MAX_STREAM_BYTES,
        run_length_maximum_output_length=_MAX_STREAM_BYTES,
        array_based_stream_maximum_output_length=_MAX_STREAM_BYTES,
    ):
        pages = pypdf.PdfReader(io.BytesIO(data)).pages
        if len(pages) > MAX_PAGES:
            raise _refusal(f"has more than the limit of {MAX_PAGES} pages")
        return "\n".join(page.extract_text(visitor_operand_before=count) for page in pages)


def _refusal(fact: str) -> InputError:
    return InputError(
        f"the PDF {fact}", "copy the chat's text into a file, or save it as a web page"
    )
