"""Brings an owner's key from a backup up to date with a newer profile."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from loromark import InputError, Mark
from loromark.files import write_atomic
from loromark.profile import Profile
from loromark.scheme.keys import KeyRing
from loromark.storage import key_file, loading
from loromark.storage.loading import PathLike
from loromark.storage.profile_reader import read_profile
from loromark.storage.store import KEY_MODE, changeable_key_path, locked


class Recovery(NamedTuple):
    epochs: list[int]  # Those that the key lacked.
    licensees: list[str]
    presumed_disclosed: list[int]


def recover(
    profile: PathLike | None, key: PathLike | None, still_secret: Collection[int], now: int
) -> Recovery:
    """The master derives whatever the profile lists. Only the key file is written."""
    path = loading.profile_path(profile)
    settings = read_profile(loading.profile_text(path), str(path))
    key_path = changeable_key_path(path, settings, key)
    with locked(key_path):
        backup = loading.read_keys(key_path)
        if backup.master is None:
            raise InputError(
                f"{key_path} is a {backup.role}'s key, from which no other can be derived",
                "restore the owner's key, and export this one again",
            )
        ring = _completed(backup, settings)
        loading.check_pair(settings, ring, str(path), str(key_path))
        epochs = sorted(ring.epochs.keys() - backup.epochs.keys())
        doubtful = _doubtful(Mark(settings, ring), still_secret) if epochs else []
        dated = {number: replace(ring.epochs[number], disclosed=now) for number in doubtful}
        if ring != backup:
            data = key_file.encode(replace(ring, epochs={**ring.epochs, **dated}))
            write_atomic(key_path, data, mode=KEY_MODE)
    return Recovery(epochs, list(ring.licensees[len(backup.licensees) :]), doubtful)


def _completed(ring: KeyRing, profile: Profile) -> KeyRing:
    for epoch in profile.epochs:
        if epoch.number not in ring.epochs:
            ring = ring.with_epoch(epoch)
    names = (*ring.licensees, *(licensee.name for licensee in profile.licensees))
    return replace(ring, licensees=tuple(dict.fromkeys(names)))


def _doubtful(mark: Mark, still_secret: Collection[int]) -> list[int]:
    """The first release noted a disclosure only in the key file, and that note may be lost."""
    retired = (epoch for epoch in mark.profile.epochs if epoch is not mark.current)
    return [
        epoch.number
        for epoch in retired
        if epoch.scheme == 1
        and epoch.number not in still_secret
        and mark.disclosed(epoch.number) is None
    ]
