"""Copies bytes both ways between the client and the upstream, and steers on the way in."""

from __future__ import annotations

import contextlib
import io
from functools import partial
from itertools import starmap

from loromark import Mark
from loromark_server.child import Child
from loromark_server.log import log_sparingly
from loromark_server.sightings import SightingLog
from loromark_server.stdio import pipes
from loromark_server.stdio.lines import Lines
from loromark_server.stdio.outlet import Outlet
from loromark_server.stdio.tally import MAX_UNCOUNTED, Tally, count_answers, count_requests
from loromark_server.steering import decisions
from loromark_server.steering.narrowing import LIST_CHANGED, Narrowing
from loromark_server.steering.sieve import sieve_of


class Relay:
    """Each direction runs in a thread of its own and blocks, which is all the back-pressure."""

    def __init__(self, mark: Mark, child: Child) -> None:
        self._child = child
        self._sightings = SightingLog(mark)
        self._narrowing = Narrowing(mark) if mark.profile.steering.narrowing else None
        self._inspect = (
            self._narrowing.inspect if self._narrowing else partial(decisions.inspect, mark)
        )
        self._may_hold_probe = sieve_of(mark).may_hold_probe
        self.outlet = Outlet(pipes.STDOUT)
        self.requests = Tally(count_requests)
        self.answers = Tally(count_answers)

    def carry_input(self) -> None:
        """Runs until the client ends its input, or the upstream takes no more."""
        lines = Lines(decisions.MAX_INSPECTED_BYTES)
        narrowing = self._narrowing  # It sees every line.
        may_hold_probe = self._may_hold_probe
        with contextlib.suppress(OSError), self._child.stdin as upstream:
            descriptor, uncounted = upstream.fileno(), self.requests.uncounted
            for chunk in pipes.chunks(pipes.STDIN):
                # Most chunks are one short, ordinary line, for which each function call shows.
                whole = not lines.mid_line and chunk[-1] == pipes.NEWLINE
                if not whole or narrowing or may_hold_probe(chunk):
                    chunk = b"".join(starmap(self._steer_run, lines.feed(chunk)))
                uncounted.append(chunk)
                pipes.write(descriptor, chunk)
                if len(uncounted) >= MAX_UNCOUNTED:
                    self.requests.settle()
            uncounted.append(self._steer(lines.take_held()))
            pipes.write(descriptor, uncounted[-1])

    def carry_output(self) -> None:
        """Runs until the upstream ends its output, or the client takes no more."""
        with contextlib.suppress(OSError), self._child.stdout as upstream:
            uncounted = self.answers.uncounted
            for chunk in pipes.chunks(upstream.fileno()):
                self.outlet.copy(chunk)
                uncounted.append(chunk)
                if len(uncounted) >= MAX_UNCOUNTED:
                    self.answers.settle()

    def announce_change(self) -> None:
        """Tell the client to list the tools again, if narrowing has moved on or timed out."""
        if self._narrowing and self._narrowing.take_change():
            self.outlet.inject(LIST_CHANGED)

    def _steer_run(self, data: bytes, whole_lines: bool) -> bytes:
        return b"".join(map(self._steer, io.BytesIO(data))) if whole_lines else data

    def _steer(self, line: bytes) -> bytes:
        """Answer what the mark answers, and return what is left for the upstream."""
        outcome = self._inspect(line)
        # First, so that the client knows of the change by the time that its call returns.
        self.announce_change()
        if outcome is None:
            return line
        for probe in outcome.probes:
            self._sightings.record(probe)
        if outcome.answer is None:
            return line
        if not self.outlet.inject(outcome.answer):
            log_sparingly("too many answers are waiting for the client, so a probe was forwarded")
            return line
        return outcome.forward + b"\n" if outcome.forward else b""
