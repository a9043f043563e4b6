"""Times `loromark verify` on large transcripts, beside a process that only parses them as JSON.

Run it from the checkout: python -m benchmarks.readers [--megabytes 50]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from loromark import Mark, Probe
from tests.support.marks import save_mark, seeded_mark, seeded_probes
from tests.verifier.traces.reply_writers import openai_stream
from tests.verifier.traces.writers import TRANSCRIPTS, Turn, Use, sse

PEER = "import json, sys\nfor line in open(sys.argv[1], 'rb'): json.loads(line)"
WORDS = "The quarterly figures, in short: nothing to report here.\n"
MANY_CALLS = 10_000


def chatter(count: int) -> list[Turn]:
    """Ordinary turns, each with a call, a result of 2 kB and an identifier that may be a token."""
    return [
        Turn(
            f"Summarise order {uuid.UUID(int=number, version=4)}.",
            [Use(f"call_{number:020}", "read_order", {"order": number}, WORDS * 36)],
            WORDS * 4,
        )
        for number in range(count)
    ]


def filled(write: Callable[[int], str], size: int) -> str:
    sample = 200
    grown = len(write(2 * sample).encode()) - len(write(sample).encode())
    return write(size * sample // grown)


def cases(mark: Mark, probe: Probe, size: int) -> dict[str, Callable[[], str]]:
    route = [Use(f"step_{n}", b.tool, b.arguments) for n, b in enumerate(mark.route(probe))]
    asked = Turn(probe.text, route)

    def transcript(name: str) -> Callable[[], str]:
        return lambda: filled(lambda count: TRANSCRIPTS[name]([*chatter(count), asked]), size)

    def stream(count: int) -> str:
        frame = {"id": "chatcmpl-" + "x" * 29, "object": "chat.completion.chunk", "created": 1}
        choice = {"index": 0, "delta": {"content": " word"}, "finish_reason": None}
        chunk = {**frame, "model": "a-model-2026-01-01", "choices": [choice]}
        return sse([chunk]) * count + openai_stream(route)

    decoys = [f"tool_{number * 7 % 64:02}" for number in range(MANY_CALLS - len(route))]
    names = ("claude_code", "openai_chat", "otlp", "python_repr", "claude_code_window")
    return {
        **{name: transcript(name) for name in names},
        "openai_stream": lambda: filled(stream, size),
        f"{MANY_CALLS:,} calls": lambda: json.dumps([use.tool for use in route] + decoys),
    }


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds by the clock, and of processor time."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return time.perf_counter() - start, used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=50)
    size = parser.parse_args().megabytes * 1_000_000
    mark = seeded_mark()
    [probe] = seeded_probes(mark, steps=52)
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace")
        verify = [sys.executable, "-m", "loromark_cli", "verify", str(trace), "--json"]
        verify += ["--profile", str(save_mark(mark, Path(folder))), "--probe", probe.text]
        trace.write_text(cases(mark, probe, size)["claude_code"](), "utf-8")
        _, peer = measure([sys.executable, "-c", PEER, str(trace)])
        print(f"json.loads on each line of the claude_code trace: {peer:.2f} s of processor time\n")
        print("| trace | MB | seconds | processor | times json.loads | against a fifth the size |")
        print("|---|---|---|---|---|---|")
        small = cases(mark, probe, size // 5)
        for name, write in cases(mark, probe, size).items():
            trace.write_text(small[name](), "utf-8")
            _, fifth = measure(verify)
            trace.write_text(write(), "utf-8")
            clock, used = measure(verify)
            row = f"{trace.stat().st_size / 1e6:.1f} | {clock:.1f} | {used:.1f} | {used / peer:.1f}"
            print(f"| {name} | {row} | {used / fifth:.1f} |", flush=True)


if __name__ == "__main__":
    main()
