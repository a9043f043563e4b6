"""Works out what a host would start for an entry: its variables, environment and folder."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from loromark.errors import InputError
from loromark.files import MEBIBYTE, read_text
from loromark.network import NETWORK_VARIABLES
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_common import processes
from loromark_server.hosts import serving, wrapping
from loromark_server.hosts.entry import Entry
from loromark_server.hosts.host import Host
from loromark_server.hosts.servers import Server

# What a program gets on macOS and Linux when no shell has set it up.
DESKTOP_PATH = "/usr/local/bin:/opt/homebrew/bin:/usr/bin:/bin:/usr/sbin:/sbin"
_BASIC_VARIABLES = (
    *("HOME", "LANG", "LOGNAME", "PATH", "SHELL", "TERM", "TMPDIR", "USER"),
    *("APPDATA", "COMSPEC", "HOMEDRIVE", "HOMEPATH", "LOCALAPPDATA", "PATHEXT", "PROGRAMFILES"),
    *("SYSTEMDRIVE", "SYSTEMROOT", "TEMP", "USERNAME", "USERPROFILE"),
)
_ENV_LINE = r"(?m)^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*=[ \t]*(?:\"([^\"]*)\"|'([^']*)'|(\S*))"


class MarkFiles(NamedTuple):
    profile: Path
    key: Path | None  # None where the profile says where it is.

    def flags(self) -> list[str]:
        return ["--profile", str(self.profile), *(["--key", str(self.key)] if self.key else [])]


@dataclass(frozen=True, repr=False)
class Launch:
    upstream: Upstream
    env: dict[str, str]
    # What the entry hands to the server, any of which may be a secret.
    given: tuple[str, ...] = ()
    # The variables that the entry names and this shell lacks. The host may well have them.
    unset: tuple[str, ...] = ()


def launch_of(server: Server, entry: Entry, *, from_shell: bool = False) -> Launch:
    """Start `entry` in the server's place, with the host's environment or else the shell's."""
    own = dict(_own_variables(server, entry))
    env = (processes.environment() if from_shell else inherited(server.host, entry)) | own
    unset = _unset_variables(server, entry)
    if entry.command:
        words = tuple(expand(server, word) for word in entry.command)
        upstream = Upstream(words, _working_folder(server, entry))
        return Launch(upstream, env, (*words[1:], *own.values()), unset)

    def filled(text: str) -> str:
        return serving.fill(text, own) if entry.form.stored else expand(server, text)

    headers = {name: filled(value) for name, value in entry.headers.items()}
    headers |= {name: env[each] for name, each in entry.header_variables.items() if each in env}
    if entry.bearer_variable:
        headers["Authorization"] = f"Bearer ${{{entry.bearer_variable}}}"
    upstream = Upstream(url=filled(entry.url or ""), headers=headers)
    return Launch(upstream, env, (*headers.values(), *own.values()), unset)


def mark_files(server: Server) -> MarkFiles | None:
    """Those that the entry serves, if it is wrapped."""
    wrapper = server.entry.wrapper
    if wrapper is None:
        return None

    def located(path: object) -> Path:
        return server.project / os.path.expanduser(expand(server, str(path)))

    profile = wrapper.value("--profile") or server.entry.env.get(loading.PROFILE_VARIABLE)
    key = wrapper.value("--key")
    return MarkFiles(loading.profile_path(located(profile or ".")), located(key) if key else None)


def expand(server: Server, text: str) -> str:
    """Fill in the variables that this host knows. The result goes to a process, never a file."""
    if server.host.variable is not None:
        text = re.sub(server.host.variable, lambda found: _value(server, found), text)
    return os.path.expanduser(text) if server.host.expands_tilde else text


def network_variables_set() -> list[str]:
    # On Windows, `in os.environ` would find each name in both cases.
    in_shell = {name for name, value in os.environ.items() if value}
    return [name for name in NETWORK_VARIABLES if name in in_shell]


