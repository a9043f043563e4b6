"""The checks, in the order in which each rests on the one before."""

import functools
import itertools
import json
import os
import uuid
from collections.abc import AsyncIterator, Iterator, Sequence
from pathlib import Path

from loromark import Behavior, InputError, Lookup, LoromarkError, Mark, permissions
from loromark.printable import counted
from loromark.storage import loading
from loromark.storage.profile_reader import read_profile
from loromark_server.hosts.hazards import hazards
from loromark_server.hosts.launch import Launch
from loromark_server.hosts.launcher import command_line
from loromark_server.setup.cataloguing.drift import Drift, doubts, drift
from loromark_server.setup.cataloguing.leaks import Private
from loromark_server.setup.cataloguing.paths import exposing, named_paths
from loromark_server.setup.cataloguing.plan import plan
from loromark_server.setup.cataloguing.tools import read_tools
from loromark_server.setup.cataloguing.trials import Trial, judge
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.checkup import comparison
from loromark_server.setup.checkup.comparison import Answers, Request
from loromark_server.setup.checkup.interface import Instruments, Result, Wire, failure
from loromark_server.setup.checkup.self_probe import SelfProbe
from loromark_server.setup.checkup.subjects import Launches, Subject
from loromark_server.setup.lookups.fitting import lookup_drift

_MAX_COMPARED_CALLS = 24  # A catalogue may hold a thousand.


async def run_checks(subject: Subject, instruments: Instruments) -> AsyncIterator[Result]:
    """An error ends the checks, as the failure of the one that was under way."""
    check = "host"
    try:
        for hazard in hazards(subject.server) if subject.server else ():
            yield Result(check, "warn", *hazard)

        check = "profile"
        _read_profile(subject)
        check = "key"
        mark = loading.load(*subject.files)
        key = loading.key_path(subject.files.profile, mark.profile, subject.files.key)
        yield _key_permissions(key)

        check = "start"
        launches = subject.launches(mark)
        for result in _surroundings(key, launches.direct):
            yield result
        async with instruments.connect(launches.wrapped) as session:
            listing = await session.listing()
            drifts = _catalogue_drift(mark, listing)
            answers = await comparison.answers(session, _ordinary_requests(mark, drifts))
        yield Result(check, "ok", f"lists {counted(len(listing), 'tool')} {subject.started_as}")
        unfit = lookup_drift(mark.current.lookups, listing, mark.profile.choices.allow)
        trials = _trials(mark, launches.direct, listing, answers)
        for result in (*_lookups(subject, mark, unfit), *_catalogue(subject, mark, drifts, trials)):
            yield result

        check = "lossless"
        yield await _losslessness(instruments, launches, answers)
        check = "question" if mark.current.has_questions else "checklist"
        self_probe = SelfProbe(subject, mark, instruments)
        async for result in self_probe.results(launches, listing, [each.tool for each in unfit]):
            yield result
    except LoromarkError as error:
        yield failure(check, error.fact, error.hint, error.exit_code)


def _read_profile(subject: Subject) -> None:
    path = subject.files.profile
    if not os.path.exists(path):
        fix = f"restore it from your backup, or make a new mark: {subject.refresh()}"
        raise InputError(f"no profile at {path}", fix)
    read_profile(loading.profile_text(path), str(path))


def _key_permissions(key: Path | None) -> Result:
    if key is None:
        return Result("key", "ok", f"${loading.KEY_VARIABLE} fits the profile")
    if readers := permissions.other_readers(key):
        fix = command_line(*permissions.closing_command(key))
        return failure("key", f"{key} is open to {readers}", fix)
    return Result("key", "ok", f"{key} fits the profile, and only you can read it")


def _surroundings(key: Path | None, direct: Launch) -> Iterator[Result]:
    if key and (folder := exposing(key, _readable(direct))):
        yield failure(
            "key",
            f"the server can read the key: {folder} is on its command line",
            "move the key out of that folder, and give its new path as `key` in the profile",
        )
    if unset := ", ".join(direct.unset):
        fix = "set what the server needs, here and for its host"
        yield Result("start", "warn", f"not set in this shell: {unset}", fix)


def _readable(launch: Launch) -> list[Path]:
    return named_paths(launch.upstream.command, Path(launch.upstream.cwd or "."), launch.env)


def _catalogue_drift(mark: Mark, listing: Sequence[Wire]) -> list[Drift]:
    """Each tool that no longer fits, or that `init` would not call today."""
    choices = mark.profile.choices
    denied = {behavior.tool for behavior in mark.catalogue}.intersection(choices.deny)
    found: dict[str, Drift] = {}
    for each in (
        *drift(mark.catalogue, listing),
        *doubts(mark.catalogue, listing, choices),
        *(Drift(name, "denied in the profile", breaks_routes=False) for name in sorted(denied)),
    ):
        if each.breaks_routes or each.tool not in choices.allow:
            found.setdefault(each.tool, each)
    return list(found.values())


