"""What `loromark serve --http` costs in front of an SDK upstream, beside nginx and fastmcp's proxy.

    uv run --group benchmarks python -m benchmarks.http_proxy

It needs nginx, takes about five minutes on a quiet machine, and exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version
from statistics import median, quantiles
from typing import NamedTuple

import uvloop

from benchmarks import measuring
from benchmarks.http_load import SESSIONLESS, SESSIONS, Connection
from benchmarks.http_servers import Bench, Server
from benchmarks.measuring import Target

CONNECTIONS = 32
# A machine's speed drifts over seconds, so many short rounds give steadier ratios than a few long.
ROUNDS, BURST_SECONDS = 20, 0.5
SINGLE_CALLS_A_ROUND = 10
ENDURANCE_CALLS, ENDURANCE_READINGS = 100_000, 10
FASTMCP_FORMS = {SESSIONS: ("shared", "stateful"), SESSIONLESS: ("shared",)}


class Burst(NamedTuple):
    calls: int
    seconds: float
    cpu_seconds: float

    @property
    def rate(self) -> float:
        return self.calls / self.seconds


class Load:
    """The clients of one server."""

    def __init__(self, server: Server, revision: str) -> None:
        self.server = server
        self._connections = [Connection(server.port, revision) for _ in range(CONNECTIONS)]

    async def single_calls(self) -> list[float]:
        connection, times = self._connections[0], []
        await connection.open()
        await connection.echoes("hello")
        for _ in range(SINGLE_CALLS_A_ROUND):
            start = time.perf_counter()
            assert await connection.echoes("hello")
            times.append(time.perf_counter() - start)
        return times

    async def burst(self) -> list[Burst]:
        await self._open()
        start, cpu = time.perf_counter(), measuring.cpu_seconds(self.server.pid)
        texts = iter(lambda: time.perf_counter() < start + BURST_SECONDS and "hello", False)
        calls, wrong = await self._echo(texts)
        assert not wrong
        cpu = measuring.cpu_seconds(self.server.pid) - cpu
        return [Burst(calls, time.perf_counter() - start, cpu)]

    async def endure(self) -> list[Target]:
        """Each call has a UUID, so that every one is inspected in full."""
        await self._open()
        wrong, readings = 0, []
        for _ in range(ENDURANCE_READINGS):
            texts = (str(uuid.uuid4()) for _ in range(ENDURANCE_CALLS // ENDURANCE_READINGS))
            wrong += (await self._echo(texts))[1]
            readings.append(measuring.resident_mebibytes(self.server.pid))
        return [
            Target(f"of {ENDURANCE_CALLS:,} calls to a bare upstream, lost or reordered", wrong, 0),
            Target("MiB grown after the first tenth of them", max(readings) - readings[0], 1),
        ]

    async def _open(self) -> None:
        """With one call on each, so that the proxy has connected too before the clock starts."""
        await asyncio.gather(*(connection.open() for connection in self._connections))
        await asyncio.gather(*(connection.echoes("hello") for connection in self._connections))

    async def _echo(self, texts: Iterator[object]) -> tuple[int, int]:
        """How many calls were made, and how many of their answers were wrong."""

        async def work(connection: Connection) -> list[bool]:
            return [await connection.echoes(str(text)) for text in texts]

        results = await asyncio.gather(*map(work, self._connections))
        return sum(map(len, results)), sum(each.count(False) for each in results)


def compare(
    runner: asyncio.Runner, servers: dict[str, Server], revision: str, rounds: int, *, tls: bool
) -> list[Target]:
    loads = {name: Load(server, revision) for name, server in servers.items()}
    measuring.interleave(loads, lambda load: runner.run(load.burst()), 1)  # Warms up.
    singles = measuring.interleave(loads, lambda load: runner.run(load.single_calls()), rounds)
    bursts = measuring.interleave(loads, lambda load: runner.run(load.burst()), rounds)
    rate = {name: median(b.rate for b in each) for name, each in bursts.items()}
    cpu = {
        name: sum(b.cpu_seconds for b in each) / sum(b.calls for b in each)
        for name, each in bursts.items()
    }
    # loromark's throughput to each one's, round by round.
    ratios = {
        name: [ours.rate / its.rate for ours, its in zip(bursts["loromark"], each, strict=True)]
        for name, each in bursts.items()
    }
    title = f"{revision}, upstream over TLS" if tls else revision
    headings = ("one call, ms", f"calls/s at {CONNECTIONS}", "loromark's to it (quartiles)")
    measuring.print_table(
        (title, *headings, "own CPU ms a call", "RSS MiB"),
        (
            (
                name,
                f"{median(singles[name]) * 1e3:.2f}",
                f"{rate[name]:,.0f}",
                "{1:.2f} ({0:.2f}-{2:.2f})".format(*quantiles(ratios[name], method="inclusive")),
                f"{cpu[name] * 1e3:.3f}",
                f"{measuring.resident_mebibytes(server.pid):.0f}",
            )
            for name, server in servers.items()
        ),
    )
    to_nginx = Target(f"{title}: CPU a call, to nginx's", cpu["loromark"] / cpu["nginx"], 1.8)
    if tls:
        return [to_nginx._replace(limit=2.5)]
    forms = [name for name in servers if name.startswith("fastmcp")]
    to_best = min(median(ratios[name]) for name in forms)
    best_cpu = min(cpu[name] for name in forms)
    at_least = partial(Target, at_most=False)
    return [
        at_least(f"{revision}: throughput, to nginx's", median(ratios["nginx"]), 0.65),
        at_least(f"{revision}: throughput, to fastmcp's", to_best, 2.5),
        to_nginx,
        Target(f"{revision}: CPU a call, to fastmcp's", cpu["loromark"] / best_cpu, 1 / 12),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=ROUNDS, help="at least 2")
    parser.add_argument("--no-endurance", action="store_true", help="skip the 100,000 calls")
    args = parser.parse_args()
    if not shutil.which("nginx"):
        sys.exit("nginx is not installed")
    print(f"{measuring.machine()}, mcp {version('mcp')}, fastmcp {version('fastmcp')}")
    print("Medians. The CPU and memory of `direct` are the upstream's own.")
    print("The mark has questions and three epochs. `a lookup` searches every call for a token.")
    print("The tables' upstream is the SDK's. The long run has a bare one, which is quicker.\n")
    with (
        asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner,
        contextlib.ExitStack() as stack,
    ):
        bench, targets = Bench(stack), []
        upstream = bench.python("sdk_upstream.py")
        servers = {"direct": upstream, "nginx": bench.nginx(upstream)}
        servers["loromark"] = bench.proxy(upstream)
        servers["loromark, a lookup"] = bench.proxy(upstream, lookup="echo")
        for revision, forms in FASTMCP_FORMS.items():
            mode = "legacy" if revision == SESSIONS else "auto"
            peers = {
                f"fastmcp, {form}": bench.python("fastmcp_proxy.py", upstream.url, form, mode)
                for form in forms
            }
            targets += compare(runner, servers | peers, revision, args.rounds, tls=False)
        secure = bench.over_tls("sdk_upstream.py")
        servers = {"nginx": bench.nginx(secure), "loromark": bench.proxy(secure)}
        for revision in FASTMCP_FORMS:
            targets += compare(runner, servers, revision, args.rounds, tls=True)
        if not args.no_endurance:
            proxy = bench.proxy(bench.python("fast_upstream.py"), lookup="echo")
            targets += runner.run(Load(proxy, SESSIONLESS).endure())
        return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
