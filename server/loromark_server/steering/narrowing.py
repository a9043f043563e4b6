"""Opt-in steering for a dedicated connection: after a probe, each step's tool is listed alone.

This is the one place that remembers anything between messages.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

from loromark import Mark, Probe
from loromark_server import messages
from loromark_server.steering import decisions, results

# A route that makes no progress for this long was abandoned, and the tools are given back.
STEP_SECONDS = 60
LIST_CHANGED = b'{"jsonrpc":"2.0","method":"notifications/tools/list_changed"}'


class Narrowing:
    """One connection's place in a route."""

    def __init__(self, mark: Mark, clock: Callable[[], float] = time.monotonic) -> None:
        self._mark = mark
        self._clock = clock
        self._lock = threading.Lock()
        self._probe: Probe | None = None
        self._step = 0
        self._deadline = 0.0
        self._changed = False

    def inspect(self, data: bytes) -> decisions.Outcome | None:
        """Like `decisions.inspect`. While a route is under way, any request may be steered."""
        with self._lock:
            self._expire()
            return decisions.apply(self._mark, data, self._decide, always=self._probe is not None)

    def take_change(self) -> bool:
        """Whether the client is due a LIST_CHANGED. Ask after each message, and when idle."""
        with self._lock:
            self._expire()
            changed, self._changed = self._changed, False
        return changed

    def _decide(self, message: Any) -> decisions.Decision | None:
        decision = decisions.decide(self._mark, message)
        params = messages.request_params(message, decisions.LIST, decisions.CALL)
        if params is None or results.is_stateless_revision(params):
            return decision
        if decision is not None:
            # A harness that counts the steps itself needs no help.
            if decision.step is None and not decision.probe.steps:
                return decision
            if decision.step is None and decision.probe != self._probe:
                self._move(decision.probe, 0)
            if decision.step is not None or self._step == 0:
                return decision
        if self._probe is None:
            return None
        probe, step, method = self._probe, self._step, message["method"]
        result = decisions.steer_step(self._mark, probe, step, method, params)
        if result is None:
            self._move(probe if step + 1 < probe.steps else None, step + 1)
        return decisions.Decision(probe, step, result)

    def _move(self, probe: Probe | None, step: int) -> None:
        self._probe, self._step = probe, step
        self._deadline = self._clock() + STEP_SECONDS
        self._changed = True

    def _expire(self) -> None:
        if self._probe is not None and self._clock() >= self._deadline:
            self._move(None, 0)
