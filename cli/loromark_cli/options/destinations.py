"""Checks an output path before any work, so that a slip never overwrites a key or a trace."""

import os
from pathlib import Path

from loromark.errors import InputError

_HEAD_BYTES = 512
# How each kind of file that we write can be recognised at its start or its end.
_SIGNS = {
    "report": b"loromark report</title>",
    "bundle": b"vnd.loromark.bundle",
    "certificate": b"vnd.loromark.certificate",
    "disclosure": b"vnd.loromark.disclosure",
}


def check_destination(path: Path, kind: str) -> None:
    """Allow a new file, an empty one, or an earlier file of the same kind."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder", f"name a file for the {kind}")
    if os.path.exists(path):
        ends = _ends(path)
        if ends is None or (ends and _SIGNS[kind] not in ends.lower()):
            raise InputError(
                f"{path} exists and is not a {kind}", "name another file, or remove it"
            )
    check_writable(path, kind)


def check_writable(path: Path, kind: str) -> None:
    folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write the {kind} in {folder}", "name another folder")


def _ends(path: Path) -> bytes | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            file.seek(max(path.stat().st_size - _HEAD_BYTES, 0))
            return head + file.read()
    except OSError:
        return None
