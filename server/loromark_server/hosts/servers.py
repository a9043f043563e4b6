"""Finds the servers that a host would see from the current folder."""

import contextlib
import difflib
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from loromark.errors import InputError
from loromark_server.hosts.entry import Entry
from loromark_server.hosts.files.config_file import ConfigFile
from loromark_server.hosts.host import Folders, Host
from loromark_server.hosts.launcher import command_line

Scope = Literal["local", "project", "user", "another project"]


class Server(NamedTuple):
    """One entry of a host's configuration."""

    host: Host
    file: ConfigFile
    keys: tuple[str, ...]
    scope: Scope
    project: Path  # The folder that the host has open.

    @property
    def name(self) -> str:
        return self.keys[-1]

    @property
    def entry(self) -> Entry:
        return Entry(self.host.form, self.file.table(self.keys))

    def command_for(self, action: str, *more: str) -> str:
        """The loromark command that names this very entry, ready to paste."""
        in_use = self.in_use()
        is_found = in_use is not None and in_use.file.path == self.file.path
        config = [] if is_found else ["--config", str(self.file.path)]
        return command_line("loromark", action, self.host.name, self.name, *config, *more)

    def in_use(self) -> "Server | None":
        """The entry that the host takes under this name, in the current folder."""
        with contextlib.suppress(InputError):
            return find(Selection(self.host, self.name)).servers[0]
        return None


class Selection(NamedTuple):
    host: Host
    server: str | None = None
    config: str | None = None  # A file to read in place of the host's own.


class Found(NamedTuple):
    servers: list[Server]  # One that hides another of its name comes before it.
    paths: list[Path]


def find(selection: Selection, *, unread_too: bool = False) -> Found:
    """With `unread_too`, also the wrapped entries in files that the host does not read here."""
    host, name, config = selection
    if config is not None:
        paths, strays = [Path(os.path.abspath(os.path.expanduser(config)))], []
    else:
        paths = _existing(read_paths(host))
        strays = list(_wrapped_in_unread(host)) if unread_too else []
    if not (paths or strays):
        looked_at = ", ".join(map(str, (*host.project_files, *host.user_files(Folders()))))
        raise InputError(
            f"found no configuration of {host.title} (looked for {looked_at})",
            f"add a server in {host.title} first, or name the file with --config",
        )
    servers = [*servers_in(host, paths), *strays]
    paths = list(dict.fromkeys([*paths, *(each.file.path for each in strays)]))
    return Found(servers if name is None else _named(servers, name, paths), paths)


def read_paths(host: Host) -> list[Path]:
    """The files that the host looks for from here. Each hides those after it."""
    at = Folders()
    own = [*host.user_files(at)]
    nearby = [folder / name for folder in host.projects(at) for name in host.project_files]
    # Such a file is no project's, though it is read as one by a host that starts at home.
    in_home = [path for path in nearby if path in (*own, *_usual_files(host))]
    projects = [path for path in nearby if path not in in_home]
    last = in_home if Path.cwd() == at.home else []
    return list(dict.fromkeys([*host.overriding_files(at), *projects, *own, *last]))


def unread_paths(host: Host) -> list[Path]:
    """Files in the host's usual places that a variable, or its rule for folders, passes over."""
    above = (folder / name for folder in Folders().upwards for name in host.project_files)
    read = read_paths(host)
    return _existing(path for path in (*above, *_usual_files(host)) if path not in read)


def servers_in(host: Host, paths: Sequence[Path]) -> list[Server]:
    files = (ConfigFile.read(path, host.syntax) for path in paths)
    servers = [server for file in files for server in _servers_of(host, file)]

    def rank(server: Server) -> tuple[bool, bool, bool]:
        entry = server.entry
        only_adjusts = host.merges and not (entry.command_key in entry.transport or entry.url)
        return server.scope == "another project", server.scope != "local", only_adjusts

    return sorted(servers, key=rank)


def _wrapped_in_unread(host: Host) -> Iterator[Server]:
    for path in unread_paths(host):
        with contextlib.suppress(InputError):
            yield from (each for each in servers_in(host, [path]) if each.entry.is_wrapped)


def _usual_files(host: Host) -> list[Path]:
    return [*host.user_files(Folders(environ={}))]


def _existing(paths: Iterable[Path]) -> list[Path]:
    return [path for path in dict.fromkeys(paths) if os.path.isfile(path)]


def _named(servers: Sequence[Server], name: str, paths: Sequence[Path]) -> list[Server]:
    matches = [server for server in servers if server.name == name]
    if not matches:
        names = list(dict.fromkeys(server.name for server in servers))
        close = difflib.get_close_matches(name, names, 1)
        hint = f"did you mean {close[0]}?" if close else f"it has: {', '.join(names)}"
        raise InputError(
            f"there is no server {name} in {' or '.join(map(str, paths))}",
            hint if names else "it has no servers: add one in the host first",
        )
    visible = [server for server in matches if server.scope != "another project"]
    if not visible and len(matches) > 1:
        raise InputError(
            f"several projects have a server {name}",
            f"run this in one of them: {', '.join(str(server.project) for server in matches)}",
        )
    return visible or matches


def _servers_of(host: Host, file: ConfigFile) -> Iterator[Server]:
    for table, scope, project in _tables_in(host, file):
        for name, entry in file.table(table).items():
            keys = (*table, name)
            # opencode keeps its newer table of servers among the servers of its older one.
            is_table = keys in host.tables and "type" not in file.table(keys)
            if isinstance(name, str) and isinstance(entry, dict) and not is_table:
                yield Server(host, file, keys, scope, project)


def _tables_in(host: Host, file: ConfigFile) -> Iterator[tuple[tuple[str, ...], Scope, Path]]:
    project = _project_of(host, file.path)
    for table in host.tables:
        yield table, "project" if project else "user", project or Path.cwd()
    if host.local_scopes:
        # They are filed under the repository's root, or else the current folder.
        opened = (Path.cwd(), *Folders().repository[-1:])
        for folder in sorted(file.table((host.local_scopes,)), key=len, reverse=True):
            is_open = Path(os.path.realpath(folder)) in opened
            scope: Scope = "local" if is_open else "another project"
            yield (host.local_scopes, folder, *host.tables[0]), scope, Path(folder)


def _project_of(host: Host, path: Path) -> Path | None:
    if path in (*host.user_files(Folders()), *_usual_files(host)):
        return None
    depths = (name.count("/") for name in host.project_files if path.match(name))
    return next((path.parents[depth] for depth in depths), None)
