"""What the benchmarks share: fair ordering, resource readings, and Markdown tables."""

from __future__ import annotations

import gzip
import json
import os
import platform
import random
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil

Variant = TypeVar("Variant")
Sample = TypeVar("Sample")

MEBIBYTE = 1 << 20


class Target(NamedTuple):
    measure: str
    value: float
    limit: float
    at_most: bool = True

    @property
    def met(self) -> bool:
        return self.value <= self.limit if self.at_most else self.value >= self.limit


def interleave(
    variants: Mapping[str, Variant], measure: Callable[[Variant], Iterable[Sample]], rounds: int
) -> dict[str, list[Sample]]:
    """Measure every variant once a round, in shuffled order, so that noise hits all alike."""
    shuffler = random.Random(0)
    samples: dict[str, list[Sample]] = {name: [] for name in variants}
    for _ in range(rounds):
        for name in shuffler.sample(list(variants), len(variants)):
            samples[name].extend(measure(variants[name]))
    return samples


def json_lines(path: Path | None) -> list[Any]:
    if path is None:
        return []
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        return [json.loads(line) for line in file]


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def percentile(samples: Sequence[float], share: float) -> float:
    return sorted(samples)[min(int(share * len(samples)), len(samples) - 1)]


def cpu_seconds(pid: int) -> float:
    times = psutil.Process(pid).cpu_times()
    return float(times.user + times.system)


def resident_mebibytes(pid: int) -> float:
    return float(psutil.Process(pid).memory_info().rss / MEBIBYTE)


def environment(scratch: Path) -> dict[str, str]:
    """An environment in which every Python variant keeps its bytecode, as an installed one does."""
    kept = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return kept | {
        "PYTHONPYCACHEPREFIX": str(scratch / "bytecode"),
        "FASTMCP_CHECK_FOR_UPDATES": "off",
    }


def machine() -> str:
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}, load {psutil.getloadavg()[0]:.1f}"
    )


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(headings), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |")
    print(flush=True)


def print_targets(targets: Sequence[Target]) -> int:
    """Print each figure beside its target. Returns an exit code: 1 if any was missed."""
    print_table(
        ("measure", "measured", "target", "met"),
        (
            (
                target.measure,
                f"{target.value:.3g}",
                f"{'at most' if target.at_most else 'at least'} {target.limit:.3g}",
                "yes" if target.met else "NO",
            )
            for target in targets
        ),
    )
    return 0 if all(target.met for target in targets) else 1
