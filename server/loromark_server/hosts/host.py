"""What has to be known of a host. The defaults are what most hosts do."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from loromark_server.hosts.files.syntax import JSONC, Syntax


class Folders:
    """The places from which a host's files are reached, on one system."""

    def __init__(self, platform: str = sys.platform, environ: Mapping[str, str] = os.environ):
        self._environ = environ
        self.windows, self.macos = platform == "win32", platform == "darwin"
        self.home = Path.home()
        self.xdg = self.variable("XDG_CONFIG_HOME", self.home / ".config")
        self.roaming = self.variable("APPDATA", self.home / "AppData/Roaming")
        self.config = self.roaming if self.windows else self.xdg
        self.apps = self.home / "Library/Application Support" if self.macos else self.config
        self.for_all_users = Path("/Library/Application Support" if self.macos else "/etc")
        if self.windows:
            self.for_all_users = self.variable("PROGRAMDATA", Path("C:/ProgramData"))
        # These begin with the current folder.
        self.upwards = [Path.cwd(), *Path.cwd().parents]
        roots = (n for n, each in enumerate(self.upwards, 1) if os.path.exists(each / ".git"))
        self.repository = self.upwards[: next(roots, 0)]  # Empty outside one.

    def variable(self, name: str, default: Path) -> Path:
        """The path in an environment variable."""
        return next(iter(self.if_set(name)), default)

    def if_set(self, name: str) -> list[Path]:
        value = self._environ.get(name, "").strip()
        return [Path(os.path.abspath(value))] if value else []


class Form(NamedTuple):
    """The keys of an entry."""

    command: str = "command"
    args: str | None = "args"  # None: `command` is one list with the arguments.
    env: str = "env"  # The table of the command's variables.
    url: str = "url"  # A remote server's address.
    untyped_url: str | None = None  # The URL's usual key in an entry without `type`.
    headers: str = "headers"  # The table of a remote server's HTTP headers.
    # The values of an entry's `type`, where it has one: for a command, and for a URL.
    local_type: str = "stdio"
    remote_type: str = "http"
    # A table inside the entry that may hold all of these, and the command's key in it.
    nested: tuple[str, str] | None = None
    remote_only: tuple[str, ...] = ()  # Further keys that a local entry must not have.
    # A list of the names of variables that the host hands on if it has them.
    forwarded: str | None = None
    # Such a list for the host's own store of secrets. With it, the URL and the headers may name
    # the entry's variables as $X, and nothing else may.
    stored: str | None = None


# What people's editors put into a file, and strict parsers refuse.
Liberty = Literal["a byte-order mark", "comments", "trailing commas"]


class Host(NamedTuple):
    name: str
    title: str
    # In each of these the file that hides the others comes first.
    user_files: Callable[[Folders], Iterable[Path]]
    project_files: tuple[str, ...] = ()
    overriding_files: Callable[[Folders], Iterable[Path]] = lambda at: ()  # They hide a project's.
    # Where project files are looked for. An editor may have any folder above this one open.
    projects: Callable[[Folders], Sequence[Path]] = lambda at: at.upwards
    aliases: tuple[str, ...] = ()

    syntax: Syntax = JSONC  # Or TOML or YAML, from `files.syntax`.
    liberties: tuple[Liberty, ...] = ()  # Those that its parser accepts.
    tables: tuple[tuple[str, ...], ...] = (("mcpServers",),)  # The keys that lead to the servers.
    local_scopes: str | None = None  # A table in the user's file with more, for each project.
    merges: bool = False  # Entries of one name are laid over each other, key by key.
    form: Form = Form()

    # The variables that it expands in an entry. The name is in the last group that matched.
    variable: str | None = None
    reference: str | None = None  # How to write one of the environment, with %s for its name.
    expands_tilde: bool = False
    # What a server inherits: everything, only the basics and the shell's PATH, or not even that.
    inherits: Literal["everything", "path", "basics"] = "path"
    also_passes: tuple[str, ...] = ()
    withholds: str | None = None  # A pattern that is searched in NAME=VALUE.
    desktop: bool = True  # Started from a dock or a menu, so the shell's PATH may be missing.
