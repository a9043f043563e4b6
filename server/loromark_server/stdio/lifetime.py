"""Runs the relay, and decides when and how its upstream ends."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Sequence

from loromark import Mark
from loromark_common.processes import STOP_SECONDS
from loromark_server.child import Child
from loromark_server.log import log
from loromark_server.stdio import pipes

# After the end of input: the wait for each answer that is still owed, and then for the exit.
ANSWER_SECONDS = 20
EXIT_SECONDS = 3
_LINGER_SECONDS = 1  # For a filter such as `tee` to pass on what an ended upstream wrote.
_TICK_SECONDS = 0.25
_STOP_SIGNALS = ("SIGTERM", "SIGINT", "SIGHUP")
_EXITED = 0  # In the queue of signal numbers.


def serve(mark: Mark, command: Sequence[str], cwd: str | None = None) -> int:
    """Relay this process's standard streams to the command, and return its exit status."""
    pipes.use_binary_streams()
    if os.isatty(pipes.STDIN):
        log("waiting for MCP messages on standard input; a host normally starts this command")
    return _Lifetime(mark, command, cwd).run()


class _Lifetime:
    def __init__(self, mark: Mark, command: Sequence[str], cwd: str | None) -> None:
        self._host = os.getppid()
        self._events: queue.SimpleQueue[int] = queue.SimpleQueue()  # Safe in a signal handler.
        for name in _STOP_SIGNALS:
            number = getattr(signal, name, None)
            if number is not None and signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda number, _: self._events.put(number))
        self._child = Child(command, cwd)
        from loromark_server.stdio.relay import Relay  # Loaded while the upstream starts.

        self._relay = Relay(mark, self._child)
        self._input = _start(self._relay.carry_input)
        self._output = _start(self._relay.carry_output)
        _start(self._watch_exit)

    def run(self) -> int:
        cause = self._wait_for_end()
        exited = cause == _EXITED
        if exited:
            self._output.join(_LINGER_SECONDS)
        status = self._child.stop(cause or signal.SIGTERM)
        self._drain(patient=exited or cause is None)
        if exited and (status or self._input.is_alive()):
            log(f"the upstream exited with status {status}; run its command alone to see why")
        elif not exited and self._relay.requests.total() > 0 >= self._relay.answers.total():
            log("the upstream never answered; check that its command starts an MCP server on stdio")
        return status

    def _watch_exit(self) -> None:
        self._child.wait()
        self._events.put(_EXITED)

    def _wait_for_end(self) -> int | None:
        """Return _EXITED, or the signal to pass on, or None if the upstream outstays its input."""
        relay = self._relay
        last_progress, answered = time.monotonic(), 0
        while (event := self._next_event()) is None:
            relay.announce_change()
            host_gone = self._host_is_gone()
            before, answered = answered, relay.answers.total()
            # An upstream that has stopped reading keeps us from reaching the end of the input.
            unread = self._input.is_alive()
            talking = unread and not pipes.has_no_writer(pipes.STDIN) and self._output.is_alive()
            if not host_gone and (talking or relay.outlet.busy or answered > before):
                last_progress = time.monotonic()
            asked = unread or relay.requests.total() > answered
            owed = asked and not host_gone and self._output.is_alive()
            if time.monotonic() - last_progress > (ANSWER_SECONDS if owed else EXIT_SECONDS):
                if owed and answered > 0:
                    log("the input has ended, and the upstream left a request unanswered")
                return None
        return event

    def _drain(self, *, patient: bool) -> None:
        """Deliver what was already said. A slow client is waited for, unless we are to stop."""
        last_words = _start(self._deliver_rest)
        deadline = time.monotonic() + STOP_SECONDS
        while last_words.is_alive() and time.monotonic() < deadline:
            last_words.join(_TICK_SECONDS)
            if not self._events.empty() and self._events.get() != _EXITED:
                return
            if patient and self._relay.outlet.busy and not self._host_is_gone():
                deadline = time.monotonic() + STOP_SECONDS

    def _deliver_rest(self) -> None:
        self._output.join()
        with contextlib.suppress(OSError):
            self._relay.outlet.finish()

    def _next_event(self) -> int | None:
        try:
            return self._events.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            return None

    def _host_is_gone(self) -> bool:
        # A host's death need not end our input: its other children may hold the pipe open.
        return os.getppid() != self._host or pipes.has_no_reader(pipes.STDOUT)


def _start(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread
