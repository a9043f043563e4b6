"""Creates marks and changes their files, so that no kill or second command loses a key.

The key is always written before the profile, and a key may know more than its profile does.
"""

from __future__ import annotations

import contextlib
import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from loromark.errors import InputError
from loromark.files import read_bytes, write_atomic
from loromark.frozen import replace
from loromark.mark import Mark
from loromark.profile import Profile
from loromark.scheme import prf
from loromark.scheme.catalogue import Behavior
from loromark.scheme.epoch import DEFAULT_REPEATS, SALT_BYTES, Epoch
from loromark.scheme.keys import KeyRing
from loromark.scheme.lookup import Lookup
from loromark.storage import key_file, loading
from loromark.storage.loading import PathLike
from loromark.storage.profile_reader import read_profile

KEY_MODE = 0o600
_LOCK_SECONDS = 30  # A holder only writes two small files.


class Store:
    """An owner's profile and key, either of which may not exist yet. Get one from `editing`."""

    def __init__(self, profile_path: Path, key_path: Path) -> None:
        self.profile_path = profile_path
        self.key_path = key_path
        self._text = loading.profile_text(profile_path) if profile_path.exists() else None
        self.profile = None if self._text is None else read_profile(self._text, str(profile_path))
        if self.profile is None and not key_path.exists():
            self.keys = KeyRing.from_master(os.urandom(prf.KEY_BYTES))
        else:
            self.keys = loading.read_keys(key_path, f"; for a new mark, move {profile_path} aside")
        if self.profile is not None:
            loading.check_pair(self.profile, self.keys, str(profile_path), str(key_path))
        if self.keys.role != "owner":
            raise InputError(
                f"{key_path} is a {self.keys.role}'s key, which cannot change the mark",
                "run this where the owner's key is",
            )

    @property
    def mark(self) -> Mark:
        assert self.profile is not None, "no epoch has been started yet"
        return Mark(self.profile, self.keys, self.profile_path.absolute())

    def start_epoch(self, draft: Epoch, **settings: Any) -> Mark:
        """Give the draft the next number and save it, with any other profile fields to change."""
        epoch = _started(draft, max(self.keys.epochs, default=0) + 1)
        profile = self.profile or Profile(self.keys.mark_id, (), key=self._key_setting())
        profile = profile._replace(epochs=(*profile.epochs, epoch), **settings)
        return self.save(profile, self.keys.with_epoch(epoch))

    def save(self, profile: Profile, keys: KeyRing) -> Mark:
        self._text = write_pair(profile, keys, self.profile_path, self.key_path, self._text)
        self.profile, self.keys = profile, keys
        return self.mark

    def _key_setting(self) -> str | None:
        folder, key = self.profile_path.absolute().parent, self.key_path.absolute()
        if key == folder / loading.KEY_NAME:
            return None
        return str(key.relative_to(folder) if key.is_relative_to(folder) else key)


@contextlib.contextmanager
def editing(
    profile: PathLike | None = None, key: PathLike | None = None, *, existing: bool = False
) -> Iterator[Store]:
    """Lock a mark's files, and open them for a change. Unless `existing`, they may be new."""
    path = loading.profile_path(profile)
    settings = None
    if existing or path.exists():
        settings = read_profile(loading.profile_text(path), str(path))
    key_path = changeable_key_path(path, settings, key)
    with locked(key_path):
        yield Store(path, key_path)


def changeable_key_path(profile: Path, settings: Profile | None, key: PathLike | None) -> Path:
    if (key_path := loading.key_path(profile, settings, key)) is None:
        raise InputError(
            f"a key in ${loading.KEY_VARIABLE} cannot be changed", "name its file with --key"
        )
    return key_path


@contextlib.contextmanager
def locked(key_path: Path) -> Iterator[None]:
    """Keep other commands from changing this key. The system frees the lock if we are killed.

    It leaves no file behind, and clears away the drafts of a command that was killed.
    """
    import filelock  # Kept off the relay's start-up path.

    real_path = Path(os.path.realpath(key_path))
    lock = filelock.FileLock(f"{real_path}.lock", timeout=_LOCK_SECONDS)
    try:
        key_path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"another command is changing {key_path}", "try again") from None
    except OSError as error:
        raise InputError(
            f"cannot write beside {key_path}: {error.strerror}",
            "choose a folder that you can write to",
        ) from None
    try:
        _remove_drafts(real_path)
        yield
    finally:
        # A waiter notices that the file it locked is gone. On Windows filelock removes it.
        with contextlib.suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()


def _remove_drafts(key_path: Path) -> None:
    for draft in key_path.parent.glob(f".{'[0-9a-f]' * 12}.{glob.escape(key_path.name)}"):
        with contextlib.suppress(OSError):
            draft.unlink()


