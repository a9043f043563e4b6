"""What this user's machine remembers apart from a mark's files, which may be copied or restored.

Where the state folder cannot be written, nothing is remembered and nothing fails.
"""

from __future__ import annotations

import contextlib
import os
import time
from pathlib import Path

from loromark.errors import InputError
from loromark.files import write_atomic
from loromark.scheme import prf
from loromark.scheme.keys import EpochKeys

_NAME_BYTES = 8
_SECONDS_PER_DAY = 86_400
_NO_FOLDER = (OSError, RuntimeError)  # The second is for a user who has no home.
_APPEND = os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0)


def state_folder() -> Path:
    import platformdirs  # Kept off the relay's start-up path.

    return platformdirs.user_state_path("loromark", appauthor=False)


def claim_run(mark_id: str, number: int) -> bool:
    """Note a run's number. False if it was already issued today or yesterday.

    Older runs need no record, since a token's expiry hour sets their probes apart.
    """
    name = prf.digest("issued-run", mark_id.encode(), prf.u32(number))[:_NAME_BYTES]
    # Of two commands that append the same name at once, the one whose witness is first has it.
    entry = name + os.urandom(_NAME_BYTES)
    today = int(time.time()) // _SECONDS_PER_DAY
    try:
        folder = state_folder() / "issued"
        folder.mkdir(parents=True, exist_ok=True)
        with open(os.open(folder / str(today), _APPEND, 0o600), "ab", buffering=0) as file:
            file.write(entry)
        issued = b"".join(map(_read_or_prune, sorted(folder.iterdir())))
    except _NO_FOLDER:
        return True
    return entry not in issued or issued.find(name) == issued.find(entry)


def _read_or_prune(path: Path) -> bytes:
    with contextlib.suppress(FileNotFoundError):
        if time.time() - path.stat().st_mtime < _SECONDS_PER_DAY:
            return path.read_bytes()
        path.unlink()
    return b""


def remember_disclosure(keys: EpochKeys, when: int) -> None:
    with contextlib.suppress(InputError, *_NO_FOLDER):
        write_atomic(_disclosure_path(keys), b"%d\n" % when)


def recall_disclosure(keys: EpochKeys) -> int | None:
    try:
        return int(_disclosure_path(keys).read_bytes())
    except (ValueError, *_NO_FOLDER):
        return None


def _disclosure_path(keys: EpochKeys) -> Path:
    return state_folder() / "disclosed" / prf.mac(keys.detect, "epoch-name")[:_NAME_BYTES].hex()
