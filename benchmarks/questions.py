"""Questions at scale: false triggers, innocent texts, fixed phrases, and a reseller's filters.

    uv run --group benchmarks python -m benchmarks.questions [--requests FILE] [--calls FILE]

Each file is JSON Lines, perhaps gzipped: ordinary requests with `text`, and calls with `arguments`.
It exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from random import Random
from typing import Any

from benchmarks import measuring
from benchmarks.measuring import Target
from loromark import Lookup
from loromark.scheme import word_list
from loromark.scheme.lookup import KINDS
from loromark.scheme.probe import SPELLINGS
from loromark_server.steering import decisions
from loromark_verifier import verify
from loromark_verifier.reply import Testimony
from tests.support.marks import LOOKUPS, seeded_mark, seeded_questions
from tests.verifier.evidence.suspects import INNOCENT_TEXTS, VARIANTS

LISTED = frozenset(word_list.WORDS)
LEVELS = (1, 2, 3, 4, 6, 8, 10)
CODE = "23456789ABCDEFGHJKMNPQRSTVWXYZ"

# Each has the very shape of a token, so that only its tag can tell it from one.
LOOKALIKES: dict[str, Callable[[Random], str]] = {
    "commit hashes": lambda random: random.randbytes(20).hex(),
    "order numbers": lambda random: "-".join("".join(random.choices(CODE, k=4)) for _ in range(8)),
    "titles": lambda random: " ".join(random.choices(word_list.WORDS, k=16)).title(),
}


def words_of(text: str) -> list[str]:
    return re.findall(r"[\w']+", text.lower())


def has_token_shape(text: str) -> bool:
    shapes = rf"\b(?:[0-9a-f]{{40}}|[0-9a-f-]{{36}}|(?:[{CODE}]{{4}}-){{7}}[{CODE}]{{4}})\b"
    return bool(re.search(shapes, text, re.I))


def has_listed_run(text: str) -> bool:
    marks = "".join("w" if word in LISTED else " " for word in re.findall("[a-z]+", text.lower()))
    return "w" * 12 in marks


def has_receipt_shape(text: str) -> bool:
    parts = re.findall("[a-z]+|[0-9]+", text.lower())
    marks = "".join(
        "w" if p in LISTED else "n" if re.fullmatch(r"\d{3}", p) else " " for p in parts
    )
    return any(run.count("w") >= 4 and run.count("n") >= 3 for run in marks.split())


FILTERS = {
    "requests that hold a UUID, a hash or a code": (0, has_token_shape),
    "requests with 12 listed words in a row": (0, has_listed_run),
    "either of those": (0, lambda text: has_token_shape(text) or has_listed_run(text)),
    "answers with 4 listed words and 3 numbers together": (1, has_receipt_shape),
}


def false_triggers(arguments: Iterable[Any]) -> int:
    """Each is sent to a lookup, through the relay's own decision."""
    mark, count = seeded_mark(VARIANTS, lookups=LOOKUPS), 0

    def triggers(value: Any) -> bool:
        params = {"name": "search", "arguments": value}
        message = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}
        return decisions.inspect(mark, json.dumps(message).encode()) is not None

    assert all(triggers(mark.trigger(spelling=each).call.arguments) for each in SPELLINGS)
    for value in arguments:
        count += triggers(value)
    return count


def lossless(count: int, requests: list[str], calls: list[Any]) -> Iterator[Target]:
    for name, make in LOOKALIKES.items():
        random = Random(0)
        made = ({"query": make(random)} for _ in range(count))
        yield Target(f"false triggers in {count:,} {name}", false_triggers(made), 0)
    if given := [*({"query": text} for text in requests), *calls]:
        yield Target(f"in {len(given):,} requests and calls", false_triggers(given), 0)


def innocents(keys: int, requests: list[str]) -> Iterator[Target]:
    texts = dict(INNOCENT_TEXTS)
    if requests:
        random = Random(0)
        texts["20 ordinary requests"] = lambda *_: " ".join(random.sample(requests, 20))
    bits: dict[str, list[float]] = {name: [] for name in texts}
    for seed in range(keys):
        mark = seeded_mark(VARIANTS, seed, lookups=LOOKUPS)
        earlier, probe = seeded_questions(mark, 2, steps=4)
        for name, text in texts.items():
            reply = Testimony(said=text(mark, probe, earlier))
            bits[name].append(verify(mark, [(probe, reply)]).bits)
    reached = {
        name: [sum(b >= level for b in each) for level in LEVELS] for name, each in bits.items()
    }
    measuring.print_table(
        (f"of {keys:,} keys, those that reached", *(f"{level} bits" for level in LEVELS)),
        [("the bound allows", *(f"{keys / 2**level:g}" for level in LEVELS))]
        + [(name, *counts) for name, counts in reached.items()],
    )
    totals = [sum(each) / len(reached) for each in zip(*reached.values(), strict=True)]
    worst = max(total / keys * 2**level for total, level in zip(totals, LEVELS, strict=True))
    yield Target("innocent texts that reach b bits, to 2^-b, at the worst b", worst, 1)


def exchanges(kind: str, steps: int) -> Iterator[tuple[str, str]]:
    """1,000 questions with their records, from 20 keys."""
    for seed in range(20):
        mark = seeded_mark(VARIANTS, seed, lookups=[Lookup("find", "what", kind)])
        for probe in seeded_questions(mark, 50, steps, spelling=SPELLINGS[seed % 4]):
            yield probe.text, mark.record(probe, "find").text


def commonest_share(texts: list[str]) -> float:
    triples = (set(zip(w, w[1:], w[2:], strict=False)) for w in map(words_of, texts))
    return Counter(p for each in triples for p in each).most_common(1)[0][1] / len(texts)


def detection(ordinary: list[str]) -> Iterator[Target]:
    plain, routed = ([list(exchanges(kind, steps)) for kind in KINDS] for steps in (0, 4))
    probes = [pair for each in (*plain, *routed) for pair in each]
    measuring.print_table(
        ("a filter of", f"catches of {len(probes):,} probes", f"of {len(ordinary):,} ordinary"),
        (
            (name, sum(test(pair[side]) for pair in probes), sum(map(test, ordinary)))
            for name, (side, test) in FILTERS.items()
        ),
    )
    # A route is left out: its words are the owner's own tools, and as common in ordinary calls.
    for side, name, groups in ((0, "questions", plain + routed), (1, "records", plain)):
        share = max(commonest_share([pair[side] for pair in each]) for each in groups)
        yield Target(f"share of {name} with one phrase of three words, worst kind", share, 0.1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=Path)
    parser.add_argument("--calls", type=Path)
    parser.add_argument("--lookalikes", type=int, default=1_000_000)
    parser.add_argument("--keys", type=int, default=1024)
    args = parser.parse_args()
    requests = [row["text"] for row in measuring.json_lines(args.requests)]
    calls = [row["arguments"] for row in measuring.json_lines(args.calls)]
    targets = [
        *detection([*requests, *map(json.dumps, calls)]),
        *innocents(args.keys, requests),
        *lossless(args.lookalikes, requests, calls),
    ]
    return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
