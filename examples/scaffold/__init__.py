"""What the examples share and your own agent does not need: a throw-away mark, and a report."""

import argparse
import contextlib
import json
import shutil
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path

import loromark
import loromark_verifier

from . import shop

LOROMARK = shutil.which("loromark", path=sysconfig.get_path("scripts")) or "loromark"
SHOP_SERVER = [sys.executable, shop.__file__]
# Over MCP the tool declares an output schema, so its record needs structured content to fit it.
LOOKUPS = [
    loromark.Lookup(
        "order_status", "order", "identifier", subject="order", structured='{"result": "{receipt}"}'
    )
]


@dataclass
class Demo:
    model: str | None  # The name given on the command line. Without one, the model is scripted.
    mark: loromark.Mark
    probe: loromark.Probe

    @property
    def profile(self):
        return str(self.mark.path)

    def report(self, calls, answer):
        """Print the agent's calls, given as (tool, arguments), and judge its final text alone."""
        calls = [(tool, _parsed(arguments)) for tool, arguments in calls]
        route = [(step.tool, step.arguments) for step in self.mark.route(self.probe)]
        verdict = loromark_verifier.verify(self.mark, [(self.probe, str(answer))])
        print(f"Question: {self.probe.text}")
        for tool, arguments in calls:
            print(f"  {tool} {json.dumps(arguments)}")
        print(f"Answer: {answer}")
        print(f"Model: {self.model or 'scripted'}")
        print(f"Followed: {_steps_in_order(route, calls)} of the route's {len(route)} steps")
        decision = "verified" if verdict.verified else "not verified"
        print(f"Verdict: {decision}, {verdict.bits:.1f} bits from the answer alone")


@contextlib.contextmanager
def start(description):
    """Read the command line, then mark the shop's tools and make a question."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("model", nargs="?", help="a real model's name (default: a scripted model)")
    model = parser.parse_args().model
    with tempfile.TemporaryDirectory() as folder:
        profile, key = Path(folder, "loromark.toml"), Path(folder, "loromark.key")
        mark = loromark.create(
            shop.BEHAVIORS, "(c) Acme 2026", lookups=LOOKUPS, profile=profile, key=key
        )
        yield Demo(model, mark, mark.trigger(carrier="question", steps=4))


def _parsed(arguments):
    with contextlib.suppress(ValueError, TypeError):
        return json.loads(arguments)
    return arguments if isinstance(arguments, dict) else None


def _steps_in_order(route, calls):
    """The length of the longest common subsequence."""
    best = [0] * (len(calls) + 1)
    for step in route:
        before = best[:]
        for index, call in enumerate(calls):
            taken = before[index] + (call == step)
            best[index + 1] = max(taken, before[index + 1], best[index])
    return best[-1]
