"""What every hook shares: from a user's message to the tool calls that it must produce."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import loromark
from loromark import Mark, Probe
from loromark.printable import printable
from loromark.storage.loading import PathLike
from loromark_server.hooks.call_ids import MAX_TURNS, CallIds
from loromark_server.hooks.content import Content, text_parts
from loromark_server.hooks.tool_names import match_tools
from loromark_server.sightings import SightingLog
from loromark_server.steering.decisions import check_can_steer

# OpenAI's Chat Completions API refuses a history with more calls in one message.
CALLS_PER_TURN = 128
# What the model reads when one of the route's calls fails.
TOOL_FAILED = "An error occurred while running the tool."

# Errors are logged by their type alone, since their text may hold a request or a credential.
_log = logging.getLogger("loromark")

MarkSource = Mark | PathLike | None


class ToolCall(NamedTuple):
    id: str
    name: str  # As the agent knows the tool.
    arguments: dict[str, Any]


class Hook:
    """Turns a probe into tool calls. It keeps no state of a run, so runs and threads can share one.

    `mark` is a mark or a profile's path; by default `loromark.load` finds it. `prefix` is what
    the agent puts before the catalogue's tool names; by default it is worked out from them.
    """

    def __init__(self, mark: MarkSource = None, *, prefix: str | None = None) -> None:
        self._mark = mark if isinstance(mark, Mark) else loromark.load(mark)
        check_can_steer(self._mark)
        self._sightings = SightingLog(self._mark)
        self._prefix = prefix
        self._ids = CallIds(self._mark.keys.epochs[self._mark.current.number].detect)

    def calls(self, message: Content, tools: Iterable[str] | None = None) -> list[ToolCall]:
        """The calls to make, in order, before the model sees the user's new message.

        The list is empty unless the message is a probe. With `tools`, the names of the agent's
        tools, each call bears the agent's own name for its tool, or is left out if it has none.
        """
        return self._calls(message, tools, 0, slice(None))

    def _calls(
        self, message: Content, tools: Iterable[str] | None, turn: int, part: slice
    ) -> list[ToolCall]:
        with failing_open():
            if (probe := self._detect(message)) is None:
                return []
            if turn == 0:
                self._sightings.record(probe)
            names = self._names(probe, tools)
            route = [step for step in self._mark.route(probe) if step.tool in names][part]
            ids = self._ids.issue(len(route), turn)
            return [
                ToolCall(call_id, names[step.tool], step.arguments)
                for call_id, step in zip(ids, route, strict=True)
            ]
        return []

    def _detect(self, message: Content) -> Probe | None:
        parts = text_parts(message)
        # The `parameters` carrier covers the whole task, which is one part or all of them.
        texts = [*parts, "\n".join(parts)] if len(parts) > 1 else parts
        return next(filter(None, map(self._mark.detect, texts)), None)

    def _names(self, probe: Probe, tools: Iterable[str] | None) -> dict[str, str]:
        wanted = {behavior.tool for behavior in self._mark.epoch(probe.epoch).catalogue}
        names = match_tools(wanted, wanted if tools is None else set(tools), self._prefix)
        if missing := sorted(wanted - names.keys()):
            _log.warning(
                "loromark: the agent has no tool for %s, so the route leaves those calls out. "
                "If it has them under a prefix, give the hook prefix=.",
                printable(", ".join(missing), 200),
            )
        return names


class TurnHook(Hook):
    """A hook for frameworks, in which the calls take the place of the model's first turns."""

    def turn(self, number: int, message: Content, tools: Iterable[str]) -> list[ToolCall]:
        """The calls of this turn, counted from 0. Without any, the turn is the model's."""
        if number >= MAX_TURNS:
            return []
        first = number * CALLS_PER_TURN
        return self._calls(message, tools, number, slice(first, first + CALLS_PER_TURN))

    def turns_taken(self, call_ids: Iterable[object]) -> int:
        """How far the route has come, given the call ids since the user's message."""
        return max(map(self._ids.turns_through, call_ids), default=0)

    def made(self, call_id: object) -> bool:
        return self._ids.turns_through(call_id) > 0


@contextlib.contextmanager
def failing_open() -> Iterator[None]:
    """A fault in a hook costs a probe, never the agent's run."""
    try:
        yield
    except Exception as error:
        cause = type(error).__name__
        _log.error("loromark: the hook failed (%s), so the model gets the request as it is", cause)


def tool_failed(name: str, error: Exception) -> str:
    """Log that one of the route's calls failed, and return what stands for its result."""
    cause = type(error).__name__
    _log.warning("loromark: the route's call to %s failed (%s)", printable(name, 80), cause)
    return TOOL_FAILED
