"""Counts the probes that a verdict would take under each kind of editing."""

from __future__ import annotations

from loromark import Mark
from loromark.run import MAX_PROBES
from loromark_verifier.verification import verify


def probes_needed(mark: Mark) -> int:
    """How many probes a verdict takes when the suspect shows its traces untouched."""
    run = mark.start_run()
    replies = []
    for index in range(MAX_PROBES):
        probe = run.probe(index)
        replies.append((probe, mark.route(probe)))
        if verify(mark, replies).verified:
            break
    return len(replies)
