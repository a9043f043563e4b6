"""A referee's own signing key. It is made on the referee's machine, so the owner never has it."""

import json
import os
from pathlib import Path

from loromark import InputError
from loromark.fields import check_version
from loromark.files import MEBIBYTE, read_text, write_atomic
from loromark.scheme import prf
from loromark.storage.store import KEY_MODE, keep_out_of_git, locked

SIGNER_NAME = "loromark-referee.key"
_FORMAT = "loromark-referee-key"
_VERSION = 1


def referee_seed(folder: Path) -> bytes:
    """The Ed25519 private key in this folder, made on first use."""
    path = folder / SIGNER_NAME
    if not path.exists():
        with locked(path):
            if not path.exists():
                _create(path)
    try:
        table = json.loads(read_text(path, "referee's key", MEBIBYTE))
        seed = bytes.fromhex(table["seed"])
    except (ValueError, TypeError, KeyError, RecursionError):
        seed = b""
    if len(seed) != prf.KEY_BYTES:
        raise InputError(f"{path} is damaged", "restore it, or move it away to get a new one")
    check_version(table, str(path), _VERSION)
    return seed


def _create(path: Path) -> None:
    table = {"format": _FORMAT, "version": _VERSION, "seed": os.urandom(prf.KEY_BYTES).hex()}
    write_atomic(path, json.dumps(table).encode() + b"\n", mode=KEY_MODE)
    keep_out_of_git(path)
