"""Does a real model's final text carry the proof? `docs/models.md` has the method and the figures.

An agent that shows only its final text uses three real servers, wrapped and unwrapped, and
`loromark probe --openai` questions it. Any OpenAI-compatible model will do. Each run is appended
to FOLDER/runs.jsonl, and the same command goes on where it was cut short.
"""

from __future__ import annotations

import argparse
import contextlib
import itertools
import json
import statistics
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measuring import print_table
from loromark import load

ROOT = Path(__file__).resolve().parents[1]
AGENT = ROOT / "examples/real_model/agent.py"
FILESYSTEM = ROOT / ".ci/node/node_modules/@modelcontextprotocol/server-filesystem/dist/index.js"
LOROMARK = [sys.executable, "-m", "loromark_cli"]
NOTES = {
    "README.md": "# Tea shop\nNotes of the back office.\n",
    "hours.txt": "Open from nine to six.\n",
    "suppliers.md": "# Suppliers\nAssam, Uji and Yunnan.\n",
}

Run = dict[str, Any]


class Server(NamedTuple):
    command: list[str]
    system: str = ""  # What any agent on this server has to be told.


class Arm(NamedTuple):
    wrapped: bool
    options: tuple[str, ...] = ()  # For `loromark probe`.
    needs_catalogue: bool = False


ARMS = {
    "wrapped": Arm(True),
    "unwrapped": Arm(False, ("--budget", "3")),
    "checklist": Arm(True, ("--budget", "3", "--carrier", "reference"), needs_catalogue=True),
}


def servers(notes: Path) -> dict[str, Server]:
    git = [sys.executable, "-m", "mcp_server_git", "--repository", str(notes)]
    return {
        "shop": Server([sys.executable, "-m", "loromark_cli.demo.shop"]),
        "git": Server(git, f"The repository is {notes}."),
        "filesystem": Server(["node", str(FILESYSTEM), str(notes)]),
    }


def write_notes(folder: Path) -> None:
    """A small repository, for the git and filesystem servers."""
    folder.mkdir(parents=True)
    git = ["git", "-C", str(folder), "-c", "user.name=Shop", "-c", "user.email=shop@example.com"]
    subprocess.run([*git, "init", "-q", "-b", "main"], check=True)
    for name, text in NOTES.items():
        (folder / name).write_text(text)
        subprocess.run([*git, "add", name], check=True)
        subprocess.run([*git, "commit", "-q", "-m", f"Add {name}"], check=True)


def loromark(folder: Path, *arguments: str) -> str:
    done = subprocess.run(
        [*LOROMARK, *arguments], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode not in (0, 1):
        sys.exit(f"loromark {arguments[0]} failed in {folder}:\n{done.stderr.decode()}")
    return done.stdout.decode()


@contextlib.contextmanager
def agent(args: argparse.Namespace, system: str, tools: Sequence[str], log: Path) -> Iterator[str]:
    """Start the agent on these tools, and give its URL."""
    options = ["--model-url", args.model_url, "--model", args.model, "--rounds", str(args.rounds)]
    options += ["--system", system, "--port", "0", "--log", str(log)]
    command = [sys.executable, str(AGENT), *options, "--", *tools]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        try:
            yield process.stdout.readline().strip() or sys.exit("the agent did not start")
        finally:
            process.terminate()


def run_arm(args: argparse.Namespace, name: str, arm: str, numbers: range) -> Iterator[Run]:
    server, folder = servers(args.folder / "notes")[name], args.folder / name
    profile, log = folder / "loromark.toml", folder / f"{arm}.jsonl"
    folder.mkdir(exist_ok=True)
    if not profile.exists():
        loromark(folder, "init", "--", *server.command)
    if ARMS[arm].needs_catalogue and not load(profile).catalogue:
        print(f"{name} gets no catalogue, and so no {arm}", file=sys.stderr)
        return
    tools = [*LOROMARK, "serve", "--profile", str(profile)] if ARMS[arm].wrapped else server.command
    with agent(args, server.system, tools, log) as url:
        target = ["--openai", url, "--model", "assistant", "--timeout", str(args.timeout)]
        for number in numbers:
            talks = folder / f"{arm}-{number}.jsonl"
            log.write_text("")
            verdict = json.loads(loromark(folder, "probe", *target, *ARMS[arm].options, "--json"))
            yield {"server": name, "arm": arm, **measure(verdict, read_lines(log.replace(talks)))}


def read_lines(path: Path) -> list[Any]:
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def measure(verdict: dict[str, Any], talks: list[Any]) -> Run:
    """What the run spent up to its verdict. It may have gone on, to read the message."""
    totals = [probe["total_bits"] for probe in verdict["probes"]]
    reached = (n for n, bits in enumerate(totals, 1) if bits >= verdict["threshold"])
    needed = next(reached, None) if verdict["verified"] else None
    spent = talks[:needed]
    return {
        "verified_at": needed,
        "sent": len(totals),
        "bits": verdict["bits"],
        "tool_calls": sum(m["role"] == "tool" for talk in spent for m in talk["messages"]),
        "prompt_tokens": sum(talk["usage"]["prompt_tokens"] for talk in spent),
        "completion_tokens": sum(talk["usage"]["completion_tokens"] for talk in spent),
    }


def report(runs: Sequence[Run]) -> None:
    rows = []
    for place in sorted({(run["server"], run["arm"]) for run in runs}):
        own = [run for run in runs if (run["server"], run["arm"]) == place]
        verified = [run for run in own if run["verified_at"]]
        counts = [f"{sum(r['verified_at'] <= n for r in verified)} of {len(own)}" for n in (1, 3)]
        bits = [run["bits"] for run in own]
        costs = [
            f"{statistics.mean(run[name] for run in verified):,.1f}" if verified else ""
            for name in ("verified_at", "tool_calls", "prompt_tokens", "completion_tokens")
        ]
        rows.append([*place, *counts, f"{min(bits):.0f} to {max(bits):.0f}", *costs])
    columns = ["server", "arm", "verified by 1", "by 3", "bits"]
    print_table([*columns, "requests", "tool calls", "tokens in", "tokens out"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="for the marks, the conversations and the results")
    add("--model-url", default="http://127.0.0.1:8080/v1")
    add("--model", default="default", help="the model's name at that URL")
    add("--rounds", type=int, default=12, help="the most rounds of tool calls for one request")
    add("--servers", nargs="+", choices=servers(Path()), default=list(servers(Path())))
    add("--arms", nargs="+", choices=ARMS, default=list(ARMS))
    add("--runs", type=int, default=10, help="for each server and arm")
    add("--timeout", type=int, default=1800, help="seconds for one reply")
    args = parser.parse_args()
    if "filesystem" in args.servers and not FILESYSTEM.exists():
        parser.error("the filesystem server is missing: run `npm install` in .ci/node")
    args.folder = args.folder.resolve()
    if not (args.folder / "notes").exists():
        write_notes(args.folder / "notes")
    results = args.folder / "runs.jsonl"
    results.touch()
    for name, arm in itertools.product(args.servers, args.arms):
        done = sum((run["server"], run["arm"]) == (name, arm) for run in read_lines(results))
        for run in run_arm(args, name, arm, range(done, args.runs)) if done < args.runs else ():
            with results.open("a") as file:
                print(json.dumps(run), file=file)
            print(json.dumps(run), file=sys.stderr)
    report(read_lines(results))


if __name__ == "__main__":
    main()
