"""Opens a run: the target to send to, and the journal, new or resumed."""

from __future__ import annotations

import time
from pathlib import Path

from loromark import Mark
from loromark.run import fresh_run_number
from loromark.storage import loading
from loromark.storage.loading import PathLike
from loromark_verifier.probing.identity import Identity, identify
from loromark_verifier.probing.journal import Header, Journal, new_path
from loromark_verifier.probing.ways import Wishes
from loromark_verifier.targets.kinds import SuspectOptions, target_for
from loromark_verifier.targets.target import Target

_BY_HAND = "a chat window, probed by hand"


def open_target(options: SuspectOptions, mark: Mark, key: PathLike | None = None) -> Target:
    key_path = mark.path and loading.key_path(mark.path, mark.profile, key)
    own_files = [path for path in (mark.path, key_path) if path]
    return target_for(options, mark.profile, mark.keys.mark_id, own_files)


def identity_of(mark: Mark, target: Target | None, name: str | None) -> Identity:
    """A chat window has no target, and is known only by the `name` that the user gave it."""
    if target:
        return identify(mark, target.first_identity, target.identity, target.suspect.name)
    return identify(mark, ["manual"], ["manual", name or ""], name or _BY_HAND)


def start_journal(mark: Mark, suspect: Identity, wishes: Wishes, path: Path | None) -> Journal:
    epoch = mark.undisclosed(wishes.epoch).number
    number = fresh_run_number(mark.keys.mark_id)
    header = Header(mark.keys.mark_id, suspect, int(time.time()), epoch, number, wishes)
    return Journal.start(path or new_path(header), header)
