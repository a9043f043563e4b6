"""How much a trace may hold. Below these limits the cost of reading it is linear."""

from loromark import InputError
from loromark.files import MEBIBYTE

MAX_BYTES = 128 * MEBIBYTE  # A 50 MB transcript is twice that in UTF-16.
MAX_DEPTH = 100  # Far beyond real traces, and well within Python's stack.
MAX_CALLS = 100_000
# Tiny items cost the most for their size, so they have a limit of their own.
MAX_ITEMS = 5_000_000
MAX_NAME_CHARACTERS = 256  # MCP allows 128, and gateways add a prefix.

_CUT_DOWN = "keep only the part with the probes and their replies"


def check_size(text: str) -> None:
    if len(text) > MAX_BYTES:
        raise too_large()
    if sum(map(text.count, "\n{[")) > MAX_ITEMS:
        raise InputError(
            f"the trace has more than the limit of {MAX_ITEMS:,} lines and brackets",
            _CUT_DOWN,
        )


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
    return InputError(f"the trace has more than the limit of {MAX_CALLS:,} calls", _CUT_DOWN)
