"""Scores every copy's routes against the replies, and explains the best."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from loromark import Mark, Probe
from loromark.epoch import Epoch
from loromark.majority import paper_rule
from loromark.route import Router
from loromark_verifier.evidence import message, mixture, models, picture
from loromark_verifier.evidence.matching import Shown, matcher_for
from loromark_verifier.reply import Reply
from loromark_verifier.verdict import ProbeEvidence, Verdict


def judge(
    mark: Mark,
    replies: Mapping[Probe, Reply],
    threshold: float,
    incomplete: bool,
    notes: Sequence[str],
) -> Verdict:
    probes = list(replies)
    readings = [_read(mark.epoch(p.epoch), p, reply) for p, reply in replies.items()]
    routes = [np.array([mark.router(p, c).positions() for c in mark.copies]) for p in probes]
    bits = np.concatenate([models.score(t, routes) for t in zip(*readings, strict=True)], axis=1)
    mixed = mixture.mix(bits, np.tile(models.PRIORS, 2) / 2)
    best = int(mixed.totals[-1].argmax())
    totals = (mixed.totals[:, best] - math.log2(len(mark.copies))).clip(min=0).tolist()
    verified = totals[-1] >= threshold
    routers = [mark.router(p, mark.copies[best]) for p in probes]
    epoch = routers[0].epoch
    sheets = [_sheet(r, each) for r, each in zip(routers, readings, strict=True)]
    read = verified and message.decode(sheets, epoch.message_bits) == epoch.message.encode()
    evidence = []
    for probe, total, route, (shown, _) in zip(probes, totals, routes, readings, strict=True):
        behaviors = [mark.epoch(probe.epoch).catalogue[n] for n in route[best]]
        draw = picture.in_order if verified else picture.by_position
        steps = draw(behaviors, shown.calls, shown.gains(route[best]) > 1)
        evidence.append(ProbeEvidence(probe, total, steps))
    positions = [[c[0] if len(c) == 1 else None for c in s.candidates] for s, _ in readings]
    return Verdict(
        bits=totals[-1],
        threshold=threshold,
        message=epoch.message if read else None,
        paper_rule=paper_rule(epoch, zip(routers, positions, strict=True)),
        licensee=mark.copies[best] if verified else None,
        reading="calls" if any(reply.calls for reply in replies.values()) else "answer",
        editing="unknown",
        incomplete=incomplete,
        copies_tried=len(mark.copies),
        probes=tuple(evidence),
        notes=tuple(notes),
    )


def _read(epoch: Epoch, probe: Probe, reply: Reply) -> tuple[Shown, Shown]:
    calls, answer = (matcher_for(epoch.catalogue).read(each, probe.token) for each in reply)
    return calls or answer, answer or calls


def _sheet(router: Router, readings: Sequence[Shown]) -> message.Sheet:
    epoch, steps = router.epoch, range(router.steps)
    width = epoch.bits_per_step
    options = np.array([router.permutation(step)[: 1 << width] for step in steps])
    places = np.array([router.chunk_number(step) * width + np.arange(width) for step in steps])
    places = np.where(places < epoch.message_bits * epoch.repeats, places % epoch.message_bits, -1)
    views = [(shown.known, 1.0) for shown in dict.fromkeys(readings) if shown.known]
    return message.Sheet(options, places, views)
