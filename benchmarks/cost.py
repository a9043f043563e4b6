"""What a verdict costs a suspect: for a question, for the checklist, and by the paper's rule.

    uv run --group benchmarks python -m benchmarks.cost

`loromark probe --exec` questions an agent on the demo's shop, behind `loromark serve`. The agent's
model is scripted: it makes one call a turn, and tells each result in a line. The tokens are real:
each turn is put in SmolLM2's chat template, and counted by its tokenizer.
"""

from __future__ import annotations

import json
import math
import shlex
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measuring import print_table
from benchmarks.real_model import LOROMARK, ROOT, loromark, read_lines
from loromark import load
from loromark.scheme.answer import read_answer
from loromark_cli.demo import scripted_model
from loromark_cli.demo.scripted_model import Call, Done
from loromark_cli.demo.wire import Client, Json

MESSAGE = "(c) Acme 2026"  # 13 bytes, as in the paper.
MODEL = "HuggingFaceTB/SmolLM2-1.7B-Instruct"
SHOP = [sys.executable, "-m", "loromark_cli.demo.shop"]
RUNS = 10

Turn = tuple[str, str]  # What the model read, and what it wrote.


class Cost(NamedTuple):
    requests: int
    tool_calls: int
    tokens_in: int
    tokens_out: int


def converse(server: Client, request: str, *, by_listing: bool) -> list[Turn]:
    """By listing, the harness hands the request to the server with each step, as in the paper."""
    done: list[Done] = []
    turns: list[Turn] = []
    history = [("user", request)]
    while True:
        context = {"loromark/context": {"probe": request, "step": len(done)}}
        meta = {"_meta": context} if by_listing else {}
        tools = server.request("tools/list", **meta)["tools"]
        call = next_call(request, tools, done)
        if call:
            written = json.dumps([{"name": call.tool, "arguments": call.arguments}])
            written = f"<tool_call>{written}</tool_call>"
        else:
            written = scripted_model.final_text([each for each in done if not read_answer(each[1])])
        turns.append((prompt(tools, history), written))
        if call is None:
            return turns
        result = server.request("tools/call", name=call.tool, arguments=call.arguments, **meta)
        done.append((call, result["content"][0]["text"]))
        history += [("assistant", written), ("user", done[-1][1])]


def next_call(request: str, tools: Sequence[Json], done: Sequence[Done]) -> Call | None:
    """The demo's model, which here also takes the only tool offered, and follows a checklist."""
    if len(tools) == 1:
        pinned = tools[0]["inputSchema"]["properties"]
        return Call(tools[0]["name"], {name: each["enum"][0] for name, each in pinned.items()})
    if steps := done and read_answer(done[0][1]):
        return Call(*steps[len(done) - 1]) if len(done) <= len(steps) else None
    return scripted_model.next_call(request, tools, done)


def prompt(tools: Sequence[Json], history: Sequence[tuple[str, str]]) -> str:
    listed = [
        {
            "name": each["name"],
            "description": each["description"],
            "parameters": each["inputSchema"],
        }
        for each in tools
    ]
    turns = [("system", f"<tools>{json.dumps(listed)}</tools>"), *history]
    opening = "<|im_start|>assistant\n"
    return "".join(f"<|im_start|>{role}\n{text}<|im_end|>\n" for role, text in turns) + opening


def agent(profile: str, log: str, steering: str) -> None:
    server = Client([*LOROMARK, "serve", "--profile", profile])
    turns = converse(server, sys.stdin.read(), by_listing=steering == "listing")
    server.close()
    with open(log, "a", encoding="utf-8") as file:
        print(json.dumps(turns), file=file)
    print(turns[-1][1])


def probe(folder: Path, steering: str, *options: str) -> tuple[dict[str, Any], list[list[Turn]]]:
    """The verdict, and the conversation for each request that the agent received."""
    log = folder / "turns.jsonl"
    log.write_text("")
    command = ["env", f"PYTHONPATH={ROOT}", sys.executable, "-m", "benchmarks.cost"]
    line = shlex.join([*command, str(folder / "loromark.toml"), str(log), steering])
    verdict = json.loads(loromark(folder, "probe", "--exec", line, *options, "--json"))
    if verdict["message"] != MESSAGE:
        sys.exit(f"`probe {shlex.join(options)}` did not read the message")
    return verdict, read_lines(log)


def cost_of(talks: Sequence[Sequence[Turn]], count: Callable[[str], int]) -> Cost:
    turns = [turn for talk in talks for turn in talk]
    read, written = (sum(map(count, side)) for side in zip(*turns, strict=True))
    return Cost(len(talks), len(turns) - len(talks), read, written)


def one_run(folder: Path, count: Callable[[str], int]) -> dict[tuple[str, str], Cost]:
    costs = {}
    for name, options in (("question", ()), ("checklist", ("--carrier", "reference"))):
        verdict, talks = probe(folder, "arguments", *options)
        totals = [each["total_bits"] for each in verdict["probes"]]
        needed = next(n for n, bits in enumerate(totals, 1) if bits >= verdict["threshold"])
        costs[name, "the verdict"] = cost_of(talks[:needed], count)
        costs[name, "the message too"] = cost_of(talks, count)
    profile = folder / "loromark.toml"
    epoch, settings = load(profile).current, profile.read_text("utf-8")
    least = math.ceil(epoch.message_bits / epoch.bits_per_step)
    for until, steps in (("the message, once", least), ("all repetitions", epoch.stream_steps)):
        profile.write_text(f"{settings}\n[parameters]\nsteps = {steps}\n", "utf-8")
        verdict, talks = probe(folder, "listing", "--carrier", "parameters")
        profile.write_text(settings, "utf-8")
        if verdict["paper_rule"] != "accepted":
            sys.exit(f"the paper's rule did not accept {steps} steps")
        costs["the paper's rule", until] = cost_of(talks, count)
    return costs


def main() -> None:
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_pretrained(MODEL).compile()
    with tempfile.TemporaryDirectory() as name:
        loromark(Path(name), "init", "--message", MESSAGE, "--", *SHOP)
        runs = [
            one_run(Path(name), lambda text: len(tokenizer.encode(text).ids)) for _ in range(RUNS)
        ]
    rows = [
        [
            *row,
            *(
                f"{statistics.mean(each):,.1f}"
                for each in zip(*(r[row] for r in runs), strict=True)
            ),
        ]
        for row in runs[0]
    ]
    print_table(["probe", "until", "requests", "tool calls", "tokens in", "tokens out"], rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        agent(*sys.argv[1:])
    else:
        main()
