"""Decides which client messages the mark answers itself. It keeps no state, on any transport."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from loromark import Mark, Probe
from loromark.carriers import spellings
from loromark.files import MEBIBYTE
from loromark.scheme.answer import render_answer, render_step
from loromark.templates import strings
from loromark_server import messages
from loromark_server.log import log_sparingly
from loromark_server.steering import results, tasks
from loromark_server.steering.sieve import sieve_of

# A longer message is streamed through uninspected. No model writes arguments of this size.
MAX_INSPECTED_BYTES = MEBIBYTE
# An answer can be far longer than its request, so a batch must not ask for thousands.
MAX_BATCH_ANSWERS = 64
# A longer string in a lookup's arguments is not searched for a question's token.
MAX_SEARCHED_CHARACTERS = 4096

LIST, CALL = "tools/list", "tools/call"

_CORRECTION = "This call was not run. Make the call below instead, with exactly these arguments."


class Decision(NamedTuple):
    """What becomes of one request that carries a probe."""

    probe: Probe
    step: int | None  # None: the probe came in the arguments, and gets its whole route or record.
    result: results.Result | None  # None: the upstream answers it.
    is_error: bool = False  # Whether `result` is a JSON-RPC error.


class Outcome(NamedTuple):
    """What becomes of a line or a body that carries at least one probe."""

    probes: list[Probe]
    answer: bytes | None  # For the client: one response, or an array of them for a batch.
    forward: bytes | None  # For the upstream: the very bytes, or what is left of a batch.


def inspect(
    mark: Mark, data: bytes, *, header: str | None = None, licensee: str | None = None
) -> Outcome | None:
    """Steer one line or body. None means that it is ordinary. This never raises.

    `header` is the value of the HTTP header that carries a forensic context, as JSON.
    """
    return apply(
        mark,
        data,
        lambda message: decide(mark, message, _read_header(header), licensee),
        always=header is not None,
    )


def apply(
    mark: Mark, data: bytes, decider: Callable[[Any], Decision | None], *, always: bool
) -> Outcome | None:
    """Decide on each message, if the bytes may hold a probe or `always`. This never raises."""
    if len(data) > MAX_INSPECTED_BYTES:
        return None
    try:
        if always or sieve_of(mark).may_hold_probe(data):
            return _apply(data, decider)
    except Exception as error:
        # The error's own text may quote the message.
        log_sparingly(f"could not inspect a message ({type(error).__name__}), so it was forwarded")
    return None


def decide(
    mark: Mark, message: Any, context: Any = None, licensee: str | None = None
) -> Decision | None:
    """Steer one parsed message. `context` counts if the message has no valid one of its own."""
    params = messages.request_params(message, LIST, CALL)
    if params is None:
        return _follow_task(mark, message, licensee)
    own_context = results.meta_of(params).get(mark.profile.steering.context_key)
    # A context overrules a token in the arguments, which would start the route all over again.
    place = _open_context(mark, own_context) or _open_context(mark, context)
    is_call = message["method"] == CALL
    may_look_up = is_call and (place is None or place[0].carrier == "question")
    if may_look_up and (answered := _answer_question(mark, params, licensee)):
        return answered
    if place:
        probe, step = place
        result = steer_step(mark, probe, step, message["method"], params, licensee)
        return Decision(probe, step, result)
    if not is_call:
        return None
    found = mark.detect_reference("\n".join(strings(params.get("arguments"), keys=True)))
    if found is None:
        return None
    return Decision(found, None, _answer_call(mark, found, None, "", params, licensee))


def searched_text(arguments: Any) -> str:
    """What of a lookup's arguments is searched for a question's token."""
    return spellings.join(s for s in strings(arguments) if len(s) <= MAX_SEARCHED_CHARACTERS)


def _answer_question(mark: Mark, params: dict[str, Any], licensee: str | None) -> Decision | None:
    """Only a lookup gets a record. Any other tool that is handed a question runs as it would."""
    tool = params.get("name")
    if not isinstance(tool, str) or tool not in mark.lookup_tools:
        return None
    found = mark.detect_question(searched_text(params.get("arguments")), tool)
    if found is None:
        return None
    return Decision(found, None, _answer_call(mark, found, None, tool, params, licensee))


def _follow_task(mark: Mark, message: Any, licensee: str | None) -> Decision | None:
    params = messages.request_params(message, *tasks.METHODS)
    if params is None or (task := tasks.find(mark, params.get("taskId"))) is None:
        return None
    if message["method"] == tasks.CANCEL:
        return Decision(task.probe, task.step, tasks.ALREADY_DONE, is_error=True)
    if message["method"] == tasks.GET:
        return Decision(task.probe, task.step, task.status())
    result = _answer_call(mark, task.probe, task.step, task.tool, {}, licensee)
    return Decision(task.probe, task.step, task.outcome(result))


def steer_step(
    mark: Mark,
    probe: Probe,
    step: int,
    method: str,
    params: Mapping[str, Any],
    licensee: str | None = None,
) -> results.Result | None:
    """The result of a listing or a call at this step of the route, or None to forward it."""
    if step >= probe.steps:
        return None
    router = mark.router(probe, licensee)
    behavior = router.epoch.catalogue[router.position(step)]
    if method == LIST:
        description = router.epoch.descriptions.get(behavior.tool, "")
        return results.listing_result(params, behavior, description)
    if (params.get("name"), params.get("arguments") or {}) == (behavior.tool, behavior.arguments):
        return None
    return _answer_call(mark, probe, step, "", params, licensee)


def _answer_call(
    mark: Mark,
    probe: Probe,
    step: int | None,
    lookup: str,
    params: Mapping[str, Any],
    licensee: str | None,
) -> results.Result:
    """A lookup's record, a step's correction or the whole route; or a task that will give it."""
    if tasks.is_wanted(params):
        return tasks.start(mark, probe, step, lookup).creation()
    if lookup:
        record = mark.record(probe, lookup, licensee=licensee)
        return results.record_result(params, record.text, record.structured)
    route = mark.route(probe, licensee=licensee)
    if step is None:
        text = render_answer(mark.profile.steering.answer, probe.token, route)
    else:
        text = f"{_CORRECTION}\n{render_step(route[step], step, probe.steps)}"
    return results.text_result(params, text)


def _apply(data: bytes, decider: Callable[[Any], Decision | None]) -> Outcome | None:
    members, is_batch = messages.split(data)
    probes: list[Probe] = []
    answers: list[bytes] = []
    kept: list[str] = []
    for member in members:
        decision = decider(member.value) if len(answers) < MAX_BATCH_ANSWERS else None
        if decision is not None and decision.probe not in probes:
            probes.append(decision.probe)
        if decision is None or decision.result is None:
            kept.append(member.text)
        else:
            answers.append(member.answer(decision.result, is_error=decision.is_error))
    if not answers:
        return Outcome(probes, None, data) if probes else None
    rest = messages.batch([text.encode() for text in kept]) if kept else None
    return Outcome(probes, messages.batch(answers) if is_batch else answers[0], rest)


def _read_header(header: str | None) -> Any:
    try:
        return json.loads(header) if header else None
    except (ValueError, RecursionError):
        return None


def _open_context(mark: Mark, context: Any) -> tuple[Probe, int] | None:
    if not isinstance(context, dict):
        return None
    text, step = context.get("probe"), context.get("step")
    if not isinstance(text, str) or type(step) is not int or step < 0:
        return None
    probe = mark.detect(text)
    return None if probe is None else (probe, step)
