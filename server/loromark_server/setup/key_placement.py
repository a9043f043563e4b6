"""Keeps a mark's key and its sightings out of the folders that the upstream can read."""

from __future__ import annotations

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from loromark import InputError
from loromark.profile import Steering
from loromark.storage.store import Store
from loromark_server.setup.cataloguing.paths import exposing


def safe_key_path(store: Store, readable: Sequence[Path], *, chosen_by_owner: bool) -> Path:
    """Where the key is to be written: its present place, unless that is under a readable path."""
    exposed_by = exposing(store.key_path, readable)
    if exposed_by is None:
        return store.key_path
    # The random part keeps two copies of one mark from overwriting each other's key.
    name = f"{store.keys.mark_id}-{os.urandom(3).hex()}.key"
    refuge = platformdirs.user_config_path("loromark", appauthor=False) / "keys" / name
    if not chosen_by_owner:
        exposed_by = exposing(refuge, readable)
    if exposed_by is None:
        return refuge
    raise InputError(
        f"the key would lie under {exposed_by}, which is on the upstream's command line",
        "keep it outside that folder and name it with --key, or serve a narrower folder",
    )


def with_safe_sightings(store: Store, readable: Sequence[Path]) -> Steering:
    """A log that the upstream can read would tell a suspect of the probes, so it joins the key."""
    steering = store.profile.steering if store.profile else Steering()
    log = store.profile_path.parent / os.path.expanduser(steering.sightings)
    if not steering.sightings or exposing(log, readable) is None:
        return steering
    moved = store.key_path.absolute().with_name(f"{store.key_path.stem}-sightings.jsonl")
    if log.is_file() and not moved.exists():
        try:
            moved.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(log, moved)
        except OSError as error:
            raise InputError(
                f"cannot move {log} to {moved}: {error.strerror}", "check both folders' permissions"
            ) from None
    return steering._replace(sightings=str(moved))
