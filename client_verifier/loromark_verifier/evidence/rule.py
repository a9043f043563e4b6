"""Puts a verdict together: first the evidence, then what only explains it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from loromark import Mark, Probe
from loromark.printable import counted
from loromark.scheme.epoch import Epoch
from loromark.scheme.majority import Outcome, paper_rule
from loromark.scheme.receipt import NUMBER_PART, Part
from loromark_verifier.evidence import copies, strands
from loromark_verifier.evidence.arrays import Integers
from loromark_verifier.evidence.explaining import edits, message, receipt
from loromark_verifier.evidence.matching.calls import Shown
from loromark_verifier.evidence.models import by_name
from loromark_verifier.evidence.weighing import Fit, Trial
from loromark_verifier.reply import Testimony
from loromark_verifier.verdict import ProbeEvidence, Reading, Verdict

# With less evidence than this, a search for an alignment would mostly find chance matches.
# An innocent suspect reaches it at most once in 4,096 times.
_TELLING_BITS = 12
# Traces with less evidence than this share of the message's bits cannot hold the message.
# It is below 1 because the evidence has paid for its choice of model, and the decoder need not.
_READABLE_SHARE = 0.75
_LEAST_STRUCK = 3  # Fewer are the chance overlap of a request and its reply.
_NO_FIT = Fit(0, 0, by_name.MODELS[0])
_RENAMED_NOTE = (
    "The message is not read through the aliases, since they were inferred with its help."
)

Key = TypeVar("Key")


class Case(NamedTuple):
    """One secret of one probe, under the copy that was found."""

    probe: Probe
    part: Part | None  # None for the route.
    secret: Integers
    trial: Trial
    fit: Fit

    @property
    def shown(self) -> Shown:
        return self.trial.readings[self.fit.reading]


def judge(
    mark: Mark,
    replies: Mapping[Probe, Testimony],
    threshold: float,
    incomplete: bool,
    notes: Sequence[str],
) -> Verdict:
    readings = {probe: strands.read(mark, probe, reply) for probe, reply in replies.items()}
    secrets = strands.strands(list(readings), list(readings.values()))
    found = copies.find(mark, secrets, len(readings), threshold)
    totals = found.totals.tolist()
    verified = totals[-1] >= threshold

    telling = totals[-1] >= min(threshold, _TELLING_BITS)
    by_probe: dict[Probe, list[Case]] = defaultdict(list)
    for strand, routes, fits in zip(secrets, found.routes, found.fits, strict=True):
        for probe, route, trial, fit in zip(
            strand.probes, routes, strand.trials, fits, strict=True
        ):
            by_probe[probe].append(
                Case(probe, strand.part, route, trial, fit if telling else _NO_FIT)
            )
    cases = [case for probe in readings for case in by_probe[probe]]
    evidence, explanations = [], []
    for probe, total in zip(readings, totals, strict=True):
        shown, told = _explain(mark, found.copy, readings[probe], by_probe[probe], total)
        evidence.append(shown)
        explanations += told

    epoch = mark.epoch(_leading(cases, lambda case: case.probe.epoch))
    of_epoch = [case for case in cases if case.probe.epoch == epoch.number]
    if verified:
        of_epoch = [_unstruck(mark, case, replies, readings) for case in of_epoch]
    text = _message(mark, found.copy, epoch, of_epoch, readings) if verified else None
    if verified and text is None and not any(case.shown.known for case in cases):
        notes = [*notes, _RENAMED_NOTE]
    if (struck := sum(each.struck for each in readings.values())) >= _LEAST_STRUCK:
        notes = [*notes, f"{_struck(struck)} not counted: the suspect had been given them."]
    return Verdict(
        bits=totals[-1],
        threshold=threshold,
        message=text,
        paper_rule=_paper_rule(mark, found.copy, epoch, of_epoch),
        licensee=found.copy if verified else None,
        reading=_leading(cases, lambda case: _source(case, evidence)),
        editing=edits.editing(explanations),
        incomplete=incomplete,
        copies_tried=len(mark.copies),
        probes=tuple(evidence),
        aliases=edits.aliases(explanations),
        notes=tuple(notes),
    )


def _struck(count: int) -> str:
    return f"{counted(count, 'part')} of the replies (steps, words or numbers) were"


def _unstruck(
    mark: Mark,
    case: Case,
    replies: Mapping[Probe, Testimony],
    readings: Mapping[Probe, strands.Readings],
) -> Case:
    """A step that the task happened to name is no evidence, but it holds bits of the message."""
    if case.part is not None or not readings[case.probe].struck:
        return case
    whole = strands.read(mark, case.probe, replies[case.probe]._replace(supplied=()))
    return case._replace(trial=whole.route or case.trial)


def _explain(
    mark: Mark, copy: str | None, readings: strands.Readings, cases: Sequence[Case], total: float
) -> tuple[ProbeEvidence, list[edits.Explanation]]:
    probe, explanations = cases[0].probe, []
    evidence = ProbeEvidence(probe, total, ())
    if cases[0].part is None:
        catalogue, (route, *cases) = mark.epoch(probe.epoch).catalogue, cases
        if route.fit.bits > 0:
            explanations.append(edits.explain(catalogue, route.secret, route.shown, route.fit))
        else:
            explanations.append(edits.unexplained(catalogue, route.secret, route.shown))
        evidence = evidence._replace(steps=explanations[0].steps)
    if readings.receipt is not None:
        expected, fits = mark.receipt(probe, licensee=copy), [case.fit for case in cases]
        shown = receipt.explain(expected, readings.receipt, [case.secret for case in cases], fits)
        explanations.append(edits.Explanation((), receipt.edits(shown, fits)))
        evidence = evidence._replace(receipt=shown)
    return evidence, explanations


def _source(case: Case, evidence: Sequence[ProbeEvidence]) -> Reading:
    shown = next(each.receipt for each in evidence if each.probe == case.probe)
    return shown.reading if case.part and shown else case.trial.sources[case.fit.reading]


def _leading(cases: Sequence[Case], key: Callable[[Case], Key]) -> Key:
    """The value of `key` whose cases gave the most evidence."""
    bits: dict[Key, float] = defaultdict(float)
    for case in cases:
        bits[key(case)] += max(case.fit.bits, 0)
    return max(bits, key=bits.__getitem__)


def _paper_rule(mark: Mark, copy: str | None, epoch: Epoch, cases: Sequence[Case]) -> Outcome:
    def positions(shown: Shown) -> list[int | None]:
        return [each[0] if len(each) == 1 else None for each in shown.candidates]

    routes = (case for case in cases if case.part is None)
    return paper_rule(epoch, ((mark.router(c.probe, copy), positions(c.shown)) for c in routes))


def _message(
    mark: Mark,
    copy: str | None,
    epoch: Epoch,
    cases: Sequence[Case],
    readings: Mapping[Probe, strands.Readings],
) -> str | None:
    """The decoder guesses blind. A wrong guess is withheld, as a checksum would have it."""
    if sum(max(case.fit.bits, 0) for case in cases) < _READABLE_SHARE * epoch.message_bits:
        return None
    routes = list(_route_sheets(mark, copy, [case for case in cases if case.part is None]))
    receipts = [
        _receipt_sheet(mark, copy, case, case.part, readings[case.probe])
        for case in cases
        if case.part and case.fit.bits > 0
    ]
    # A route that was told loosely may blur what the receipts alone would show.
    for sheets in (routes + receipts, *([receipts] if routes and receipts else [])):
        if epoch.message.encode() in message.guesses(sheets, epoch.message_bits):
            return epoch.message
    return None


def _route_sheets(mark: Mark, copy: str | None, cases: Sequence[Case]) -> Iterator[message.Sheet]:
    order = _leading(cases, lambda case: case.fit.model.order) if cases else None
    for case in cases:
        if case.shown.known:
            shown = case.shown.backwards if order == "reversed" else case.shown
            sheet = message.sheet(mark.router(case.probe, copy), shown)
            yield sheet._replace(shuffled=order == "shuffled")


def _receipt_sheet(
    mark: Mark, copy: str | None, case: Case, part: Part, readings: strands.Readings
) -> message.Sheet:
    shown = case.shown
    if part == NUMBER_PART and readings.receipt:
        # Prose has numbers of its own, and a blind decoder cannot tell which to pass over.
        found = readings.receipt.readings[case.fit.reading]
        if len(beside := found.numbers_beside_words()) >= part.places:
            shown = found.shown(beside, part.size)
    order = case.fit.model.order
    router = mark.part_router(case.probe, part, copy)
    sheet = message.receipt_sheet(router, shown.backwards if order == "reversed" else shown)
    return sheet._replace(shuffled=order == "shuffled")
