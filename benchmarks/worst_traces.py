"""Times `loromark verify` on the costliest traces that are known, beside an ordinary one as large.

    uv run --group benchmarks python -m benchmarks.worst_traces [--megabytes 2] [CASE...]

Each is packed with the smallest items that one stage must look at singly.
"""

import argparse
import json
import sys
from collections.abc import Callable
from random import Random

from benchmarks import measuring
from benchmarks.measuring import Target
from benchmarks.readers import trace
from benchmarks.verify_runs import ASKED, PROBE, bench, verify
from loromark_verifier.traces.limits import MAX_CALLS, MAX_REPLIES
from tests.verifier.traces.chat_writers import CHATS
from tests.verifier.traces.writers import claude_code, lines, spreadsheet

LOG = claude_code([ASKED])


def filling(size: int, piece: str | Callable[[int], str]) -> str:
    if isinstance(piece, str):
        return piece * (size // len(piece))
    pieces: list[str] = []
    while size > 0:
        pieces.append(piece(len(pieces)))
        size -= len(pieces[-1])
    return "".join(pieces)


def _pasted(text: str) -> str:
    return lines([{"role": "user", "content": text}]) + LOG


def _digits(size: int) -> str:
    random = Random(0)
    return _pasted(filling(size, lambda _: random.choice("23456789abcdef") + " "))


def _names(size: int) -> str:
    decoys = range(min(size // len('"tool_00", '), MAX_CALLS - len(ASKED.uses)))
    return json.dumps([use.tool for use in ASKED.uses] + [f"tool_{n * 7 % 64:02}" for n in decoys])


def _made_again(size: int) -> str:
    request = {"id": "q", "parent": "", "role": "user", "content": filling(size, "Go on. ")}
    reply = {"parent": "q", "role": "assistant", "content": "No."}
    return lines([request, *({"id": n, **reply} for n in range(MAX_REPLIES))]) + LOG


CASES: dict[str, Callable[[int], str]] = {
    "calls by name": _names,
    "calls of unknown tools": lambda size: (
        LOG + filling(size, lambda n: lines([{"tool": f"x_{n}", "args": {"a": n}}]))
    ),
    "a long request, answered again": _made_again,
    "frames within frames": lambda size: LOG + "data: " * 40 + filling(size, "Go on. "),
    "empty lists": lambda size: '{"a": [' + filling(size, "[],") + "[]]}\n" + LOG,
    "a new key on each line": lambda size: filling(size, lambda n: f'{{"k{n}":1}}\n') + LOG,
    "digits in a repr": lambda size: "{'a': [" + filling(size - 9, "1,") + "1]}\n" + LOG,
    "unclosed objects": lambda size: filling(size, '{"a\n') + LOG,
    "lines of one character": lambda size: LOG + filling(size, ".\n"),
    "turns of one letter": lambda size: (
        filling(size, "User: a\nAI: b\n") + CHATS["plain"]("", [ASKED])
    ),
    "rows of one letter": lambda size: spreadsheet([ASKED]) + filling(size - 1000, "a\n"),
    "stray end tags": lambda size: (
        "<html>" + "<div>" * 900 + filling(size, "</b>") + CHATS["page with roles"]("", [ASKED])
    ),
    "words that start a step": lambda size: _pasted(filling(size, "tool\n")),
    "digits that may be tokens": _digits,
}


def worst(case: str, size: int) -> bytes:
    return CASES[case](size).encode()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", default=list(CASES))
    parser.add_argument("--megabytes", type=float, default=2)
    parser.add_argument("--rounds", type=int, default=1)
    args = parser.parse_args()
    targets = []
    with bench() as here:
        for case in args.cases:
            size = here.write("worst", worst, case, int(args.megabytes * 1_000_000))
            here.write("ordinary", trace, "Claude Code log", size)
            usual, cost = (
                here.least({file: verify(file, "--probe", PROBE.text)}, rounds)[file].seconds
                for file, rounds in (("ordinary", 2), ("worst", args.rounds))
            )
            measure = f"{case}: {size / 1e6:.1f} MB in {cost:.1f} s, to an ordinary trace"
            targets.append(Target(measure, cost / usual, 10))
    return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
