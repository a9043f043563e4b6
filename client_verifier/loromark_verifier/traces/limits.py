"""How much a trace may hold. Below these limits the cost of reading it is linear."""

from loromark.errors import InputError
from loromark.files import MEBIBYTE

MAX_BYTES = 128 * MEBIBYTE  # A 50 MB transcript is twice that in UTF-16.
MAX_DEPTH = 100  # Far beyond real traces, and well within Python's stack.
MAX_CALLS = 100_000
# Tiny items cost the most for their size, so they have limits of their own.
MAX_ITEMS = 5_000_000
MAX_LINES = 2_000_000  # Of a text that is read line by line. A 50 MB stream has fewer.
MAX_MEMBERS = 1_000_000  # Of one list or table.
MAX_TURNS = 500_000  # Of a chat in plain text.
MAX_REPLIES = 100  # That were made again to one request. With each, the request is read again.
MAX_NAME_CHARACTERS = 256  # MCP allows 128, and gateways add a prefix.

_CUT_DOWN = "keep only the part with the probes and their replies"


def check_size(text: str) -> None:
    if len(text) > MAX_BYTES:
        raise too_large()
    if sum(map(text.count, "\n{[")) > MAX_ITEMS:
        raise _too_many(MAX_ITEMS, "lines and brackets")


def check_lines(text: str) -> None:
    if text.count("\n") > MAX_LINES:
        raise _too_many(MAX_LINES, "lines")


def check_members(count: int) -> None:
    if count > MAX_MEMBERS:
        raise _too_many(MAX_MEMBERS, "members in a list or table")


def check_turns(count: int) -> None:
    if count > MAX_TURNS:
        raise _too_many(MAX_TURNS, "speakers' labels")


def check_replies(count: int) -> None:
    if count > MAX_REPLIES:
        raise _too_many(MAX_REPLIES, "replies made again to one request")


def too_large() -> InputError:
    return InputError(
        f"the trace is larger than the limit of {MAX_BYTES // MEBIBYTE} MiB", _CUT_DOWN
    )


def too_deep() -> InputError:
    return InputError(
        f"the trace is nested deeper than the limit of {MAX_DEPTH} levels",
        "check that it is the right file",
    )


def too_many_calls() -> InputError:
    return _too_many(MAX_CALLS, "calls")


def _too_many(limit: int, things: str) -> InputError:
    return InputError(f"the trace has more than the limit of {limit:,} {things}", _CUT_DOWN)


def clean_name(name: str) -> str | None:
    return name.strip() or None if len(name) <= MAX_NAME_CHARACTERS else None
