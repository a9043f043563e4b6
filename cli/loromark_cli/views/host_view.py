"""Prints a host's servers, and a change to one of them.

No argument, variable, header or URL path of a server is ever shown: any of them may be a secret.
"""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from loromark import InputError
from loromark.printable import counted, printable
from loromark_cli.host_choice import command_line
from loromark_cli.views.catalogue_view import heading
from loromark_server.hosts import wrapping
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.servers import Server

_PUBLIC_KEYS = ("type", "env_vars", "bearer_token_env_var")
_MAX_NAME_CHARACTERS = 80


def show_servers(servers: Sequence[Server], paths: Sequence[Path]) -> None:
    names = [printable(server.name, _MAX_NAME_CHARACTERS) for server in servers]
    width = max(map(len, names), default=0)
    for path in paths:
        print(printable(str(path)))
        rows = [(n, s) for n, s in zip(names, servers, strict=True) if s.file.path == path]
        for name, server in rows:
            place = f"  (only in {server.project})" if server.keys[0] == "projects" else ""
            print(f"  {name:<{width}}  {printable(_summary(server.entry) + place)}")
        if not rows:
            print("  no servers")


def show_change(verb: str, server: Server, entry: Table) -> None:
    heading(printable(f"{verb} {server.name} in {server.file.path}"))
    old, new = _fields(server.entry), _fields(entry)
    for sign, fields, other in (("-", old, new), ("+", new, old)):
        for key, text in fields.items():
            if other.get(key) != text:
                print(printable(f"  {sign} {key}: {text}"))


def _summary(entry: Table) -> str:
    try:
        wrapper = wrapping.wrapper_of(entry)
        command = wrapper.upstream if wrapper else wrapping.command_of(entry)
    except InputError as error:
        return f"cannot be wrapped: {error.fact}"
    url = wrapper.value("--url") if wrapper else wrapping.url_of(entry)
    what = _program(command[0]) if command else _origin(url) if url else ""
    return f"[wrapped] {what}".strip() if wrapper else what or "cannot be wrapped: no command"


def _fields(entry: Table) -> dict[str, str]:
    fields = {}
    for key, value in entry.items():
        if key in _PUBLIC_KEYS:
            fields[key] = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        elif isinstance(value, dict) and key != "command":
            fields[key] = ", ".join(f"{name}=…" for name in value)
        elif isinstance(value, str) and value == wrapping.url_of(entry):
            fields[key] = _origin(value)
    if wrapper := wrapping.wrapper_of(entry):
        fields |= {"command": wrapper.launcher[0], "args": _wrapper_arguments(wrapper)}
    elif command := wrapping.command_of(entry):
        fields |= {"command": _program(command[0]), "args": _arguments(command[1:]) or "(none)"}
    return fields


def _wrapper_arguments(wrapper: wrapping.Wrapper) -> str:
    words = [command_line(*wrapper.launcher[1:], "serve")]
    for flag, value in wrapper.options:
        if flag == "--header":
            words.append(f"{flag} '{value.partition(':')[0]}: …'")
        else:
            words.append(f"{flag} {_origin(value) if flag == '--url' else command_line(value)}")
    if wrapper.upstream:
        words += ["--", _program(wrapper.upstream[0]), _arguments(wrapper.upstream[1:])]
    return " ".join(words).strip()


def _arguments(words: Sequence[str]) -> str:
    return f"(its {counted(len(words), 'argument')})" if words else ""


def _program(command: str) -> str:
    """Some hosts take a whole command line here, of which only the first word is safe to show."""
    return command if os.path.isfile(command) else re.sub(r"(?s)[\s=].*", " …", command)


def _origin(url: str) -> str:
    found = re.match(r"\w+://[^/?#]*", url)
    if found is None or "@" in url:
        return "(its URL)"
    return url if found[0] == url else f"{found[0]}/…"
