"""What `install` keeps in the user's configuration folder: marks, and a list of edited files."""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

import filelock
import platformdirs

from loromark.errors import InputError
from loromark.files import MEBIBYTE, read_text, write_atomic
from loromark.storage import loading
from loromark_server.hosts.host import Host
from loromark_server.hosts.known import HOSTS
from loromark_server.hosts.servers import Server

VERSION = 1
_LOCK_SECONDS = 30  # A holder only edits one file.
_MAX_NAME_CHARACTERS = 40


def default_profile(server: Server) -> Path:
    """One mark for each entry, since two files may give one name to different servers."""
    place = json.dumps([os.path.realpath(server.file.path), *server.keys])
    name = re.sub(r"[^A-Za-z0-9_-]+", "-", server.name)[:_MAX_NAME_CHARACTERS]
    suffix = hashlib.sha256(place.encode()).hexdigest()[:8]
    return _folder() / f"{name}-{suffix}" / loading.PROFILE_NAME


@contextlib.contextmanager
def one_edit_at_a_time() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # A read-only home folder must not stop the edit.
            _folder().mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(_folder() / "installed.lock", _LOCK_SECONDS))
        yield


def edited_files() -> list[tuple[Host, Path]]:
    """Where `doctor` looks for wrapped servers. It is only a lead, so a damaged list is empty."""
    with contextlib.suppress(InputError, ValueError, LookupError, TypeError):
        table = json.loads(read_text(_folder() / "installed.json", "list of hosts", MEBIBYTE))
        if table["version"] == VERSION:
            files = ((HOSTS[row["host"]], Path(row["config"])) for row in table["files"])
            return [(host, path) for host, path in files if os.path.isfile(path)]
    return []


def remember(server: Server) -> None:
    files = edited_files()
    if all(path != server.file.path for _, path in files):
        files.append((server.host, server.file.path))
        rows = [{"host": host.name, "config": str(path)} for host, path in files]
        text = json.dumps({"version": VERSION, "files": rows}, indent=2)
        with contextlib.suppress(InputError):
            write_atomic(_folder() / "installed.json", f"{text}\n".encode())


def _folder() -> Path:
    return platformdirs.user_config_path("loromark", appauthor=False).absolute()
