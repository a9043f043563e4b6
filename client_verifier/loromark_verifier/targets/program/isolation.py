"""Keeps the prober's own mark from a program that `probe` starts, unless that is a self-test.

A suspect may use loromark for a mark of its own. By default it would load ./loromark.toml, answer
with our key, and be "verified". This guards against that accident. A program that knows the way
still gets there, since it runs with our rights, and is left to the `tripwire`.
"""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from loromark import InputError
from loromark.files import read_text
from loromark.storage import loading
from loromark_common import processes
from loromark_verifier.targets.patience import LastingError

_DEFAULT_NAMES = (loading.PROFILE_NAME, loading.KEY_NAME)
# These run the rest of their command line on this machine and in this folder.
_LAUNCHERS = re.compile(r"(?i)(?:uvx?|pipx|poetry|pdm|hatch|env|py|python[0-9.]*)(?:\.exe)?")
_ELSEWHERE = re.compile(r"--(?:profile|directory|chdir)\b|-C$|LOROMARK_PROFILE=")
_OURS = re.compile(r"(?i)loromark(?:_cli|\.exe)?")


class Surroundings(NamedTuple):
    env: Mapping[str, str]
    hidden: Collection[str] = ()  # Files of the current folder that the program must not find.
    self_test: bool = False


def surroundings(
    command: Sequence[str], mark_id: str, own_files: Collection[Path], self_test: bool = False
) -> Surroundings:
    """`own_files` are the profile and the key with which we probe."""
    env = processes.environment()
    default = loading.profile_path(None)
    words = [part for word in command for part in (word, *re.split(r"""[\s='"]+""", word))]
    named = (
        loading.profile_path(word) if before == "--profile" and word else Path(word)
        for before, word in pairwise(["", *words])
    )
    by_default = _serves(command) and not any(map(_ELSEWHERE.match, command))
    if (
        self_test
        or (by_default and _belongs(default, mark_id))
        or any(_same(path, own) for path in dict.fromkeys(named) for own in own_files)
    ):
        ours = (loading.PROFILE_VARIABLE, loading.KEY_VARIABLE)
        env |= {name: os.environ[name] for name in ours if name in os.environ}
        return Surroundings({**env, loading.ORIGIN_VARIABLE: "self-test"}, self_test=True)
    if os.environ.get(loading.PROFILE_VARIABLE) and not _belongs(default, mark_id):
        env[loading.PROFILE_VARIABLE] = os.environ[loading.PROFILE_VARIABLE]  # The suspect's own.
    names = {*_DEFAULT_NAMES, *(path.name for path in own_files)}
    return Surroundings(env, sorted(name for name in names if _belongs(Path(name), mark_id)))


@contextlib.contextmanager
def folder_without(hidden: Collection[str], command: Sequence[str]) -> Iterator[Path]:
    """A stand-in for the current folder, made of links, so that relative paths still work."""
    here = Path.cwd()
    climbs = (run.count("..") for run in re.findall(r"(?:\.\.(?:[/\\]|$))+", "\n".join(command)))
    chain = [*reversed(here.parents[: max([1, *climbs])]), here]
    needed = {part for word in command for part in re.split(r"[/\\=]", word)}
    with contextlib.ExitStack() as stack:
        try:
            top = Path(tempfile.mkdtemp())
            for real, below in zip(chain, [*chain[1:], None], strict=True):
                stand_in = top / real.relative_to(chain[0])
                stand_in.mkdir(exist_ok=True)
                left_out = {below.name, top.name} if below else set(hidden)
                stack.callback(_dissolve, stand_in, real, left_out)
                _link_entries(real, stand_in, left_out, needed)
        except OSError as error:
            raise LastingError(
                f"cannot make a folder for the suspect's program: {error.strerror}",
                "run `probe` from another folder than your mark's, and name that with --profile",
            ) from None
        yield stand_in


def _serves(command: Sequence[str]) -> bool:
    names = [os.path.basename(word) for word in command]
    ours = (_OURS.fullmatch(name) and after == "serve" for name, after in pairwise(names))
    at = next((index for index, found in enumerate(ours) if found), None)
    return at == 0 or (at is not None and _LAUNCHERS.fullmatch(names[0]) is not None)


def _belongs(path: Path, mark_id: str) -> bool:
    """A profile and a key, a licensee's too, each hold their mark's identifier."""
    try:
        return path.is_file() and mark_id in read_text(path, "file", loading.MAX_FILE_BYTES)
    except (InputError, OSError):
        return False


def _same(path: Path, other: Path) -> bool:
    try:
        return path.samefile(other)
    except (OSError, ValueError):
        return False


def _link_entries(
    real: Path, stand_in: Path, left_out: Collection[str], needed: Collection[str]
) -> None:
    with contextlib.suppress(PermissionError):
        for entry in real.iterdir():
            if entry.name in left_out:
                continue
            if sys.platform != "win32":
                (stand_in / entry.name).symlink_to(entry)
                continue
            import _winapi  # Symbolic links need a privilege there, and these two do not.

            link = _winapi.CreateJunction if entry.is_dir() else os.link
            try:
                link(str(entry), str(stand_in / entry.name))
            except OSError:
                if entry.name in needed:  # As when it is on another drive than the stand-in.
                    raise


def _dissolve(stand_in: Path, real: Path, left_out: Collection[str]) -> None:
    """Remove the links, and move what the program wrote to where it meant to write it."""
    with contextlib.suppress(OSError):
        for entry in list(stand_in.iterdir()):
            with contextlib.suppress(OSError):
                if entry.is_symlink() or entry.name in left_out or _same(entry, real / entry.name):
                    entry.unlink()
                else:
                    shutil.move(entry, real / entry.name)
        stand_in.rmdir()