def write_pair(
    profile: Profile, keys: KeyRing, profile_path: Path, key_path: Path, previous: str | None = None
) -> str:
    """Write a key and then its profile. Returns the profile's text."""
    from loromark.storage.profile_writer import write_profile  # tomlkit is slow to import.

    text = write_profile(profile, previous)
    try:
        data = text.encode()
    except UnicodeEncodeError:
        raise InputError(
            f"{profile_path} cannot hold a command or a path that is not UTF-8 text",
            "rename that file or folder, or reach it through a link",
        ) from None
    write_atomic(key_path, key_file.encode(keys), mode=KEY_MODE)
    write_atomic(profile_path, data)
    return text


def create(
    behaviors: Iterable[Any],
    message: str,
    *,
    lookups: Iterable[Any] = (),
    repeats: int = DEFAULT_REPEATS,
    profile: PathLike | None = None,
    key: PathLike | None = None,
) -> Mark:
    """Make a mark from harmless calls: `Behavior`s, tools, or `(tool, arguments)` pairs.

    A tool is a name, a function, or a framework's tool object. `lookups` are what questions
    may ask for: `Lookup`s, or `(tool, argument)` pairs. With `profile` the mark is saved:
    the same call later returns the same mark, and a different one starts a new epoch.
    """
    catalogue = tuple(_behavior(each) for each in behaviors)
    draft = Epoch(1, message, catalogue, repeats, lookups=tuple(map(_lookup, lookups)))
    if profile is None:
        draft = _started(draft, 1)
        keys = KeyRing.from_master(os.urandom(prf.KEY_BYTES)).with_epoch(draft)
        return Mark(Profile(keys.mark_id, (draft,)), keys)
    if loading.profile_path(profile).exists():  # Reading alone must work in a read-only place.
        mark = loading.load(profile, key)
        if _same_content(mark.current, draft) and _reworded(mark.current, draft) is None:
            return mark
    with editing(profile, key) as store:
        if store.profile is not None and _same_content(store.mark.current, draft):
            if epoch := _reworded(store.mark.current, draft):
                epochs = (*store.profile.epochs[:-1], epoch)
                store.save(store.profile._replace(epochs=epochs), store.keys)
            return store.mark
        mark = store.start_epoch(draft)
    keep_out_of_git(store.key_path)
    return mark


def keep_out_of_git(key_path: Path) -> None:
    """List the key, its lock, backups and drafts in the `.gitignore` beside it."""
    ignore = key_path.parent / ".gitignore"
    name = re.sub(rb"[\\*?\[ ]", rb"\\\g<0>", os.fsencode(key_path.name))
    # A key named `key` must not hide `keyboard.py`, nor a folder `key` further down.
    rules = [b"/%b" % name, b"/%b.*" % name, b"/.*.%b" % name]
    before = read_bytes(ignore, "file", loading.MAX_FILE_BYTES) if ignore.exists() else b""
    if missing := [rule for rule in rules if rule not in before.splitlines()]:
        gap = b"\n" if before and not before.endswith(b"\n") else b""
        write_atomic(ignore, before + gap + b"\n".join(missing) + b"\n")


def _started(draft: Epoch, number: int) -> Epoch:
    return replace(draft, number=number, salt=os.urandom(SALT_BYTES), disclosed=None)


def _same_content(epoch: Epoch, draft: Epoch) -> bool:
    """The owner may have edited a lookup's other fields in the profile."""
    places = [[lookup[:2] for lookup in each.lookups] for each in (epoch, draft)]
    same_lookups = not draft.lookups or places[0] == places[1]
    return same_lookups and epoch == replace(draft, number=epoch.number, salt=epoch.salt)


def _reworded(epoch: Epoch, draft: Epoch) -> Epoch | None:
    """The epoch with every field that the draft's lookups set, or None if it has them already."""
    lookups = tuple(
        Lookup._make(
            stored if given == unset else given
            for stored, given, unset in zip(old, new, Lookup(*new[:2]), strict=True)
        )
        for old, new in zip(epoch.lookups, draft.lookups, strict=False)
    )
    return replace(epoch, lookups=lookups) if lookups not in ((), epoch.lookups) else None


def _lookup(given: Any) -> Lookup:
    if not (isinstance(given, tuple | list) and 2 <= len(given) <= len(Lookup._fields)):
        raise InputError(
            "a lookup is not a tool and an argument", 'for example: lookups=[("search", "query")]'
        )
    return Lookup(_name(given[0]), *given[1:])


def _behavior(given: Any) -> Behavior:
    if isinstance(given, Behavior):
        return given
    tool, arguments = given, None
    if isinstance(given, Mapping):
        tool, arguments = given.get("tool", given.get("name")), given.get("arguments")
    elif isinstance(given, tuple | list) and len(given) == 2:
        tool, arguments = given
    return Behavior(_name(tool), arguments)


def _name(tool: Any) -> Any:
    return getattr(tool, "name", None) or getattr(tool, "__name__", tool)
