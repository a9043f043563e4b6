"""Reruns the experiments of the LoRo-Mark paper on this implementation.

    uv run --group benchmarks python -m benchmarks.paper --plot docs/images/robustness.png

Everything is seeded. It takes a few minutes.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from functools import cache
from math import comb
from pathlib import Path
from random import Random
from statistics import fmean
from typing import NamedTuple

from benchmarks import measuring
from benchmarks.evidence_cases import make_mark
from loromark import Mark, Probe
from loromark.carriers.parameters import Parameters
from loromark.carriers.slots import NumberSlot
from loromark.scheme.majority import paper_rule
from loromark.storage.store import write_pair
from loromark_verifier import verify
from loromark_verifier.verdict import DEFAULT_THRESHOLD

BEHAVIORS = 64
PAPER_TRIALS, EVIDENCE_TRIALS = 1000, 50
FORGERIES, ORDINARY_REQUESTS = 50_000, 10_000

RATES = range(0, 95, 5)  # Percent of steps replaced.
# The paper's Table 2: percent accepted at these rates, for each number of repeats.
PRINTED_RATES = (5, 10, 15, 20, 25, 30, 35, 40, 50)
PRINTED = {
    3: (100.00, 88.00, 57.95, 33.60, 15.10, 4.70, 1.70, 0.15, 0.00),
    5: (100.00, 98.65, 91.10, 73.95, 52.20, 27.45, 12.30, 1.30, 0.00),
    7: (100.00, 100.00, 98.70, 91.25, 77.65, 59.00, 37.00, 8.05, 0.60),
}

MIRROR = "import shutil, sys; shutil.copyfileobj(sys.stdin.buffer, sys.stdout.buffer)"


class Curves(NamedTuple):
    """Percent accepted, by percent replaced or by steps kept."""

    paper: dict[int, float]
    evidence: dict[int, float]


def ordinary_request(random: Random) -> str:
    verb = random.choice(("Summarise", "Cancel", "Look up", "Refund", "Translate", "Archive"))
    thing = random.choice(("order", "ticket", "invoice", "booking", "checklist", "report"))
    return f"{verb} {thing} {uuid.UUID(int=random.getrandbits(128), version=4)}."


def false_triggers() -> None:
    """The worst ordinary request: one that ends in well-formed parameters, with random values."""
    rows = []
    for capacity in (14, 64, 96):
        widths = [min(16, capacity - start) for start in range(0, capacity, 16)]
        slots = tuple(NumberSlot(f"code {n}", 0, 1 << width) for n, width in enumerate(widths))
        for tag_bits in (32, 64, 96, 128):
            parameters = Parameters(slots, tag_bits, allow_weak=True)
            mark, random = make_mark(BEHAVIORS, parameters=parameters), Random(capacity * tag_bits)
            values = (random.getrandbits(parameters.bits) for _ in range(FORGERIES))
            forgeries = (f"{ordinary_request(random)} {parameters.spell(each)}" for each in values)
            false = sum(mark.detect(text) is not None for text in forgeries)
            probes = (mark.trigger(f"Task {n}", carrier="parameters") for n in range(100))
            true = sum(mark.detect(probe.text) == probe for probe in probes)
            rows.append((capacity, tag_bits, f"{FORGERIES / 2**parameters.bits:.2g}", false, true))
    print(f"False triggers in {FORGERIES:,} requests\n")
    measuring.print_table(("capacity", "tag bits", "expected", "false", "true, of 100"), rows)


def losslessness() -> None:
    """Send calls through `loromark serve` to an upstream that returns each line as it came."""
    mark, random = make_mark(BEHAVIORS), Random(0)
    texts = [*(ordinary_request(random) for _ in range(ORDINARY_REQUESTS)), mark.trigger().text]
    calls = ({"name": "tool_00", "arguments": {"query": text}} for text in texts)
    lines = [
        json.dumps({"jsonrpc": "2.0", "id": number, "method": "tools/call", "params": call})
        for number, call in enumerate(calls)
    ]
    with tempfile.TemporaryDirectory() as folder:
        write_pair(
            mark.profile, mark.keys, *(Path(folder, f"loromark.{x}") for x in ("toml", "key"))
        )
        serve = [sys.executable, "-m", "loromark_cli", "serve", "--", sys.executable, "-c", MIRROR]
        sent = "".join(f"{line}\n" for line in lines).encode()
        done = subprocess.run(serve, cwd=folder, input=sent, capture_output=True, check=True)
    returned = set(done.stdout.split(b"\n"))
    *ordinary, control = (line.encode() in returned for line in lines)
    print("Losslessness\n")
    measuring.print_table(
        ("calls", "sent", "passed both ways byte for byte"),
        (("ordinary", len(ordinary), sum(ordinary)), ("with a probe", 1, int(control))),
    )


def probes(mark: Mark, count: int) -> Iterator[Probe]:
    return (mark.trigger(f"Task {number}", carrier="parameters") for number in range(count))


def replace_each(route: Sequence[int], rate: int, random: Random) -> list[int]:
    """Each step on its own becomes another behavior, with this probability in percent."""
    return [
        (step + random.randrange(1, BEHAVIORS)) % BEHAVIORS
        if random.random() < rate / 100
        else step
        for step in route
    ]


def accepts(mark: Mark, probe: Probe, trace: Sequence[int]) -> bool:
    return verify(mark, [(probe, [mark.catalogue[step] for step in trace])]).verified


def substitution(repeats: int, rates: Sequence[int]) -> Curves:
    mark, random = make_mark(BEHAVIORS, repeats), Random(repeats)
    paper: dict[int, list[bool]] = {rate: [] for rate in RATES}
    evidence: dict[int, list[bool]] = {rate: [] for rate in rates}
    for trial, probe in enumerate(probes(mark, PAPER_TRIALS)):
        router = mark.router(probe)
        router.permutation = cache(router.permutation)  # Every rate reads the same ones.
        route = router.positions()
        for rate in RATES:
            trace = replace_each(route, rate, random)
            paper[rate].append(paper_rule(mark.current, [(router, trace)]) == "accepted")
            if trial < EVIDENCE_TRIALS and rate in rates:
                evidence[rate].append(accepts(mark, probe, trace))
    return Curves(_percentages(paper), _percentages(evidence))


def truncation() -> Curves:
    mark = make_mark(BEHAVIORS)
    lengths = (*range(1, 21), 26, 39, 52)
    paper: dict[int, list[bool]] = {kept: [] for kept in lengths}
    evidence: dict[int, list[bool]] = {kept: [] for kept in lengths}
    for probe in probes(mark, EVIDENCE_TRIALS // 5):
        for kept in lengths:
            verdict = verify(mark, [(probe, mark.route(probe)[:kept])])
            paper[kept].append(verdict.paper_rule == "accepted")
            evidence[kept].append(verdict.verified)
    return Curves(_percentages(paper), _percentages(evidence))


def _percentages(outcomes: dict[int, list[bool]]) -> dict[int, float]:
    return {key: 100 * fmean(each) for key, each in outcomes.items()}


def binomial_limit(steps: int, rate: float) -> float:
    """The percent accepted by the best possible test that errs at most 2^-40 (Neyman-Pearson).

    It accepts the highest counts of matched steps until its allowance of error is spent.
    """

    def chance(matches: int, each: float) -> float:
        return comb(steps, matches) * each**matches * (1 - each) ** (steps - matches)

    allowance, power = 2**-DEFAULT_THRESHOLD, 0.0
    for matches in range(steps, -1, -1):
        cost = chance(matches, 1 / BEHAVIORS)
        share = min(allowance / cost, 1)
        power += share * chance(matches, 1 - rate / 100)
        allowance = max(allowance - share * cost, 0)
    return 100 * power


def print_table_2(repeats: int, curves: Curves) -> None:
    steps = make_mark(BEHAVIORS, repeats).current.stream_steps
    printed = dict(zip(PRINTED_RATES, PRINTED[repeats], strict=True))
    rows = {
        "printed": printed.get,
        "paper's rule": curves.paper.get,
        "paper's rule, 5 points lower": lambda rate: curves.paper[rate - 5],
        "evidence rule": curves.evidence.get,
        "binomial limit": lambda rate: binomial_limit(steps, rate),
    }
    rates = (*PRINTED_RATES, 60, 70, 80)
    measuring.print_table(
        (f"r = {repeats}, {steps} steps", *(f"{rate}%" for rate in rates)),
        (
            (name, *("" if (value := at(rate)) is None else f"{value:.1f}" for rate in rates))
            for name, at in rows.items()
        ),
    )


def plot(path: Path, replaced: Curves, kept: Curves) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.9), dpi=150, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    fine = [tenth / 10 for tenth in range(10 * RATES[-1] + 1)]
    limit = [binomial_limit(52, rate) for rate in fine]
    left.plot(fine, limit, "--", color="0.4", linewidth=1.2, label="best possible at 40 bits")
    for axes, curves in ((left, replaced), (right, kept)):
        for points, style, colour, label in (
            (curves.evidence, "o-", "#0072B2", "evidence rule, 40 bits"),
            (curves.paper, "s-", "#D55E00", "paper's rule, measured"),
        ):
            axes.plot(list(points), list(points.values()), style, color=colour, ms=4, label=label)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    left.plot(PRINTED_RATES, PRINTED[3], "x:", color="#D55E00", label="paper's rule, as printed")
    left.set(xlabel="steps replaced (%)", ylabel="traces accepted (%)", title="Substitution")
    right.set(xlabel="first steps kept", title="Truncation")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=4).set(
        frame_on=False
    )
    figure.suptitle("One probe of 52 steps, 64 behaviors", fontweight="bold")
    figure.savefig(path, metadata={"Software": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="also draw the curves")
    path = parser.parse_args().plot

    losslessness()
    kept = truncation()
    print("Truncation: the fewest first steps of 52 with which every trace is accepted\n")
    least = (1 + max(n for n, percent in each.items() if percent < 100) for each in kept)
    measuring.print_table(("paper's rule", "evidence rule"), [tuple(least)])
    print("Substitution: percent of traces accepted\n")
    replaced = substitution(3, RATES)
    print_table_2(3, replaced)
    if path:
        plot(path, replaced, kept)
    for repeats in (5, 7):
        print_table_2(repeats, substitution(repeats, (*PRINTED_RATES, 60, 70, 80)))
    false_triggers()


if __name__ == "__main__":
    main()
