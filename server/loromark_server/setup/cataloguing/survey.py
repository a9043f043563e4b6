"""Orders the trials, and keeps a catalogue in which the tools weigh about the same."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from loromark import Behavior
from loromark.scheme.catalogue import MIN_BEHAVIORS, Catalogue
from loromark_server.setup.cataloguing.leaks import Private
from loromark_server.setup.cataloguing.plan import Plan
from loromark_server.setup.cataloguing.trials import Trial, judge

ENOUGH = 8  # With fewer behaviors a verdict takes more than two probes.
AMPLE = 16
FULL = 64
MAX_PER_TOOL = 16
_MAX_FAILURES = 5  # In a row, for one tool.
# Shares of the entropy that equal weights would give.
_FAIRLY_EVEN = 0.82
_EVEN = 0.9


class Finding(NamedTuple):
    """What became of one tool: its kept trials, or the reason why it has none."""

    plan: Plan
    kept: tuple[Trial, ...]
    reason: str | None
    bodies: tuple[str, ...] = ()  # Of its trials, kept or not.


def catalogue_of(findings: Sequence[Finding]) -> Catalogue:
    """Empty if too few were kept to make a route."""
    kept = tuple(trial.behavior for finding in findings for trial in finding.kept)
    return kept if len(kept) >= MIN_BEHAVIORS else ()


class Survey:
    """Ask for the `next` behavior, call it, then `record` its result or `abandon` its tool."""

    def __init__(self, plans: Sequence[Plan], private: Private) -> None:
        self._tools = {plan.tool.name: _Progress(plan) for plan in plans}
        self._private = private

    def next(self) -> Behavior | None:
        """Each trial goes to the tool that has given least so far."""
        waiting = [tool for tool in self._tools.values() if tool.untried]
        if not waiting:
            return None
        tool = min(waiting, key=lambda each: (len(each.kept), each.failures))
        counts = [len(each.kept) + (each is tool) for each in self._tools.values()]
        return tool.untried[0] if _is_balanced(counts) else None

    def record(self, behavior: Behavior, result: Mapping[str, Any]) -> None:
        """`result` is a `tools/call` result as it is on the wire."""
        tool = self._tools[behavior.tool]
        tool.record(judge(behavior, result, self._private, tool.plan))

    def abandon(self, behavior: Behavior, fault: str) -> None:
        """The call hung or ended the upstream, so its tool has no place in a route."""
        self._tools[behavior.tool].record(Trial(behavior, fault=fault, condemns_tool=True))

    def findings(self) -> list[Finding]:
        untried = "not tried: time ran out" if self.next() else "not tried: the catalogue is full"
        return [tool.finding(untried) for tool in self._tools.values()]


def _is_balanced(counts: Sequence[int]) -> bool:
    """A suspect that hides arguments leaves only the entropy of the tool names as evidence."""
    total, used = sum(counts), [count for count in counts if count]
    if total > FULL or max(used) > MAX_PER_TOOL:
        return False
    if total <= ENOUGH or len(used) == 1:
        return True
    entropy = sum(count / total * math.log2(total / count) for count in used)
    return entropy / math.log2(len(used)) >= (_FAIRLY_EVEN if total <= AMPLE else _EVEN)


class _Progress:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.untried = deque(plan.candidates)
        self.kept: list[Trial] = []
        self.bodies: list[str] = []
        self.failures = 0
        self.fault = plan.reason

    def record(self, trial: Trial) -> None:
        self.untried.remove(trial.behavior)
        if trial.body:
            self.bodies.append(trial.body)
        if trial.fault is None:
            self.kept.append(trial)
            self.failures = 0
            return
        self.failures += 1
        self.fault = self.fault or trial.fault
        if trial.condemns_tool:
            self.fault = trial.fault
            self.kept.clear()
        if trial.condemns_tool or self.failures == _MAX_FAILURES:
            self.untried.clear()

    def finding(self, if_untried: str) -> Finding:
        reason = None if self.kept else self.fault or if_untried
        return Finding(self.plan, tuple(self.kept), reason, tuple(self.bodies))