def host_finds(server: Server, program: str) -> bool:
    program = expand(server, program)
    if os.path.dirname(program):
        return shutil.which(server.project / program) is not None
    path = inherited(server.host, server.entry).get("PATH")
    return shutil.which(program, path=path) is not None


def folder_off_desktop_path(program: str) -> Path | None:
    """Where the shell finds a program that a desktop host may not."""
    found = shutil.which(program)
    if os.name == "nt" or found is None or shutil.which(program, path=DESKTOP_PATH):
        return None
    return Path(found).absolute().parent


def inherited(host: Host, entry: Entry) -> dict[str, str]:
    env = processes.environment()
    if host.withholds:
        env = {k: v for k, v in env.items() if not re.search(host.withholds, f"{k}={v}")}
    if host.inherits == "everything":
        return env
    names = [*_BASIC_VARIABLES, *host.also_passes, *entry.header_variables.values()]
    names += entry.names(host.form.forwarded)
    env = {name: value for name, value in env.items() if name in names}
    if host.inherits == "basics" and os.name != "nt":
        env["PATH"] = DESKTOP_PATH
    return env


def _own_variables(server: Server, entry: Entry) -> Iterator[tuple[str, str]]:
    if isinstance(env_file := entry.table.get("envFile"), str):
        path = server.project / expand(server, env_file)
        text = read_text(path, "envFile", MEBIBYTE, "create it, or take `envFile` out of the entry")
        yield from ((name, "".join(value)) for name, *value in re.findall(_ENV_LINE, text))
    for name in entry.names(entry.form.stored):
        if name.upper() in os.environ:
            yield name, os.environ[name.upper()]
    for name, value in entry.env.items():
        if isinstance(value, str):
            yield name, expand(server, value)
        elif value is not None:
            yield name, json.dumps(value, default=str)


def _working_folder(server: Server, entry: Entry) -> str:
    if not isinstance(cwd := entry.transport.get("cwd"), str):
        has_projects = server.host.inherits != "basics"
        return str(server.project) if has_projects else server.project.anchor
    folder = server.project / os.path.expanduser(expand(server, cwd))
    if not os.path.isdir(folder):
        raise InputError(
            f"{server.name} is to start in {folder}, and there is no such folder",
            f"correct `cwd` in {server.file.path}",
        )
    return str(folder)


def _places(server: Server) -> dict[str, str]:
    return {
        "workspaceFolder": str(server.project),
        "workspaceRoot": str(server.project),
        "workspaceFolderBasename": server.project.name,
        "userHome": str(Path.home()),
        "pathSeparator": os.sep,
        "/": os.sep,
    }


def _value(server: Server, found: re.Match[str]) -> str:
    name, has_default, default = found[found.lastindex or 0].partition(":-")
    if name in (places := _places(server)):
        return places[name]
    if name.startswith("file:"):
        path = server.file.path.parent / os.path.expanduser(name.removeprefix("file:"))
        return read_text(path, "file", MEBIBYTE, f"{server.name} needs it: create it").strip()
    variable = name.removeprefix("env:")
    if has_default:
        return os.environ.get(variable, default)
    if variable.isidentifier():
        # Hosts start the server all the same, and `${X}` may be meant for a shell that it runs.
        return os.environ.get(variable, found[0] if variable == name else "")
    variable = re.sub(r"\W", "_", variable).upper()  # Only the host can ask for ${input:api-key}.
    if variable not in os.environ:
        raise InputError(
            f"{server.name} needs a value for ${{{name}}} to start",
            f"set the environment variable {variable} for this one command; it is not saved",
        )
    return os.environ[variable]


def _unset_variables(server: Server, entry: Entry) -> tuple[str, ...]:
    """Gemini's bare `$X` is left out, since it may be a piece of a password."""
    named = {name.upper() for name in entry.names(entry.form.stored) if name not in entry.env}
    if server.host.variable is not None:
        text = json.dumps(entry.table, default=str)
        named |= set(re.findall(r"(?:\$\{|\{env:)(\w+)\}", text))
    known = (*os.environ, *_places(server), *wrapping.kept_variables(entry))
    return tuple(sorted(named.difference(known)))
