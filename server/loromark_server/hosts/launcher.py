"""The absolute command with which a host can start this loromark for good."""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from loromark.errors import InputError
from loromark.printable import printable


def launcher() -> list[str]:
    """The words before `serve`."""
    if _is_in_a_cache(Path(sys.prefix)):
        raise InputError(
            f"loromark runs from {sys.prefix}, which is in a cache that may be cleared",
            "in loromark's checkout, run `uv tool install .` or `pipx install .`, and use that one",
        )
    script = Path(sysconfig.get_path("scripts"), "loromark.exe" if os.name == "nt" else "loromark")
    if script.is_file():
        return [str(script)]
    # -P keeps the host's working directory, with whatever modules it holds, off the import path.
    return [os.path.abspath(sys.executable), "-P", "-m", "loromark_cli"]


def command_line(*words: str) -> str:
    """For a person to paste into this system's shell."""
    return printable(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


def may_be_cleared(folder: Path, config: Path) -> bool:
    """Whether the folder is in a cache, or is temporary while the file that names it is not."""
    temporary = [tempfile.gettempdir(), "/tmp", "/var/tmp"]
    return _is_in_a_cache(folder) or (
        _is_under(folder, temporary) and not _is_under(config, temporary)
    )


def _is_in_a_cache(folder: Path) -> bool:
    # On Windows the cache folder is all of %LOCALAPPDATA%, where Python itself is installed.
    system_cache = None if os.name == "nt" else platformdirs.user_cache_dir()
    caches = [system_cache, "~/.cache", os.environ.get("UV_CACHE_DIR")]
    return _is_under(folder, caches) or any(map(_is_tagged_as_cache, (folder, *folder.parents)))


def _is_tagged_as_cache(folder: Path) -> bool:
    # uv tags every project's .venv too, which nothing clears.
    return os.path.exists(folder / "CACHEDIR.TAG") and not os.path.exists(folder / "pyvenv.cfg")


def _is_under(path: Path, folders: Sequence[str | None]) -> bool:
    roots = (os.path.realpath(os.path.expanduser(folder)) for folder in folders if folder)
    return any(Path(os.path.realpath(path)).is_relative_to(root) for root in roots)
