"""The checks, in the order in which each rests on the one before."""

import functools
import json
import os
import stat
import uuid
from collections.abc import AsyncIterator, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from loromark import Behavior, InputError, LoromarkError, Mark
from loromark.printable import counted
from loromark.storage import loading
from loromark_cli import host_choice
from loromark_cli.checkup import comparison
from loromark_cli.checkup.comparison import Answers, Request
from loromark_cli.checkup.subjects import Launches, Subject
from loromark_cli.surveying import listing_of
from loromark_server.hosts.launch import Launch
from loromark_server.setup.cataloguing.drift import Drift, drift
from loromark_server.setup.cataloguing.paths import exposing, named_paths
from loromark_verifier.probing.loop import Plan, Prober
from loromark_verifier.targets.mcp.connection import connect
from loromark_verifier.targets.mcp.server import Approach, McpTarget

NOT_VERIFIED = 1
BAD_SET_UP = 2
_MAX_COMPARED_CALLS = 24  # A catalogue may hold a thousand.
_PROBE_STEPS = 64  # Enough at one bit a step, so the log of sightings gains only one line.


class Result(NamedTuple):
    check: str
    state: Literal["ok", "warn", "FAIL"]
    text: str
    fix: str = ""
    exit_code: int = 0


def _failure(check: str, text: str, fix: str, exit_code: int = BAD_SET_UP) -> Result:
    return Result(check, "FAIL", text, fix, exit_code)


async def run_checks(subject: Subject) -> AsyncIterator[Result]:
    """An error ends the checks, as the failure of the one that was under way."""
    check = "key"
    try:
        if not os.path.exists(subject.files.profile):
            raise InputError(
                f"no profile at {subject.files.profile}",
                f"restore it from your backup, or make a new mark: {subject.refresh}",
            )
        mark = loading.load(*subject.files)
        key = loading.key_path(subject.files.profile, mark.profile, subject.files.key)
        yield _key_permissions(key)

        check = "start"
        launches = subject.launches(mark)
        for result in _key_exposure(key, launches.direct):
            yield result
        if unset := ", ".join(launches.direct.unset):
            fix = "set what the server needs, here and for its host"
            yield Result(check, "warn", f"not set in this shell: {unset}", fix)
        listing, drifts, answers = await _first_start(mark, launches.wrapped)
        yield Result(check, "ok", f"lists {counted(len(listing), 'tool')} {subject.started_as}")
        for result in _catalogue(subject, mark, drifts, answers):
            yield result

        check = "lossless"
        yield await _losslessness(launches, answers)
        check = "probe"
        yield await _self_probe(subject, mark, launches.wrapped)
    except LoromarkError as error:
        yield _failure(check, error.fact, error.hint, error.exit_code)


def _key_permissions(key: Path | None) -> Result:
    if key is None:
        return Result("key", "ok", f"${loading.KEY_VARIABLE} fits the profile")
    if os.name == "nt":
        return Result("key", "ok", f"{key} fits the profile (Windows permissions are not checked)")
    mode = stat.S_IMODE(key.stat().st_mode)
    if mode & 0o077:
        fix = host_choice.command_line("chmod", "600", str(key))
        return _failure("key", f"{key} has permissions {mode:o}, so it is open to others", fix)
    return Result("key", "ok", f"{key} fits the profile, and only you can read it")


def _key_exposure(key: Path | None, direct: Launch) -> Iterator[Result]:
    readable = named_paths(direct.upstream.command, Path(direct.upstream.cwd or "."), direct.env)
    if key and (folder := exposing(key, readable)):
        yield _failure(
            "key",
            f"the server can read the key: {folder} is on its command line",
            "move the key out of that folder, and give its new path as `key` in the profile",
        )


async def _first_start(
    mark: Mark, wrapped: Launch
) -> tuple[list[dict[str, Any]], list[Drift], Answers]:
    with host_choice.hiding_secrets(wrapped):
        async with connect(wrapped.upstream, env=wrapped.env) as client:
            listing = await listing_of(client)
            drifts = drift(mark.catalogue, listing)
            requests = _ordinary_requests(mark, listing, drifts)
            return listing, drifts, await comparison.answers(client, requests)


