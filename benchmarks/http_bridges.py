"""What each of the two bridges adds to a call, beside mcp-proxy (from PyPI) and supergateway.

    uv tool install mcp-proxy==0.13.0 && npm install --global supergateway@4.0.0
    uv run --group benchmarks python -m benchmarks.http_bridges

It takes about a minute, and exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import uvloop

from benchmarks import measuring
from benchmarks.http_load import SESSIONS, Client, Connection, Host
from benchmarks.http_servers import PEERS, Bench, free_port
from benchmarks.measuring import Target

ECHO = [sys.executable, str(Path(__file__).parent / "stdio_peers" / "echo_server.py")]
OTHERS = ("mcp-proxy", "supergateway")
ROUNDS, CALLS_A_ROUND = 20, 200
WARM_UP_ROUNDS = 5  # Node compiles as it goes.


class Subject(NamedTuple):
    pid: int
    client: Client


def on_stdio(bench: Bench, *command: object) -> Subject:
    process = bench.start(*command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    return Subject(process.pid, Host(process))


def supergateway(*options: object) -> list[object]:
    preload = ["--no-warnings", "--require", PEERS / "loopback_only.cjs"]
    return ["node", *preload, shutil.which("supergateway"), "--logLevel", "none", *options]


def hosted(bench: Bench) -> dict[str, Subject]:
    ours, first, second = ports = [free_port() for _ in range(3)]
    stateful = ["--outputTransport", "streamableHttp", "--stateful"]
    commands: dict[str, list[object]] = {
        "loromark": [*bench.serve(), "--http", ours, "--", *ECHO],
        "mcp-proxy": ["mcp-proxy", "--log-level", "ERROR", "--port", first, "--", *ECHO],
        "supergateway": supergateway("--stdio", shlex.join(ECHO), *stateful, "--port", second),
    }
    return {"direct": on_stdio(bench, *ECHO)} | {
        name: Subject(bench.listening(port, *command).pid, Connection(port, SESSIONS))
        for port, (name, command) in zip(ports, commands.items(), strict=True)
    }


def remote(bench: Bench) -> dict[str, Subject]:
    upstream = bench.python("fast_upstream.py")
    options = ["--log-level", "ERROR", "--transport", "streamablehttp"]
    return {
        "direct": Subject(upstream.pid, Connection(upstream.port, SESSIONS)),
        "loromark": on_stdio(bench, *bench.serve(), "--url", upstream.url),
        "mcp-proxy": on_stdio(bench, "mcp-proxy", *options, upstream.url),
        "supergateway": on_stdio(bench, *supergateway("--streamableHttp", upstream.url)),
    }


async def time_calls(client: Client) -> list[float]:
    await client.open()
    times = []
    for _ in range(CALLS_A_ROUND):
        start = time.perf_counter()
        assert await client.echoes("hello")
        times.append(time.perf_counter() - start)
    return times


def compare(
    runner: asyncio.Runner, title: str, subjects: dict[str, Subject], rounds: int
) -> list[Target]:
    def measure(subject: Subject) -> list[float]:
        return runner.run(time_calls(subject.client))

    measuring.interleave(subjects, measure, WARM_UP_ROUNDS)
    before = {name: measuring.cpu_seconds(each.pid) for name, each in subjects.items()}
    times = measuring.interleave(subjects, measure, rounds)
    added = {name: median(each) - median(times["direct"]) for name, each in times.items()}
    cpu = {
        name: (measuring.cpu_seconds(each.pid) - before[name]) / len(times[name])
        for name, each in subjects.items()
    }
    measuring.print_table(
        (title, "latency added, ms", "own CPU ms a call", "RSS MiB"),
        (
            (
                name,
                f"{added[name] * 1e3:.3f}",
                f"{cpu[name] * 1e3:.3f}",
                f"{measuring.resident_mebibytes(subjects[name].pid):.0f}",
            )
            for name in ("loromark", *OTHERS)
        ),
    )
    return [
        Target(f"{title}: {what}, to the better's", of["loromark"] / min(map(of.get, OTHERS)), 0.5)
        for what, of in (("latency added", added), ("CPU a call", cpu))
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    args = parser.parse_args()
    if missing := [name for name in OTHERS if not shutil.which(name)]:
        sys.exit(f"not on PATH: {', '.join(missing)}; see --help")
    print(measuring.machine())
    print(f"One call at a time, on {SESSIONS}, to a bare upstream. Medians.")
    print("The mark has questions and three epochs.\n")
    targets = []
    for title, start in (("stdio over HTTP", hosted), ("HTTP over stdio", remote)):
        with (
            asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner,
            contextlib.ExitStack() as stack,
        ):
            targets += compare(runner, title, start(Bench(stack)), args.rounds)
    return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
