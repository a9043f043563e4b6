"""Decides which probes and replies count, and hands them to the evidence rule."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

from loromark import InputError, Mark, Probe
from loromark.carriers.claims import RUN_BITS
from loromark.printable import dated
from loromark.scheme.probe import SECONDS_PER_HOUR
from loromark_verifier.reply import Testimony
from loromark_verifier.verdict import DEFAULT_THRESHOLD, Verdict

_PAIRS_HINT = "pass [(probe, trace), ...]"


def verify(
    mark: Mark,
    replies: Iterable[tuple[Probe | str, object]],
    *,
    threshold: float = DEFAULT_THRESHOLD,
) -> Verdict:
    """Weigh what a suspect showed for each probe. Pass every probe sent, however it went.

    A probe may be given as its text. A trace is text or bytes in any format that a file may have,
    messages, a framework's result, a `Reply`, or the calls in order: names, `Call`s, `Behavior`s,
    `(tool, arguments)` pairs or dicts. Of several replies to a probe the first counts.
    """
    from loromark_verifier.evidence.rule import judge  # It loads numpy.

    _check_threshold(threshold)
    counted, repeated = _first_replies(mark, replies)
    incomplete = _has_gap(counted)
    notes = _disclosure_notes(mark, counted)
    notes += dict.fromkeys(note for reply in counted.values() for note in reply.notes)
    if repeated:
        notes.append("A probe was given more than once; only its first reply counts.")
    verdict = judge(mark, _in_run_order(counted), float(threshold), incomplete, notes)
    if not verdict.verified:
        return verdict
    return replace(verdict, notes=(*verdict.notes, *_freshness_notes(mark, verdict)))


def _check_threshold(threshold: object) -> None:
    if (
        isinstance(threshold, bool)
        or not isinstance(threshold, int | float)
        or not 0 < threshold <= sys.float_info.max
    ):
        raise InputError(
            "the threshold must be a number of bits above 0",
            f"the default is {DEFAULT_THRESHOLD:g}",
        )


def _first_replies(mark: Mark, replies: object) -> tuple[dict[Probe, Testimony], bool]:
    from loromark_verifier.blinding import lens_of  # These two load numpy and the readers.
    from loromark_verifier.given_traces import testimony_of

    if not isinstance(replies, Iterable):
        raise InputError("the probes and their traces must come as a list", _PAIRS_HINT)
    first: dict[Probe, Testimony] = {}
    repeated = False
    for pair in replies:
        match pair:
            case [Probe() | str() as given, trace]:
                probe = mark.authenticate(given)
            case _:
                raise InputError("each trace must come in a pair with its probe", _PAIRS_HINT)
        repeated |= probe in first
        first.setdefault(probe, testimony_of(probe, trace, lens_of(mark)))
    if not first:
        raise InputError("there is no probe to verify", "make one with `loromark trigger`")
    return first, repeated


def _run(probe: Probe) -> tuple[int, int | None]:
    return probe.epoch, probe.run


def _in_run_order(replies: Mapping[Probe, Testimony]) -> dict[Probe, Testimony]:
    """Later probes are scored with what earlier ones taught, so a run's order is not a choice.

    Runs keep the turns in which they were given, since `probe` may go to and fro among epochs.
    """
    runs = defaultdict(list)
    for probe in sorted(replies, key=lambda probe: probe.index):
        runs[_run(probe)].append(probe)
    waiting = {run: iter(probes) for run, probes in runs.items()}
    ordered = [next(waiting[_run(probe)]) for probe in replies]
    return {probe: replies[probe] for probe in ordered}


def _has_gap(probes: Iterable[Probe]) -> bool:
    indices = defaultdict(set)
    for probe in probes:
        indices[_run(probe)].add(probe.index)
    return any(max(seen) >= len(seen) for seen in indices.values())


def _freshness_notes(mark: Mark, verdict: Verdict) -> Iterator[str]:
    """What the form of the probes that gave evidence cannot rule out."""
    totals = [0.0, *(each.total_bits for each in verdict.probes)]
    probes = [
        each.probe
        for each, before in zip(verdict.probes, totals, strict=False)
        if each.total_bits > before
    ]
    if any(probe.fresh_bits == 0 for probe in probes):
        yield (
            "A `parameters` probe of the first form is the same whenever its task is. This cannot "
            "rule out that the suspect repeats a reply that it saw earlier: probe again."
        )
    if any(probe.fresh_bits == RUN_BITS for probe in probes):
        yield (
            "A token that fits a UUID has little room for chance. If another machine with this key "
            "started a run in the same hour, the two share their probes once in 4 million times."
        )
    if any(mark.epoch(probe.epoch).scheme == 1 for probe in probes):
        yield (
            "This epoch's routes are of the first scheme. They cannot rule out that an owner who "
            "foresaw a probe chose the message so that its route is the suspect's habit."
        )


def _disclosure_notes(mark: Mark, probes: Collection[Probe]) -> list[str]:
    notes = []
    for epoch in sorted({probe.epoch for probe in probes}):
        disclosed = mark.disclosed(epoch)
        if disclosed is None:
            continue
        date = dated(disclosed)
        last_hour = math.ceil(disclosed / SECONDS_PER_HOUR) + mark.profile.probing.hours
        expiries = (probe.expires or 0 for probe in probes if probe.epoch == epoch)
        if max(expiries) > last_hour * SECONDS_PER_HOUR:
            raise InputError(
                f"a probe was made after the key of epoch {epoch} was disclosed on {date}, "
                "so it gets no bound",
                "probe again with an epoch whose key is still secret",
            )
        notes.append(
            f"The key of epoch {epoch} was disclosed on {date}. "
            "The bound holds only for replies that were recorded before then."
        )
    return notes