def _ordinary_requests(
    mark: Mark, listing: Sequence[dict[str, Any]], drifts: Sequence[Drift]
) -> list[Request]:
    """The listing, a spread of the catalogue's calls, and one that only looks like a probe."""
    avoided = {each.tool for each in drifts if each.breaks_routes}
    avoided |= {t["name"] for t in listing if t.get("annotations", {}).get("readOnlyHint") is False}
    usable = [behavior for behavior in mark.catalogue if behavior.tool not in avoided]
    one_of_each = {behavior.tool: behavior for behavior in usable}
    calls = list(dict.fromkeys([*one_of_each.values(), *usable]))[:_MAX_COMPARED_CALLS]
    lookup = mark.current.lookup_or_guess()
    if lookup and lookup.tool in one_of_each:
        arguments = {**one_of_each[lookup.tool].arguments, lookup.argument: str(uuid.uuid4())}
        calls.append(Behavior(lookup.tool, arguments))
    return [None, *calls]


def _catalogue(
    subject: Subject, mark: Mark, drifts: Sequence[Drift], answers: Answers
) -> Iterator[Result]:
    fix = f"start a new epoch: {subject.refresh}"
    for each in drifts:
        if each.breaks_routes:
            yield _failure("catalogue", f"{each.tool} {each.problem}", fix)
    if unmarked := [each.tool for each in drifts if not each.breaks_routes]:
        text = f"not marked read-only: {', '.join(unmarked)}"
        yield Result("catalogue", "warn", text, f"unless you chose that with --allow, {fix}")
    tried = [behavior for behavior in mark.catalogue if behavior in answers]
    if failing := [each for each in tried if json.loads(answers[each]).get("isError")]:
        yield Result("catalogue", "warn", f"calls now fail: {_names(failing)}", fix)
    if not (drifts or failing):
        yield Result("catalogue", "ok", f"all {len(mark.catalogue)} behaviors still fit")


async def _losslessness(launches: Launches, first: Answers) -> Result:
    direct, wrapped = (functools.partial(_ask, launch) for launch in launches)
    found = await comparison.compare(first, direct, wrapped)
    if found.changed:
        return _failure(
            "lossless",
            f"the answer differs through loromark: {_names(found.changed)}",
            "unwrap the server for now. Unless it acts on what started it, report this as a bug",
        )
    same = counted(len(first) - len(found.varying), "answer")
    text = f"{same} the same with and without loromark"
    if found.varying:
        text += f"; not compared, as they vary anyway: {_names(found.varying)}"
    return Result("lossless", "ok", text)


async def _ask(launch: Launch, requests: Sequence[Request]) -> Answers:
    with host_choice.hiding_secrets(launch):
        async with connect(launch.upstream, env=launch.env) as client:
            return await comparison.answers(client, requests)


async def _self_probe(subject: Subject, mark: Mark, wrapped: Launch) -> Result:
    by_arguments = mark.current.lookup_or_guess() is not None
    approach = Approach("arguments" if by_arguments else "listing", None)
    target = McpTarget(wrapped.upstream, mark.profile, approach, env=wrapped.env)
    with host_choice.hiding_secrets(wrapped):
        run = mark.start_run(steps=_PROBE_STEPS)
        verdict = (await Prober(mark, run, target, Plan(budget=1)).probe()).verdict
    assert verdict is not None  # A prober's key has no verdict, and could not have served.
    evidence = f"{verdict.bits:.0f} bits"
    if not verdict.verified:
        fix = "check that the entry serves this profile, and that `answer` in it lists the steps"
        return _failure("probe", f"not verified: {evidence}", fix, NOT_VERIFIED)
    if by_arguments:
        return Result("probe", "ok", f"verified: {evidence}")
    return Result(
        "probe",
        "warn",
        f"verified by listing only ({evidence}): no tool takes a probe's identifier",
        f"to probe through a chat, allow a tool that takes text: {subject.refresh} --allow TOOL",
    )


def _names(requests: Sequence[Request]) -> str:
    return ", ".join(sorted({each.tool if each else "tools/list" for each in requests}))
