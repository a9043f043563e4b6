"""Finds a mark's two files, reads them, and checks that they belong together."""

from __future__ import annotations

import os
from pathlib import Path

from loromark.errors import InputError
from loromark.files import MEBIBYTE, read_text
from loromark.mark import Mark
from loromark.printable import printable
from loromark.profile import Profile
from loromark.scheme import prf
from loromark.scheme.keys import KeyRing
from loromark.storage import key_file
from loromark.storage.profile_reader import read_profile

PathLike = str | os.PathLike[str]

PROFILE_NAME = "loromark.toml"
KEY_NAME = "loromark.key"
PROFILE_VARIABLE = "LOROMARK_PROFILE"
KEY_VARIABLE = "LOROMARK_KEY"  # The key file's content, or its path.
ORIGIN_VARIABLE = "LOROMARK_ORIGIN"  # A marked server labels its sightings with it.
# Of a folder that `probe` adds to a program's PATH, the one variable that all launchers pass on.
SLIPS_ENDING = "-slips"
MAX_FILE_BYTES = 16 * MEBIBYTE
_RECOVER = "if the key is from a backup, run `loromark key recover`; otherwise "


def load(profile: PathLike | None = None, key: PathLike | None = None) -> Mark:
    """Open the mark of a profile: by default $LOROMARK_PROFILE, or else ./loromark.toml."""
    # Every probe needs it. Loaded now, it is not loaded again in each worker that is forked.
    import platformdirs  # noqa: F401

    return read_mark(profile, key)


def read_mark(profile: PathLike | None, key: PathLike | None) -> Mark:
    path = profile_path(profile)
    settings = read_profile(profile_text(path), str(path))
    location = key_path(path, settings, key)
    if location is None:
        source = f"${KEY_VARIABLE}"
        keys = key_file.decode(os.environ[KEY_VARIABLE], source)
    else:
        source, keys = str(location), read_keys(location)
    check_pair(settings, keys, str(path), source)
    if SLIPS_ENDING in os.environ.get("PATH", ""):
        _tell_prober([path, location] if location else [path])
    return Mark(settings, keys, path.absolute())


def slip_name(path: Path) -> str:
    """It is the same under every name of a file, and does not lead to it."""
    status = path.stat()
    return f"{status.st_dev:x}-{status.st_ino:x}"


def _tell_prober(files: list[Path]) -> None:
    """A `probe` that started us has left a slip for each file that it uses itself."""
    folders = (each for each in os.get_exec_path() if each.endswith(SLIPS_ENDING))
    for folder in folders:
        for file in files:
            try:
                with open(os.path.join(folder, slip_name(file)), "r+b") as slip:
                    slip.write(b"loaded")
            except OSError:
                continue
            os.environ[ORIGIN_VARIABLE] = "self-test"


def profile_path(given: PathLike | None) -> Path:
    text = os.fspath(given or os.environ.get(PROFILE_VARIABLE) or PROFILE_NAME)
    path = _user_path(text)
    return path / PROFILE_NAME if text.endswith(("/", os.sep)) or os.path.isdir(path) else path


def profile_text(path: Path) -> str:
    hint = (
        "make one with `loromark init -- COMMAND...`, or name yours with --profile "
        "(`loromark doctor` lists those of `loromark install`)"
    )
    return read_text(path, "profile", MAX_FILE_BYTES, hint)


def key_path(profile: Path, settings: Profile | None, given: PathLike | None) -> Path | None:
    """Where the key is, or None if the environment holds the key itself."""
    if given is not None:
        return _user_path(given)
    variable = os.environ.get(KEY_VARIABLE, "").strip()
    if variable:
        # Anything that is not a file is taken for a key, so that no error ever quotes it.
        return _user_path(variable) if os.path.isfile(os.path.expanduser(variable)) else None
    return profile.parent / _user_path((settings and settings.key) or KEY_NAME)


def read_keys(path: Path, more_hint: str = "") -> KeyRing:
    if key_file.FORMAT + '"' in str(path):
        raise InputError(
            "--key takes a path, and was given a key", f"put the key itself in ${KEY_VARIABLE}"
        )
    hint = f"name it with --key or ${KEY_VARIABLE}, or restore it from your backup{more_hint}"
    return key_file.decode(read_text(path, "key", MAX_FILE_BYTES, hint), str(path))


def check_pair(profile: Profile, keys: KeyRing, profile_name: str, key_name: str) -> None:
    """Refuse what would otherwise end in a silent "not verified"."""
    if profile.mark_id != keys.mark_id:
        raise InputError(
            f"the key {key_name} belongs to another mark than the profile {profile_name}",
            "name the key that was made with this profile with --key",
        )
    unknown = [epoch.number for epoch in profile.epochs if epoch.number not in keys.epochs]
    if len(unknown) == len(profile.epochs) or (unknown and keys.role == "owner"):
        raise InputError(
            f"the key {key_name} lacks epoch {unknown[-1]} of {profile_name}",
            f"{_RECOVER if keys.role == 'owner' else ''}use the key that came with this profile",
        )
    for epoch in profile.epochs:
        pinned = keys.epochs.get(epoch.number)
        if pinned is not None and not prf.same(pinned.digest, epoch.digest):
            raise InputError(
                f"{profile_name}: the message or catalogue of epoch {epoch.number} was edited",
                "undo the edit; `loromark init` starts a new epoch with another catalogue",
            )
    strangers = {licensee.name for licensee in profile.licensees} - set(keys.licensees)
    if strangers and keys.role == "owner":
        raise InputError(
            f"{profile_name}: the licensee {printable(min(strangers), 80)} is not in {key_name}",
            f"{_RECOVER}undo the edit: `loromark licensee add` adds one",
        )


def _user_path(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))
