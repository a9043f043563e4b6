"""What an owner does with the master key: issue lesser keys, add licensees, retire epochs."""

from __future__ import annotations

import os
import unicodedata
from pathlib import Path

from loromark import machine
from loromark.errors import InputError
from loromark.frozen import replace
from loromark.mark import Mark
from loromark.profile import Choices, Licensee, Steering
from loromark.scheme.keys import KeyRing, Role, licensee_key
from loromark.storage import loading
from loromark.storage.store import Store, keep_out_of_git, locked, write_pair

MAX_LICENSEES = 10_000
_MAX_NAME_CHARACTERS = 64


def master_of(mark: Mark, purpose: str) -> bytes:
    if mark.keys.master is None:
        raise InputError(
            f"a {mark.keys.role}'s key cannot {purpose}", "run this where the owner's key is"
        )
    return mark.keys.master


def issue(mark: Mark, role: Role, epoch: int | None = None, licensee: str | None = None) -> Mark:
    """A copy of one epoch that holds only what the role needs."""
    master_of(mark, "issue other keys")
    chosen = mark.undisclosed(epoch)
    keys = mark.keys.epochs[chosen.number]
    profile = mark.profile._replace(epochs=(chosen,), key=None, choices=Choices())
    if os.path.isabs(profile.steering.sightings):  # A path on the owner's machine.
        steering = profile.steering._replace(sightings=Steering().sightings)
        profile = profile._replace(steering=steering)
    if role != "server":  # The owner's customers are no one else's business.
        profile = profile._replace(licensees=())
    if role == "prober":
        keys, profile = replace(keys, prove=None), profile._replace(upstream=None)
    elif licensee is not None and keys.prove is not None:
        keys = replace(keys, prove=licensee_key(keys.prove, licensee))
    licensees = mark.keys.licensees if role == "server" else ()
    return Mark(
        profile, KeyRing(role, mark.keys.mark_id, {chosen.number: keys}, None, licensees, licensee)
    )


def check_folder(copy: Mark, folder: Path) -> None:
    """Refuse a folder whose profile or key is anything but an earlier issue of this same copy."""
    key_path = folder / loading.KEY_NAME
    if os.path.exists(key_path):
        there, new = loading.read_keys(key_path), copy.keys
        if (there.mark_id, there.role, there.licensee) == (new.mark_id, new.role, new.licensee):
            return
    elif not os.path.exists(folder / loading.PROFILE_NAME):
        return
    raise InputError(
        f"{folder} already holds another profile or key", "name a new folder with --out"
    )


def write_copy(copy: Mark, folder: Path) -> None:
    key_path = folder / loading.KEY_NAME
    with locked(key_path):
        check_folder(copy, folder)
        write_pair(copy.profile, copy.keys, folder / loading.PROFILE_NAME, key_path)
        keep_out_of_git(key_path)


def licensee_name(given: str) -> str:
    name = unicodedata.normalize("NFC", given.strip())
    if not (name.isprintable() and 1 <= len(name) <= _MAX_NAME_CHARACTERS):
        raise InputError(
            f"a licensee's name is 1 to {_MAX_NAME_CHARACTERS} printable characters",
            "use the customer's name or account number",
        )
    return name


def record_licensee(store: Store, licensee: Licensee) -> Mark:
    """Add a licensee, or update the fields that are set of one that exists."""
    mark, name = store.mark, licensee.name
    records = {record.name: record for record in mark.profile.licensees}
    for other in records.values():
        if licensee.credential and other.credential == licensee.credential and other.name != name:
            raise InputError(
                f"that credential already selects {other.name}", "give each licensee its own"
            )
    before = records.get(name, licensee)
    records[name] = Licensee(
        name, licensee.epoch or before.epoch, licensee.credential or before.credential
    )
    names = tuple(dict.fromkeys((*mark.keys.licensees, name)))
    if len(names) > MAX_LICENSEES:
        raise InputError(f"a mark has at most {MAX_LICENSEES:,} licensees", "start another mark")
    profile = mark.profile._replace(licensees=tuple(records.values()))
    return store.save(profile, replace(mark.keys, licensees=names))


def record_disclosure(store: Store, number: int, now: int) -> Mark:
    """Note that a retired epoch's key is public. The first date stands."""
    mark = store.mark
    if mark.epoch(number) is mark.current:
        raise InputError(
            f"epoch {number} is the current one: anyone with its key could fake the mark",
            "run `loromark key rotate` first",
        )
    keys, when = mark.keys.epochs[number], mark.disclosed(number) or now
    # Three records, since the key file, the profile or both may be restored from a backup.
    machine.remember_disclosure(keys, when)
    dated = (replace(e, disclosed=when) if e.number == number else e for e in mark.profile.epochs)
    epochs = {**mark.keys.epochs, number: replace(keys, disclosed=when)}
    return store.save(mark.profile._replace(epochs=tuple(dated)), replace(mark.keys, epochs=epochs))
