"""Works out what a host would start for an entry: its variables, environment and folder."""

import json
import os
import re
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from loromark.errors import InputError
from loromark.files import MEBIBYTE, read_text
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_server.hosts import wrapping
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.servers import Server

# What a program gets on macOS and Linux when no shell has set it up.
DESKTOP_PATH = "/usr/local/bin:/opt/homebrew/bin:/usr/bin:/bin:/usr/sbin:/sbin"
_BASIC_VARIABLES = (
    *("HOME", "LANG", "LOGNAME", "PATH", "SHELL", "TERM", "TMPDIR", "USER"),
    *("APPDATA", "COMSPEC", "HOMEDRIVE", "HOMEPATH", "LOCALAPPDATA", "PATHEXT", "PROGRAMFILES"),
    *("SYSTEMDRIVE", "SYSTEMROOT", "TEMP", "USERNAME", "USERPROFILE"),
)
_ENV_LINE = r"(?m)^[ \t]*(?:export[ \t]+)?(\w+)[ \t]*=[ \t]*(?:\"([^\"]*)\"|'([^']*)'|(\S*))"


@dataclass(frozen=True, repr=False)
class Launch:
    upstream: Upstream
    env: dict[str, str]
    # What the entry hands to the server, any of which may be a secret.
    given: tuple[str, ...] = ()
    # The variables that the entry names and this shell lacks. The host may well have them.
    unset: tuple[str, ...] = ()


def launch_of(server: Server, entry: Table, *, from_shell: bool = False) -> Launch:
    """Start `entry` in the server's place, with the host's environment or else the shell's."""
    own = dict(_own_variables(server, entry))
    env = _inherited(server, entry, from_shell) | own
    unset = _unset_variables(server, entry)
    if command := wrapping.command_of(entry):
        words = tuple(expand(server, word) for word in command)
        upstream = Upstream(words, _working_folder(server, entry))
        return Launch(upstream, env, (*words[1:], *own.values()), unset)
    headers = {
        name: expand(server, v) for name, v in wrapping.headers_of(server.host, entry).items()
    }
    headers |= {name: env[v] for name, v in wrapping.header_variables(entry).items() if v in env}
    if token := entry.get("bearer_token_env_var"):
        headers["Authorization"] = f"Bearer ${{{token}}}"
    url = expand(server, wrapping.url_of(entry) or "")
    return Launch(Upstream(url=url, headers=headers), env, tuple(headers.values()), unset)


def mark_files(server: Server, wrapper: wrapping.Wrapper) -> tuple[Path, Path | None]:
    """The profile that a wrapped entry serves, and the key if it names one."""
    env = wrapping.process_table(server.entry).get("env")
    env = env if isinstance(env, dict) else {}

    def located(path: object) -> Path:
        return server.project / os.path.expanduser(expand(server, str(path)))

    profile = wrapper.value("--profile") or env.get(loading.PROFILE_VARIABLE)
    key = wrapper.value("--key")
    return loading.profile_path(located(profile or ".")), located(key) if key else None


def expand(server: Server, text: str) -> str:
    """Fill in the variables that this host knows. The result goes to a process, never a file."""
    if server.host.variable is None:
        return text
    return re.sub(server.host.variable, lambda found: _value(server, found), text)


def host_finds(server: Server, program: str) -> bool:
    program = expand(server, program)
    if os.path.dirname(program):
        return shutil.which(server.project / program) is not None
    path = _inherited(server, server.entry, from_shell=False).get("PATH")
    return shutil.which(program, path=path) is not None


def folder_off_desktop_path(program: str) -> Path | None:
    """Where the shell finds a program that a desktop host may not."""
    found = shutil.which(program)
    if os.name == "nt" or found is None or shutil.which(program, path=DESKTOP_PATH):
        return None
    return Path(found).absolute().parent


def _inherited(server: Server, entry: Table, from_shell: bool) -> dict[str, str]:
    if from_shell or server.host.inherits == "everything":
        return {k: v for k, v in os.environ.items() if not k.startswith("LOROMARK_")}
    forwarded = entry.get("env_vars")
    names = [*_BASIC_VARIABLES, *wrapping.header_variables(entry).values()]
    names += forwarded if isinstance(forwarded, list) else []
    env = {name: value for name, value in os.environ.items() if name in names}
    if server.host.inherits == "basics" and os.name != "nt":
        env["PATH"] = DESKTOP_PATH
    return env


def _own_variables(server: Server, entry: Table) -> Iterator[tuple[str, str]]:
    if isinstance(env_file := entry.get("envFile"), str):
        path = server.project / expand(server, env_file)
        text = read_text(path, "envFile", MEBIBYTE, "create it, or take `envFile` out of the entry")
        yield from ((name, "".join(value)) for name, *value in re.findall(_ENV_LINE, text))
    env = wrapping.process_table(entry).get("env")
    for name, value in env.items() if isinstance(env, dict) else ():
        if value is not None:
            yield (
                name,
                expand(server, value) if isinstance(value, str) else json.dumps(value, default=str),
            )


def _working_folder(server: Server, entry: Table) -> str:
    if not isinstance(cwd := entry.get("cwd"), str):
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
        path = Path(os.path.expanduser(name.removeprefix("file:")))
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


def _unset_variables(server: Server, entry: Table) -> tuple[str, ...]:
    """Gemini's bare `$X` is left out, since it may be a piece of a password."""
    if server.host.variable is None:
        return ()
    named = re.findall(r"\$\{(?:env:)?(\w+)\}", json.dumps(entry, default=str))
    return tuple(sorted(set(named) - os.environ.keys() - _places(server).keys()))
