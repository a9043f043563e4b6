"""Finds the servers that a host would see from the current folder."""

import difflib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from loromark.errors import InputError
from loromark_server.hosts.files.config_file import ConfigFile
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.known import Host, user_files

# In the order in which one hides another of the same name.
Scope = Literal["local", "project", "user", "another project"]
_SCOPES: tuple[Scope, ...] = ("local", "project", "user", "another project")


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
    def entry(self) -> Table:
        return self.file.table(self.keys)


def config_paths(host: Host, config: str | None) -> list[Path]:
    """The named file, or else those of the host's that exist, nearest first."""
    if config is not None:
        return [Path(os.path.abspath(os.path.expanduser(config)))]
    own = user_files(host)
    folders = (Path.cwd(), *Path.cwd().parents)
    nearby = (folder / name for folder in folders for name in host.project_files)
    places = [*(path for path in nearby if path not in own), *own]
    if paths := [path for path in places if os.path.isfile(path)]:
        return paths
    looked_at = ", ".join(map(str, (*host.project_files, *own)))
    raise InputError(
        f"found no configuration of {host.title} (looked for {looked_at})",
        f"add a server in {host.title} first, or name the file with --config",
    )


def find_servers(host: Host, paths: Sequence[Path]) -> list[Server]:
    files = (ConfigFile.read(path, host.syntax) for path in paths)
    servers = [server for file in files for server in _servers_in(host, file)]
    return sorted(servers, key=lambda server: _SCOPES.index(server.scope))


def named(servers: Sequence[Server], name: str, paths: Sequence[Path]) -> list[Server]:
    """The servers with this name. The one that the host uses comes first."""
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


def _servers_in(host: Host, file: ConfigFile) -> Iterator[Server]:
    for table, scope, project in _tables_in(host, file):
        for name, entry in file.table(table).items():
            if isinstance(entry, dict):
                yield Server(host, file, (*table, name), scope, project)


def _tables_in(host: Host, file: ConfigFile) -> Iterator[tuple[tuple[str, ...], Scope, Path]]:
    project = _project_of(host, file.path)
    for table in host.tables:
        yield table, "project" if project else "user", project or Path.cwd()
    if host.name == "claude-code":
        for folder in sorted(file.table(("projects",)), key=len, reverse=True):
            scope: Scope = "local" if _is_open(Path(folder)) else "another project"
            yield ("projects", folder, "mcpServers"), scope, Path(folder)


def _project_of(host: Host, path: Path) -> Path | None:
    if path in user_files(host):
        return None
    depths = (name.count("/") for name in host.project_files if path.match(name))
    return next((path.parents[depth] for depth in depths), None)


def _is_open(project: Path) -> bool:
    """Claude Code files local servers under the repository's root, or else the current folder."""
    here = Path.cwd()
    root = next((each for each in (here, *here.parents) if os.path.exists(each / ".git")), here)
    return Path(os.path.realpath(project)) in (here, root)
