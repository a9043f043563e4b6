"""Copies bytes both ways between the client and the upstream, and steers on the way in."""

from __future__ import annotations

import contextlib
import io
from functools import partial

from loromark import Mark
from loromark_server import steering
from loromark_server.child import Child
from loromark_server.log import log_sparingly
from loromark_server.narrowing import LIST_CHANGED, Narrowing
from loromark_server.sightings import SightingLog
from loromark_server.stdio import pipes
from loromark_server.stdio.lines import whole_lines
from loromark_server.stdio.outlet import Outlet


class Relay:
    """Each direction runs in a thread of its own and blocks, which is all the back-pressure."""

    def __init__(self, mark: Mark, child: Child) -> None:
        self._child = child
        self._sightings = SightingLog(mark)
        self._narrowing = Narrowing(mark) if mark.profile.steering.narrowing else None
        self._inspect = (
            self._narrowing.inspect if self._narrowing else partial(steering.inspect, mark)
        )
        self.outlet = Outlet(pipes.STDOUT)
        # Estimates, from counting keys instead of parsing. They only set how long we wait at the
        # end of input.
        self.requests = 0
        self.answers = 0

    def carry_input(self) -> None:
        """Runs until the client ends its input, or the upstream takes no more."""
        with contextlib.suppress(OSError), self._child.stdin as upstream:
            descriptor = upstream.fileno()
            for data, whole in whole_lines(pipes.chunks(pipes.STDIN), steering.MAX_INSPECTED_BYTES):
                if whole and (self._narrowing or steering.may_hold_probe(data)):
                    data = b"".join(map(self._steer, io.BytesIO(data)))
                self.requests += data.count(b'"method"') - data.count(b'"notifications/')
                pipes.write(descriptor, data)

    def carry_output(self) -> None:
        """Runs until the upstream ends its output, or the client takes no more."""
        with contextlib.suppress(OSError), self._child.stdout as upstream:
            for chunk in pipes.chunks(upstream.fileno()):
                self.outlet.copy(chunk)
                answers = chunk.count(b'"jsonrpc"') - chunk.count(b'"method"')
                self.answers = min(self.answers + answers, self.requests)

    def announce_change(self) -> None:
        """Tell the client to list the tools again, if narrowing has moved on or timed out."""
        if self._narrowing and self._narrowing.take_change():
            self.outlet.inject(LIST_CHANGED)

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
