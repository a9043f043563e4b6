"""Plans and saves the change that wraps or unwraps one server."""

import contextlib
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

from loromark.errors import InputError
from loromark.network import NETWORK_VARIABLES
from loromark_server.hosts import launch, launcher, ledger, wrapping
from loromark_server.hosts.entry import Entry
from loromark_server.hosts.files.config_file import ConfigFile
from loromark_server.hosts.servers import Server


def wrapped(server: Server, mark_options: Sequence[str]) -> Entry:
    """The server's entry, started through this loromark with these --profile and --key."""
    entry = server.entry
    serve = [*launcher.launcher(), "serve", *mark_options]
    if entry.wrapper:
        return with_network(server, wrapping.rewrap(entry, entry.wrapper, serve))
    if entry.command:
        program = entry.command[0]
        _refuse_a_whole_command_line(program)
        folder = launch.folder_off_desktop_path(program) if server.host.desktop else None
        if folder is not None and not launcher.may_be_cleared(folder, server.file.path):
            serve += ["--fallback-path", str(folder)]
    return with_network(server, wrapping.wrap(entry, serve))


def with_network(server: Server, entry: Entry) -> Entry:
    """The host reached a remote server through its own proxy and authorities. Now we must."""
    host = server.host
    if not (entry.wrapper and entry.wrapper.is_remote):
        return entry
    # A name costs a word, so all are listed. A reference costs a line, and may draw a warning.
    names = NETWORK_VARIABLES if host.form.forwarded else launch.network_variables_set()
    return wrapping.keeping(host, entry, names)


def unwrapped(server: Server) -> Entry:
    """The server's entry without loromark.

    The entry says all that matters. A backup only settles what it cannot, such as whether an
    empty `args` was there, and only while the entry is still what was made of that backup.
    """
    entry = server.entry
    if entry.wrapper is None:
        return entry
    source = _source(server)
    return source.entry if source else wrapping.unwrap(entry, entry.wrapper)


def save(server: Server, entry: Entry) -> tuple[Server, Path]:
    """Write the entry into the file as it is by now, which a running host may have changed.

    Returns the changed server and the backup's path.
    """
    with ledger.one_edit_at_a_time():
        current = server._replace(file=ConfigFile.read(server.file.path, server.host.syntax))
        if current.entry != server.entry:
            raise InputError(
                f"{server.name} was changed in {server.file.path} meanwhile", "run this again"
            )
        edited = _edited(current, entry)
        backup = edited.save_over(current.file)
        ledger.remember(server)
    return server._replace(file=edited), backup


def _edited(server: Server, entry: Entry) -> ConfigFile:
    source = _source(server)
    if source and source.entry == entry:
        # Keys that wrapping had to drop get their spelling back, if nothing else has changed.
        with contextlib.suppress(InputError):
            if source.file.with_table(server.keys, server.entry.table).data == server.file.data:
                return source.file
    return server.file.with_table(server.keys, entry.table)


def _source(server: Server) -> Server | None:
    """The server in the backup from which its present, wrapped entry was made."""
    entry = server.entry
    if entry.wrapper is None:
        return None
    serve = wrapping.serve_words(entry.wrapper)
    kept = wrapping.kept_variables(entry)
    for source in (server._replace(file=backup) for backup in server.file.backups()):
        with contextlib.suppress(InputError):
            if wrapping.keeping(server.host, wrapping.wrap(source.entry, serve), kept) == entry:
                return source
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
