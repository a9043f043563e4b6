"""Runs `loromark verify`, or its peer, as a process on a file, and says what that cost."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks import measuring
from benchmarks.large_traces import honest_turn
from tests.support.marks import LOOKUPS, save_mark, seeded_mark, seeded_probes

MARK = seeded_mark(lookups=LOOKUPS)
[PROBE] = seeded_probes(MARK, steps=52)
ASKED = honest_turn(MARK, PROBE)

_PEERS = {
    "whole": "json.loads(file.read())",
    "lines": "for line in file: json.loads(line)",
    "prefixed": "for line in file:\n if (at := line.find(b'{')) >= 0: json.loads(line[at:])",
}


class Cost(NamedTuple):
    seconds: float  # Of the processor.
    held: int  # The most bytes in memory.


def verify(trace: str, *words: str) -> list[str]:
    return ["-m", "loromark_cli", "verify", trace, "--json", *words]


def peer(trace: str, json_form: str) -> list[str]:
    return ["-c", f"import json\nfile = open({trace!r}, 'rb')\n{_PEERS[json_form]}"]


class Bench:
    """A folder with the mark in it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        save_mark(MARK, folder)

    def write(self, name: str, make: Callable[..., bytes], *arguments: object) -> int:
        """Returns the size. Another process writes, as a child inherits our peak memory."""
        with ProcessPoolExecutor(1) as pool:
            return pool.submit(_write, self._folder / name, make, *arguments).result()

    def least(self, runs: Mapping[str, list[str]], rounds: int) -> dict[str, Cost]:
        """Each one's cheapest run, of several in shuffled turns."""
        costs = measuring.interleave(runs, lambda words: [self._cost(words)], rounds)
        return {name: min(each) for name, each in costs.items()}

    def _cost(self, words: list[str]) -> Cost:
        command, env = [sys.executable, *words], measuring.environment(self._folder)
        log = self._folder / "log"
        with (
            log.open("w") as out,
            subprocess.Popen(command, cwd=self._folder, env=env, stdout=out, stderr=out) as run,
        ):
            _, status, used = os.wait4(run.pid, 0)
        if status:
            raise SystemExit(f"{words[:4]} did not verify: {log.read_text()[:300]}")
        return Cost(used.ru_utime + used.ru_stime, used.ru_maxrss * 1024)


@contextmanager
def bench() -> Iterator[Bench]:
    print(measuring.machine(), "\n")
    with TemporaryDirectory() as folder:
        yield Bench(Path(folder))


def _write(path: Path, make: Callable[..., bytes], *arguments: object) -> int:
    return path.write_bytes(make(*arguments))
