"""What `loromark serve` adds on stdio, beside a bare line relay and fastmcp's proxy.

    uv run --group benchmarks python -m benchmarks.stdio_relay [--calls FILE]

FILE is JSON Lines, perhaps gzipped, of ordinary calls with `name` and `arguments`.
It exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

import psutil

import loromark
from benchmarks import measuring
from benchmarks.measuring import Target

PEERS = Path(__file__).parent / "stdio_peers"
UPSTREAM = [sys.executable, str(PEERS / "echo_server.py")]

RELAY = "line relay"
SMALL_CALL = ("echo", {"text": "hello"})
LOOKUPS = [("search", "query"), ("get_order", "id"), ("read_file", "path")]
SENTENCE = 'She said "wait", and by 4 o\'clock the long-delayed parcel had left the depot.\n'
PROSE = (SENTENCE * 2000)[:100_000]

Calls = Sequence[tuple[str, dict[str, Any]]]

STARTS = 31
# Which core each process lands on moves its latency by half, so all are started afresh many times.
LIVES, ROUNDS, CALLS_A_ROUND = 15, 4, 50
FASTMCP_STARTS, FASTMCP_ROUNDS = 7, 20
LARGE_ROUNDS, LARGE_SIZES = 5, (6_400_000, 64_000_000)
ENDURANCE_CALLS, ENDURANCE_READINGS = 100_000, 10


class Client:
    """A raw client of one process, which has shaken hands and listed the tools."""

    def __init__(self, command: list[str], environment: dict[str, str]) -> None:
        start = time.perf_counter()
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        self.input, self.output = self.process.stdin, self.process.stdout
        hello = {"protocolVersion": "2025-11-25", "clientInfo": {"name": "bench", "version": "1"}}
        self.exchange(request(0, "initialize", {**hello, "capabilities": {}}))
        self.input.write(b'{"jsonrpc":"2.0","method":"notifications/initialized"}\n')
        assert b'"echo"' in self.exchange(request(1, "tools/list", {}))
        self.start_seconds = time.perf_counter() - start

    def exchange(self, line: bytes) -> bytes:
        self.input.write(line)
        self.input.flush()
        return self.output.readline()

    def timed_call(self, tool: str, arguments: dict[str, Any], expected: str) -> float:
        line = call(2, tool, arguments)
        start = time.perf_counter()
        response = self.exchange(line)
        elapsed = time.perf_counter() - start
        assert json.loads(response)["result"]["content"][0]["text"] == expected
        return elapsed

    def own_mebibytes(self) -> float:
        """The wrapper and any helper process of its own, without the upstream."""
        wrapper = psutil.Process(self.process.pid)
        own = [each for each in (wrapper, *wrapper.children()) if each.cmdline() != UPSTREAM]
        return sum(measuring.resident_mebibytes(each.pid) for each in own)

    def close(self) -> None:
        self.process.communicate()


def request(number: int, method: str, params: dict[str, Any]) -> bytes:
    message = {"jsonrpc": "2.0", "id": number, "method": method, "params": params}
    return json.dumps(message).encode() + b"\n"


def call(number: int, tool: str, arguments: dict[str, Any]) -> bytes:
    return request(number, "tools/call", {"name": tool, "arguments": arguments})


def commands(scratch: Path) -> dict[str, list[str]]:
    profile = scratch / "loromark.toml"
    behaviors = [("echo", {"text": str(n)}) for n in range(64)]
    for year in (2024, 2025, 2026):  # An epoch each.
        loromark.create(behaviors, f"(c) Acme {year}", lookups=LOOKUPS, profile=profile)
    serve = [str(Path(sys.executable).with_name("loromark")), "serve", "--profile", str(profile)]
    return {
        "direct": UPSTREAM,
        RELAY: [sys.executable, str(PEERS / "line_relay.py"), *UPSTREAM],
        "loromark": [*serve, "--", *UPSTREAM],
        "fastmcp": [sys.executable, str(PEERS / "fastmcp_proxy.py"), *UPSTREAM],
    }


def one_start(environment: dict[str, str], command: list[str]) -> Iterator[float]:
    with contextlib.closing(Client(command, environment)) as client:
        yield client.start_seconds


def some_calls(calls: Calls, client: Client) -> Iterator[float]:
    for tool, arguments in calls:
        line = call(2, tool, arguments)
        start = time.perf_counter()
        response = client.exchange(line)
        yield time.perf_counter() - start
        assert "result" in json.loads(response)


def workloads(public: Calls) -> dict[str, tuple[Calls, float]]:
    """Each with the most latency that it may add, to the line relay's."""
    ids = [{"id": str(uuid.uuid4()), "commit": os.urandom(20).hex()} for _ in range(CALLS_A_ROUND)]
    sample = random.Random(0).sample(public, min(len(public), 4 * CALLS_A_ROUND))
    kinds = {
        "ordinary calls": (sample, 1.3),
        "a UUID and a hash": ([("other", each) for each in ids], 1.6),
        "100 kB of prose": ([("other", {"text": PROSE})] * 10, 1.5),
    }
    to_lookups = {
        f"{name}, to a lookup": ([("search", arguments) for _, arguments in calls], limit)
        for name, (calls, limit) in kinds.items()
    }
    return kinds | to_lookups


def latencies(
    variants: dict[str, list[str]], environment: dict[str, str], calls: dict[str, Calls]
) -> dict[str, dict[str, list[float]]]:
    times: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in calls}
    for _ in range(LIVES):
        with running(variants, environment) as clients:
            for name, each in calls.items():
                taken = measuring.interleave(clients, partial(some_calls, each), ROUNDS)
                for variant, samples in taken.items():
                    times[name][variant] += samples
    return times


