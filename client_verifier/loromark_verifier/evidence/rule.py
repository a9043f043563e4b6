"""Puts a verdict together: first the evidence, then what only explains it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from loromark import Mark, Probe
from loromark.scheme.epoch import Epoch
from loromark.scheme.majority import Outcome, paper_rule
from loromark.scheme.route import Router
from loromark_verifier.evidence import copies
from loromark_verifier.evidence.arrays import Integers
from loromark_verifier.evidence.explaining import edits, message
from loromark_verifier.evidence.matching.calls import Shown, matcher_for
from loromark_verifier.evidence.models import by_name
from loromark_verifier.evidence.weighing import Fit, Trial
from loromark_verifier.reply import Reply
from loromark_verifier.verdict import ProbeEvidence, Reading, Verdict

# With less evidence than this, a search for an alignment would mostly find chance matches.
_TELLING_BITS = 12
# Traces with less evidence than this share of the message's bits cannot hold the message.
_READABLE_SHARE = 0.75
_NO_FIT = Fit(0, 0, by_name.MODELS[0])
_RENAMED_NOTE = (
    "The message is not read through the aliases, since they were inferred with its help."
)

Key = TypeVar("Key")


class Case(NamedTuple):
    """One probe, under the copy that was found."""

    router: Router
    trial: Trial
    fit: Fit

    @property
    def shown(self) -> Shown:
        return self.trial.readings[self.fit.reading]

    def explain(self, route: Integers) -> edits.Explanation:
        catalogue = self.router.epoch.catalogue
        if self.fit.bits > 0:
            return edits.explain(catalogue, route, self.shown, self.fit)
        return edits.unexplained(catalogue, route, self.shown)


def judge(
    mark: Mark,
    replies: Mapping[Probe, Reply],
    threshold: float,
    incomplete: bool,
    notes: Sequence[str],
) -> Verdict:
    probes = list(replies)
    trials = [read(mark.epoch(probe.epoch), probe, replies[probe]) for probe in probes]
    found = copies.find(mark, probes, trials, threshold)
    totals = found.totals.tolist()
    verified = totals[-1] >= threshold

    telling = totals[-1] >= min(threshold, _TELLING_BITS)
    cases = [
        Case(mark.router(probe, found.copy), trial, fit if telling else _NO_FIT)
        for probe, trial, fit in zip(probes, trials, found.fits, strict=True)
    ]
    explanations = list(map(Case.explain, cases, found.routes))
    epoch = _leading(cases, lambda case: case.trial.epoch)
    of_epoch = [case for case in cases if case.trial.epoch == epoch]
    steps = (each.steps for each in explanations)
    text = _message(mark.epoch(epoch), of_epoch) if verified else None
    if verified and text is None and not any(case.shown.known for case in cases):
        notes = [*notes, _RENAMED_NOTE]
    return Verdict(
        bits=totals[-1],
        threshold=threshold,
        message=text,
        paper_rule=_paper_rule(mark.epoch(epoch), of_epoch),
        licensee=found.copy if verified else None,
        reading=_leading(cases, lambda case: case.trial.sources[case.fit.reading]),
        editing=edits.editing(explanations),
        incomplete=incomplete,
        copies_tried=len(mark.copies),
        probes=tuple(map(ProbeEvidence, probes, totals, steps)),
        aliases=edits.aliases(explanations),
        notes=tuple(notes),
    )


def read(epoch: Epoch, probe: Probe, reply: Reply) -> Trial:
    matcher = matcher_for(epoch.catalogue)
    calls, answer = (matcher.read(each, probe.token) for each in reply)
    if calls and answer:
        return Trial(epoch.number, probe.steps, (calls, answer), ("calls", "answer"))
    only: Reading = "answer" if answer else "calls"
    shown = answer or calls
    return Trial(epoch.number, probe.steps, (shown, matcher.by_names(shown)), (only, only))


def _leading(cases: Sequence[Case], key: Callable[[Case], Key]) -> Key:
    """The value of `key` whose probes gave the most evidence."""
    bits: dict[Key, float] = defaultdict(float)
    for case in cases:
        bits[key(case)] += max(case.fit.bits, 0)
    return max(bits, key=bits.__getitem__)


def _paper_rule(epoch: Epoch, cases: Sequence[Case]) -> Outcome:
    def positions(shown: Shown) -> list[int | None]:
        return [each[0] if len(each) == 1 else None for each in shown.candidates]

    return paper_rule(epoch, ((case.router, positions(case.shown)) for case in cases))


def _message(epoch: Epoch, cases: Sequence[Case]) -> str | None:
    """The decoder guesses blind. A wrong guess is withheld, as a checksum would have it."""
    if sum(max(case.fit.bits, 0) for case in cases) < _READABLE_SHARE * epoch.message_bits:
        return None
    order = _leading(cases, lambda case: case.fit.model.order)
    sheets = [
        message.sheet(case.router, case.shown.backwards if order == "reversed" else case.shown)
        for case in cases
        if case.shown.known
    ]
    guesses = message.guesses(sheets, epoch.message_bits, shuffled=order == "shuffled")
    return epoch.message if epoch.message.encode() in guesses else None
