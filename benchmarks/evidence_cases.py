"""The edits that a verdict is promised to survive. The tests run a few trials of each row."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from loromark import Behavior, Mark
from loromark.profile import Profile
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import KeyRing
from loromark_verifier import Verdict, verify
from loromark_verifier.simulation import edits
from loromark_verifier.simulation.edits import Edit, chain, damage, rename
from loromark_verifier.simulation.rehearsal import edited_replies

MESSAGE = "(c) Acme 2026"  # 13 bytes, as in the paper.


def make_mark(behaviors: int, repeats: int = 3, **settings: Any) -> Mark:
    """The same mark on every run, with one behavior for each tool."""
    catalogue = tuple(Behavior(f"tool_{number:02}") for number in range(behaviors))
    epoch = Epoch(1, MESSAGE, catalogue, repeats)
    keys = KeyRing.from_master(hashlib.sha256(b"benchmark").digest()).with_epoch(epoch)
    return Mark(Profile(keys.mark_id, (epoch,), **settings), keys)


class Row(NamedTuple):
    behaviors: int
    editing: str
    edit: Edit
    probes: int = 1
    steps: int = 52

    def verdicts(self, trials: int) -> Iterator[Verdict]:
        mark = make_mark(self.behaviors)
        for seed in range(trials):
            replies = edited_replies(mark, self.edit, self.steps, seed)
            yield verify(mark, islice(replies, self.probes))


def _each(share: float) -> Edit:
    return damage(replaced=share, deleted=share, inserted=share)


VERIFIED = (
    Row(64, "untouched", chain()),
    Row(64, "65% replaced", damage(replaced=0.65)),
    Row(64, "70% replaced", damage(replaced=0.7)),
    Row(64, "60% deleted", damage(deleted=0.6)),
    Row(64, "70% deleted", damage(deleted=0.7)),
    Row(64, "3 decoys for each step", damage(inserted=3)),
    Row(64, "any 10 steps in a row", edits.window(10 / 52)),
    Row(64, "20% each replaced, deleted, inserted", _each(0.2)),
    Row(64, "25% each replaced, deleted, inserted", _each(0.25)),
    Row(64, "shuffled", edits.shuffle()),
    Row(64, "sorted", edits.sort),
    Row(64, "reversed", edits.reverse),
    Row(64, "repeats collapsed", edits.collapse_repeats),
    Row(64, "all renamed", rename()),
    Row(16, "all renamed", rename(), 6, 8),
    Row(16, "all renamed, 25% replaced", chain(damage(replaced=0.25), rename()), 10, 8),
    Row(
        16,
        "all renamed, one step in 8 deleted and one inserted",
        chain(damage(deleted=1 / 8, inserted=1 / 8), rename()),
        14,
        8,
    ),
    Row(16, "all renamed, shuffled", chain(edits.shuffle(), rename()), 16, 8),
    Row(16, "merged in fours under new names", rename(merged=4), 8, 8),
    Row(10, "shuffled", edits.shuffle(), 6, 8),
    Row(8, "50% replaced", damage(replaced=0.5), 12, 8),
)

# The message is to be read as well.
READ = (
    Row(64, "30% replaced", damage(replaced=0.3), 5),
    Row(64, "30% deleted", damage(deleted=0.3), 3),
)
