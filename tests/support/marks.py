"""Seeded marks and probes, so that a test gives the same result on every run."""

import hashlib
from dataclasses import replace

from loromark import Behavior, Lookup, Mark
from loromark.profile import Profile
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import KeyRing
from loromark.storage.store import write_pair

MESSAGE = "(c) Acme 2026"  # 13 bytes, as in the paper.
FIXED_TIME = 1_800_000_000
LOOKUPS = (Lookup("search", "query"),)


def numbered_tools(count):
    return [Behavior(f"tool_{number:02}") for number in range(count)]


def seeded_mark(
    behaviors=64, seed=0, message=MESSAGE, repeats=3, lookups=(), scheme=2, **profile_fields
):
    """An owner's mark in memory. `behaviors` is a count or a list."""
    catalogue = tuple(numbered_tools(behaviors) if isinstance(behaviors, int) else behaviors)
    salt = hashlib.sha256(f"test salt {seed}".encode()).digest()[:16] if scheme > 1 else None
    epoch = Epoch(1, message, catalogue, repeats, lookups=tuple(lookups), salt=salt)
    master = hashlib.sha256(f"test key {seed}".encode()).digest()
    keys = KeyRing.from_master(master).with_epoch(epoch)
    return Mark(Profile(keys.mark_id, (epoch,), **profile_fields), keys)


def seeded_probes(mark, count=1, steps=8, run=0):
    """Probes that do not depend on the clock. To steer a server, use `mark.trigger`."""
    series = mark.start_run(steps=steps, number=run)
    return [series.probe(index, now=FIXED_TIME) for index in range(count)]


def seeded_questions(mark, count=1, steps=0, run=0, **choices):
    """Questions that depend on neither the clock nor chance. The mark needs `lookups`."""
    series = mark.start_run(carrier="question", steps=steps, number=run, **choices)
    return [replace(series, seed=b"").probe(index, now=FIXED_TIME) for index in range(count)]


def save_mark(mark, folder):
    """Write the mark's two files, and return the profile's path."""
    write_pair(mark.profile, mark.keys, folder / "loromark.toml", folder / "loromark.key")
    return folder / "loromark.toml"
