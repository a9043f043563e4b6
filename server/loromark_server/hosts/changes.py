"""Plans and saves the change that wraps or unwraps one server."""

import contextlib
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from loromark.errors import InputError
from loromark_server.hosts import launch, launcher, ledger, wrapping
from loromark_server.hosts.files.config_file import ConfigFile
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.servers import Server


def wrapped(server: Server, mark_options: Sequence[str]) -> Table:
    """The server's entry, started through this loromark with these --profile and --key."""
    entry = server.entry
    serve = [*launcher.launcher(), "serve", *mark_options]
    if wrapper := wrapping.wrapper_of(entry):
        return wrapping.rewrap(entry, wrapper, serve)
    if command := wrapping.command_of(entry):
        _refuse_a_whole_command_line(command[0])
        folder = launch.folder_off_desktop_path(command[0]) if server.host.desktop else None
        if folder is not None and not launcher.may_be_cleared(folder, server.file.path):
            serve += ["--fallback-path", str(folder)]
    return wrapping.wrap(server.host, entry, serve)


def unwrapped(server: Server) -> Table:
    """The server's entry without loromark.

    The entry says all that matters. A backup only settles what it cannot, such as whether an
    empty `args` was there, and only while the entry is still what was made of that backup.
    """
    wrapper = wrapping.wrapper_of(server.entry)
    if wrapper is None:
        return server.entry
    source = _source(server, wrapper)
    if source is None:
        return wrapping.unwrap(server.host, server.entry, wrapper)
    return source.table(server.keys)


def save(server: Server, entry: Table) -> tuple[Server, Path]:
    """Write the entry into the file as it is by now, which a running host may have changed.

    Returns the changed server and the backup's path.
    """
    with ledger.one_edit_at_a_time():
        current = ConfigFile.read(server.file.path, server.host.syntax)
        if current.table(server.keys) != server.entry:
            raise InputError(
                f"{server.name} was changed in {current.path} meanwhile", "run this again"
            )
        edited = _edited(server._replace(file=current), entry)
        backup = edited.save_over(current)
        ledger.remember(server)
    return server._replace(file=edited), backup


def _edited(server: Server, entry: Table) -> ConfigFile:
    wrapper = wrapping.wrapper_of(server.entry)
    source = wrapper and _source(server, wrapper)
    if source and source.table(server.keys) == entry:
        # Keys that wrapping had to drop get their spelling back, if nothing else has changed.
        with contextlib.suppress(InputError):
            if source.with_table(server.keys, server.entry).data == server.file.data:
                return source
    return server.file.with_table(server.keys, entry)


def _source(server: Server, wrapper: wrapping.Wrapper) -> ConfigFile | None:
    """The backup from whose entry the present one was made."""
    serve = [*wrapper.launcher, "serve", *wrapper.options_without(*wrapping.REMOTE_FLAGS)]
    for backup in server.file.backups():
        with contextlib.suppress(InputError):
            if wrapping.wrap(server.host, backup.table(server.keys), serve) == server.entry:
                return backup
    return None


def _refuse_a_whole_command_line(program: str) -> None:
    """Some hosts split such a command into words, and after `--` nothing would."""
    first, space, _ = program.strip().partition(" ")
    if (
        space
        and not shutil.which(program)
        and (os.path.isfile(first) or not {"/", "\\"} & set(first))
    ):
        raise InputError(
            "the entry's `command` holds arguments as well as a program",
            'move them to `args`, as in "command": "npx", "args": ["-y", "some-server"]',
        )
