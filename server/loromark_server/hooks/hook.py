"""What every hook shares: from a user's message to the tool calls that it must produce."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterable, Iterator, Set
from typing import Any, NamedTuple

import loromark
from loromark import Mark, Probe
from loromark.carriers import wording
from loromark.printable import printable
from loromark.storage.loading import PathLike
from loromark_server.hooks.call_ids import MAX_TURNS, CallIds
from loromark_server.hooks.content import Content, text_parts
from loromark_server.hooks.tool_names import match_tools
from loromark_server.sightings import SightingLog
from loromark_server.steering.decisions import searched_text

# OpenAI's Chat Completions API refuses a history with more calls in one message.
CALLS_PER_TURN = 128
# What the model reads when one of the route's calls fails.
TOOL_FAILED = "An error occurred while running the tool."

# Errors are logged by their type alone, since their text may hold a request or a credential.
log = logging.getLogger("loromark")

MarkSource = Mark | PathLike | None
_Planned = tuple[str, dict[str, Any]]


class ToolCall(NamedTuple):
    id: str
    name: str  # As the agent knows the tool.
    arguments: dict[str, Any]


class Hook:
    """Turns a probe into tool calls. It keeps no state of a run, so runs and threads can share one.

    `mark` is a mark or a profile's path; by default `loromark.load` finds it. `prefix` is what
    the agent puts before the mark's tool names; by default it is worked out from them.
    """

    def __init__(self, mark: MarkSource = None, *, prefix: str | None = None) -> None:
        self._mark = mark if isinstance(mark, Mark) else loromark.load(mark)
        self._mark.check_can_steer()
        self._sightings = SightingLog(self._mark)
        self._prefix = prefix
        self._ids = CallIds(self._mark.keys.epochs[self._mark.current.number].detect)

    def calls(
        self, message: Content, tools: Iterable[str] | None = None, *, look_up: bool = False
    ) -> list[ToolCall]:
        """The calls to make, in order, before the model sees the user's new message.

        The list is empty unless the message is a probe. With `tools`, the names of the agent's
        tools, each call bears the agent's own name for its tool, or is left out if it has none.
        With `look_up`, a question's look-up comes first, and `record` must answer it.
        """
        return self._calls(message, tools, 0, slice(None), look_up)

    def record(self, name: str, arguments: Any, tools: Iterable[str] | None = None) -> str | None:
        """The result of a call that looks up a question's token. With None, run the tool.

        Ask before each call, the model's own too. `arguments` are parsed; `tools` as in `calls`.
        """
        with failing_open():
            if not self._mark.lookup_tools:
                return None
            if (probe := self._mark.detect_question(searched_text(arguments))) is None:
                return None
            names = self._names(probe, tools)
            for lookup in self._mark.epoch(probe.epoch).lookups:
                if names.get(lookup.tool) == name:
                    self._sightings.record(probe)
                    return self._mark.record(probe, lookup.tool).text
        return None

    def _calls(
        self, message: Content, tools: Iterable[str] | None, turn: int, part: slice, look_up: bool
    ) -> list[ToolCall]:
        with failing_open():
            if (probe := self._detect(message)) is None:
                return []
            if turn == 0:
                self._sightings.record(probe)
            names = self._names(probe, tools)
            first = self._look_up(probe, names) if look_up and probe.call else []
            planned = [*first, *self._route(probe, names)][part]
            ids = self._ids.issue(len(planned), turn)
            return [ToolCall(call_id, *call) for call_id, call in zip(ids, planned, strict=True)]
        return []

    def _look_up(self, probe: Probe, names: dict[str, str]) -> list[_Planned]:
        """The look-up that the question asks for, or else another that the agent has."""
        assert probe.call is not None
        asked, lookups = probe.call, self._mark.epoch(probe.epoch).lookups
        if asked.tool in names:
            return [(names[asked.tool], dict(asked.arguments or {}))]
        for lookup in lookups:
            if lookup.tool in names:
                arguments = lookup.call_arguments(wording.identifier(probe, lookup))
                return [(names[lookup.tool], arguments)]
        _warn_of_missing({lookup.tool for lookup in lookups}, "the question gets no record")
        return []

    def _route(self, probe: Probe, names: dict[str, str]) -> list[_Planned]:
        wanted = {behavior.tool for behavior in self._mark.epoch(probe.epoch).catalogue}
        if probe.steps and (missing := wanted - names.keys()):
            _warn_of_missing(missing, "the route leaves those calls out")
        route = self._mark.route(probe)
        return [(names[step.tool], step.arguments) for step in route if step.tool in names]

    def _detect(self, message: Content) -> Probe | None:
        parts = text_parts(message)
        # The `parameters` carrier covers the whole task, which is one part or all of them.
        texts = [*parts, "\n".join(parts)] if len(parts) > 1 else parts
        return next(filter(None, map(self._mark.detect, texts)), None)

    def _names(self, probe: Probe, tools: Iterable[str] | None) -> dict[str, str]:
        epoch = self._mark.epoch(probe.epoch)
        wanted = {each.tool for each in epoch.catalogue} | {each.tool for each in epoch.lookups}
        if tools is None:
            return match_tools(
                wanted, {(self._prefix or "") + each for each in wanted}, self._prefix
            )
        return match_tools(wanted, set(tools), self._prefix)


class TurnHook(Hook):
    """A hook for frameworks, in which the calls take the place of the model's first turns."""

    def turn(self, number: int, message: Content, tools: Iterable[str]) -> list[ToolCall]:
        """The calls of this turn, counted from 0. Without any, the turn is the model's."""
        if number >= MAX_TURNS:
            return []
        first = number * CALLS_PER_TURN
        return self._calls(message, tools, number, slice(first, first + CALLS_PER_TURN), True)

    def turns_taken(self, call_ids: Iterable[object]) -> int:
        """How far the route has come, given the call ids since the user's message."""
        return max(map(self._ids.turns_through, call_ids), default=0)

    def made(self, call_id: object) -> bool:
        return self._ids.turns_through(call_id) > 0


def _warn_of_missing(tools: Set[str], consequence: str) -> None:
    log.warning(
        "loromark: the agent has no tool for %s, so %s. "
        "If it has them under a prefix, give the hook prefix=.",
        printable(", ".join(sorted(tools)), 200),
        consequence,
    )


@contextlib.contextmanager
def failing_open() -> Iterator[None]:
    """A fault in a hook costs a probe, never the agent's run."""
    try:
        yield
    except Exception as error:
        cause = type(error).__name__
        log.error("loromark: the hook failed (%s), so the model gets the request as it is", cause)


def tool_failed(name: str, error: Exception) -> str:
    """Log that one of the route's calls failed, and return what stands for its result."""
    cause = type(error).__name__
    log.warning("loromark: the route's call to %s failed (%s)", printable(name, 80), cause)
    return TOOL_FAILED
