"""What `loromark serve` adds on stdio, beside a bare line relay and fastmcp's proxy.

    uv run --group benchmarks python benchmarks/stdio_relay.py [--calls FILE]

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
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any

import measuring
import psutil
from measuring import Target

import loromark

PEERS = Path(__file__).parent / "stdio_peers"
UPSTREAM = [sys.executable, str(PEERS / "echo_server.py")]

RELAY = "line relay"
SMALL_CALL = ("echo", {"text": "hello"})
LOOKUPS = [("search", "query"), ("get_order", "id"), ("read_file", "path")]
SENTENCE = 'She said "wait", and by 4 o\'clock the long-delayed parcel had left the depot.\n'
PROSE = (SENTENCE * 2000)[:100_000]

Calls = Sequence[tuple[str, dict[str, Any]]]

STARTS = 9
ROUNDS, CALLS_A_ROUND = 40, 50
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
    return {
        "ordinary calls": (sample, 1.3),
        "the same, to a lookup": ([("search", arguments) for _, arguments in sample], 1.3),
        "a UUID and a hash": ([("other", each) for each in ids], 1.6),
        "those, to a lookup": ([("search", each) for each in ids], 1.6),
        "100 kB of prose": ([("search", {"query": PROSE})] * 10, 1.5),
    }


def compare(
    clients: dict[str, Client], starts: dict[str, list[float]], public: Calls
) -> list[Target]:
    quick = {name: client for name, client in clients.items() if name != "fastmcp"}
    small = measuring.interleave(clients, partial(some_calls, [SMALL_CALL] * CALLS_A_ROUND), ROUNDS)
    times, targets = {"small call, µs": small}, []
    for name, (calls, limit) in workloads(public).items():
        samples = times[f"{name}, µs"] = measuring.interleave(
            quick, partial(some_calls, calls), ROUNDS
        )
        targets.append(Target(f"added to {name}, to the relay's", added(samples, RELAY), limit))
    memory = {name: client.own_mebibytes() for name, client in clients.items()}
    rows = [
        (name, *(f"{median(each[c]) * 1e6:,.0f}" if c in each else "" for c in clients))
        for name, each in times.items()
    ]
    rows.append(("start to tools/list, ms", *(f"{median(starts[c]) * 1e3:,.0f}" for c in clients)))
    rows.append(("own memory, MiB", *(f"{memory[c]:.1f}" for c in clients)))
    measuring.print_table(("", *clients), rows)
    return [
        *targets,
        Target("start-up added, to the relay's", added(starts, RELAY), 2),
        Target("resident memory, to the relay's", memory["loromark"] / memory[RELAY], 1.6),
        Target("added to a small call, to fastmcp's", added(small, "fastmcp"), 1 / 15),
        Target("start-up added, to fastmcp's", added(starts, "fastmcp"), 1 / 15),
        Target("resident memory, to fastmcp's", memory["loromark"] / memory["fastmcp"], 1 / 4),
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
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        environment, variants = measuring.environment(Path(folder)), commands(Path(folder))
        for command in variants.values():
            Client(command, environment).close()  # Fills the bytecode cache.
        clients = {
            name: stack.enter_context(contextlib.closing(Client(command, environment)))
            for name, command in variants.items()
        }
        starts = measuring.interleave(variants, partial(one_start, environment), STARTS)
        targets = compare(clients, starts, public) + large_messages(clients)
        return measuring.print_targets(targets + endurance(clients["loromark"]))


if __name__ == "__main__":
    sys.exit(main())