def _ordinary_requests(mark: Mark, drifts: Sequence[Drift]) -> list[Request]:
    """The listing, a spread of the catalogue's calls, and some that only look like a probe."""
    avoided = {each.tool for each in drifts}
    usable: dict[str, list[Behavior]] = {}
    for behavior in mark.catalogue:
        if behavior.tool not in avoided:
            usable.setdefault(behavior.tool, []).append(behavior)
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*usable.values()))
    calls = [each for each in in_turn if each is not None][:_MAX_COMPARED_CALLS]
    lookups = filter(None, (mark.current.lookup_or_guess(), *mark.current.lookups))
    for tool, argument in {each.tool: each.argument for each in lookups}.items():
        if tool in usable:
            calls.append(Behavior(tool, {**usable[tool][0].arguments, argument: str(uuid.uuid4())}))
    return [None, *calls]


def _trials(mark: Mark, direct: Launch, listing: Sequence[Wire], answers: Answers) -> list[Trial]:
    """The catalogue's results, judged as `init` would."""
    tried = [behavior for behavior in mark.catalogue if behavior in answers]
    tools = [tool for tool in read_tools(listing) if any(each.tool == tool.name for each in tried)]
    folders = [str(path) for path in _readable(direct) if os.path.isdir(path)]
    plans = {p.tool.name: p for p in plan(tools, Wishes.of(mark.profile.choices), folders)}
    private = Private(direct.env, folders=folders)
    return [judge(each, json.loads(answers[each]), private, plans[each.tool]) for each in tried]


def _lookups(subject: Subject, mark: Mark, unfit: Sequence[Drift]) -> Iterator[Result]:
    epoch, refresh = mark.current, subject.refresh()
    for each in unfit:
        fix = f"choose the lookups again: {refresh}"
        if each.problem != "is no longer listed":
            fix = f"correct that lookup in {subject.files.profile}, or {fix}"
        yield failure("lookups", f"{each.tool} {each.problem}", fix)
    if epoch.has_questions:
        if not unfit:
            yield Result("lookups", "ok", f"listed and fitting: {_names(epoch.lookups)}")
    elif epoch.scheme == 1:
        text = "this mark is older than questions, which prove a copy from its answer alone"
        yield Result("lookups", "warn", text, f"add them, and keep every earlier probe: {refresh}")
    else:
        fix = f"give the server a tool that reads and takes free text, then: {refresh}"
        yield Result("lookups", "warn", "there is none, so this mark answers no questions", fix)


def _catalogue(
    subject: Subject, mark: Mark, drifts: Sequence[Drift], trials: Sequence[Trial]
) -> Iterator[Result]:
    fix = f"start a new epoch: {subject.refresh()}"
    for each in drifts:
        if each.breaks_routes:
            yield failure("catalogue", f"{each.tool} {each.problem}", fix)
    reasons = {each.tool: each.problem for each in drifts if not each.breaks_routes}
    reasons |= {each.behavior.tool: each.fault or "" for each in trials if each.condemns_tool}
    if reasons:
        listed = "".join(f"\n  {tool}: {reason}" for tool, reason in reasons.items())
        text = f"a route shows a suspect these tools, which `init` would now leave out:{listed}"
        yield Result("catalogue", "warn", text, f"{fix}\nAdd --allow TOOL for one that may stay.")
    failing = [each.behavior for each in trials if each.fault and not each.condemns_tool]
    if failing:
        yield Result(
            "catalogue", "warn", f"calls now fail, or say too much: {_names(failing)}", fix
        )
    if mark.catalogue and not (drifts or reasons or failing):
        yield Result("catalogue", "ok", f"all {len(mark.catalogue)} behaviors still fit")


async def _losslessness(instruments: Instruments, launches: Launches, first: Answers) -> Result:
    async def ask(launch: Launch, requests: Sequence[Request]) -> Answers:
        async with instruments.connect(launch) as session:
            return await comparison.answers(session, requests)

    direct, wrapped = (functools.partial(ask, each) for each in (launches.direct, launches.wrapped))
    found = await comparison.compare(first, direct, wrapped)
    if found.changed:
        return failure(
            "lossless",
            f"the answer differs through loromark: {_names(found.changed)}",
            "unwrap the server for now. Unless it acts on what started it, report this as a bug",
        )
    same = counted(len(first) - len(found.varying), "answer")
    text = f"{same} the same with and without loromark"
    if len(first) == 1 and not found.varying:
        text = "the same tools with and without loromark; none is known to be harmless to call"
    if found.varying:
        text += f"; not compared, as they vary anyway: {_names(found.varying)}"
    return Result("lossless", "ok", text)


def _names(requests: Sequence[Request | Lookup]) -> str:
    return ", ".join(sorted({each.tool if each else "tools/list" for each in requests}))