@contextlib.contextmanager
def running(
    variants: dict[str, list[str]], environment: dict[str, str]
) -> Iterator[dict[str, Client]]:
    with contextlib.ExitStack() as stack:
        yield {
            name: stack.enter_context(contextlib.closing(Client(command, environment)))
            for name, command in variants.items()
        }


def beside_relay(
    variants: dict[str, list[str]], environment: dict[str, str], public: Calls
) -> list[Target]:
    work = workloads(public)
    times = latencies(variants, environment, {name: calls for name, (calls, _) in work.items()})
    starts = measuring.interleave(variants, partial(one_start, environment), STARTS)
    with running(variants, environment) as clients:
        for calls, _ in work.values():  # Memory is read after work of every kind.
            measuring.interleave(clients, partial(some_calls, calls), 1)
        memory = {name: client.own_mebibytes() for name, client in clients.items()}
    rows = [
        (f"{name}, µs", *(f"{median(each[c]) * 1e6:,.0f}" for c in variants))
        for name, each in times.items()
    ]
    rows.append(("start to tools/list, ms", *(f"{median(starts[c]) * 1e3:,.0f}" for c in variants)))
    rows.append(("own memory, MiB", *(f"{memory[c]:.1f}" for c in variants)))
    measuring.print_table(("", *variants), rows)
    return [
        *(
            Target(f"added to {name}, to the relay's", added(times[name], RELAY), limit)
            for name, (_, limit) in work.items()
        ),
        Target("start-up added, to the relay's", added(starts, RELAY), 2),
        Target("resident memory, to the relay's", memory["loromark"] / memory[RELAY], 1.6),
    ]


def beside_fastmcp(variants: dict[str, list[str]], environment: dict[str, str]) -> list[Target]:
    starts = measuring.interleave(variants, partial(one_start, environment), FASTMCP_STARTS)
    with running(variants, environment) as clients:
        calls = partial(some_calls, [SMALL_CALL] * CALLS_A_ROUND)
        small = measuring.interleave(clients, calls, FASTMCP_ROUNDS)
        memory = clients["loromark"].own_mebibytes() / clients["fastmcp"].own_mebibytes()
    return [
        Target("added to a small call, to fastmcp's", added(small, "fastmcp"), 1 / 15),
        Target("start-up added, to fastmcp's", added(starts, "fastmcp"), 1 / 15),
        Target("resident memory, to fastmcp's", memory, 1 / 4),
    ]


def added(samples: dict[str, list[float]], peer: str) -> float:
    direct = median(samples["direct"])
    return (median(samples["loromark"]) - direct) / (median(samples[peer]) - direct)


def large_call(case: tuple[Client, str, int]) -> list[float]:
    client, direction, size = case
    if direction == "request":
        return [client.timed_call("count", {"text": "x" * size}, str(size))]
    return [client.timed_call("fill", {"size": size}, "x" * size)]


def large_messages(clients: dict[str, Client]) -> list[Target]:
    rows, targets = [], []
    for direction in ("request", "answer"):
        cases = {
            f"{name} {size}": (clients[name], direction, size)
            for name in ("direct", "loromark")
            for size in LARGE_SIZES
        }
        samples = measuring.interleave(cases, large_call, LARGE_ROUNDS)
        times = [median(each) for each in samples.values()]
        rows.append((direction, *(f"{each * 1e3:,.0f}" for each in times)))
        targets.append(Target(f"time of a 64 MB {direction}, to 6.4 MB", times[3] / times[2], 12))
    headings = ("ms", "direct, 6.4 MB", "direct, 64 MB", "loromark, 6.4 MB", "loromark, 64 MB")
    measuring.print_table(headings, rows)
    return targets


def endurance(client: Client) -> list[Target]:
    """Calls sent without waiting, each with a UUID so that every one is inspected."""
    texts = [str(uuid.uuid4()) for _ in range(ENDURANCE_CALLS)]

    def send() -> None:
        client.input.writelines(call(n, "echo", {"text": text}) for n, text in enumerate(texts))
        client.input.flush()

    threading.Thread(target=send, daemon=True).start()
    wrong, readings = 0, []
    for number, text in enumerate(texts):
        response = json.loads(client.output.readline())
        wrong += (response["id"], response["result"]["content"][0]["text"]) != (number, text)
        if (number + 1) % (ENDURANCE_CALLS // ENDURANCE_READINGS) == 0:
            readings.append(client.own_mebibytes())
    return [
        Target(f"of {ENDURANCE_CALLS:,} calls, lost or reordered", wrong, 0),
        Target("MiB grown after the first tenth of them", max(readings) - readings[0], 1),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=Path)
    rows = measuring.json_lines(parser.parse_args().calls)
    public = [(row["name"], row["arguments"]) for row in rows] or [SMALL_CALL] * CALLS_A_ROUND
    print(f"{measuring.machine()}, fastmcp {version('fastmcp')}; medians\n")
    with tempfile.TemporaryDirectory() as folder:
        environment, variants = measuring.environment(Path(folder)), commands(Path(folder))
        for command in variants.values():
            Client(command, environment).close()  # Fills the bytecode cache.
        fastmcp, relay = {"fastmcp": variants.pop("fastmcp")}, {RELAY: variants.pop(RELAY)}
        targets = beside_relay(relay | variants, environment, public)
        targets += beside_fastmcp(fastmcp | variants, environment)
        with running(variants, environment) as clients:
            targets += large_messages(clients) + endurance(clients["loromark"])
        return measuring.print_targets(targets)


if __name__ == "__main__":
    sys.exit(main())
