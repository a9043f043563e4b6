"""Prints a host's servers, a change to one of them, and what to do next.

No argument, variable, header or URL path of a server is ever shown: any of them may be a secret.
"""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from loromark import InputError, Mark
from loromark.printable import counted, printable
from loromark.storage import loading
from loromark_cli.views import output
from loromark_cli.views.output import heading
from loromark_server.hosts.entry import Entry, Wrapper
from loromark_server.hosts.launch import MarkFiles
from loromark_server.hosts.launcher import command_line
from loromark_server.hosts.servers import Found, Server
from loromark_server.setup.checkup.interface import Result
from loromark_server.setup.installing import Change
from loromark_verifier.simulation import probes_needed

_PUBLIC_KEYS = ("type", "env_vars", "bearer_token_env_var")
_MAX_NAME_CHARACTERS = 80


def show_servers(found: Found, action: Literal["install", "uninstall"]) -> None:
    servers, paths = found
    names = [printable(server.name, _MAX_NAME_CHARACTERS) for server in servers]
    width = max(map(len, names), default=0)
    for path in paths:
        print(printable(str(path)))
        rows = [(n, s) for n, s in zip(names, servers, strict=True) if s.file.path == path]
        for name, server in rows:
            is_local = server.keys[0] == server.host.local_scopes
            place = f"  (only in {server.project})" if is_local else ""
            print(f"  {name:<{width}}  {printable(_summary(server.entry) + place)}")
        if not rows:
            print("  no servers")
    unwraps = action == "uninstall"
    fitting = (s for s in servers if s.entry.is_wrapped == unwraps)
    if example := next((s for s in fitting if not _summary(s.entry).startswith("cannot ")), None):
        print(f"\nTo {'unwrap' if unwraps else 'wrap'} one: {example.command_for(action)}")


def show_unchanged(reason: str) -> None:
    print(printable(f"{reason}. Nothing changed."))


def show_dry_run(verb: str, change: Change, profile_to_make: Path | None = None) -> None:
    _show_change(f"Would {verb}", change)
    survey = f"It would start the server to make {profile_to_make}. " if profile_to_make else ""
    print(printable(f"{survey}Nothing was written."))


def show_mark(mark: Mark, files: MarkFiles, server: Server) -> None:
    key = loading.key_path(files.profile, mark.profile, files.key)
    heading("The mark")
    print(printable(f"  profile  {files.profile}"), printable(f"  key      {key}"), sep="\n")
    print("           Back it up and keep it secret.")
    if mark.current.scheme == 1:
        refresh = server.command_for("install", "--refresh")
        print(f"It is older than questions. To add them: {refresh}")


def show_wrapped(change: Change, backup: Path) -> None:
    print()
    _show_change("Wrapped", change, backup)
    if change.server.scope == "project":
        print("  The entry now names paths on this machine, so think before you commit it.")
        print("  Do not commit the backup: it holds whatever secrets the file does.")


def show_unwrapped(change: Change, backup: Path) -> None:
    _show_change("Unwrapped", change, backup)
    print(f"The profile and the key are kept. Restart {change.server.host.title}.")


def show_failed_install(server: Server, gravest: Result) -> None:
    """These are the last words, and on standard error, so that nothing buries them."""
    sys.stdout.flush()
    output.show_error(
        f"{server.name} is wrapped, but FAILED its {gravest.check} check: {gravest.text}",
        f"mend that before you restart {server.host.title}, and run: "
        f"{server.command_for('doctor')}\n"
        f"or give the entry back: {server.command_for('uninstall')}",
    )


def show_next_steps(server: Server, files: MarkFiles, mark: Mark) -> None:
    steps = [("Check it at any time", server.command_for("doctor"))]
    restart, flags = f"Restart {server.host.title}, and", files.flags()
    if mark.current.has_questions:
        probe = command_line("loromark", "probe", "--manual", *flags)
        steps.append((f"{restart} see it verify through its chat", probe))
    else:
        count = probes_needed(mark)
        probes = "these probes, one at a time," if count > 1 else "this probe"
        trigger = command_line("loromark", "trigger", *flags, "--count", str(count))
        verify = command_line("loromark", "verify", *flags, "chat.txt")
        steps.append((f"{restart} paste {probes} into its chat", trigger))
        steps.append(("Save the conversation, with its tool calls, as chat.txt", verify))
    output.show_next(steps)


def _show_change(verb: str, change: Change, backup: Path | None = None) -> None:
    server = change.server
    heading(printable(f"{verb} {server.name} in {server.file.path}"))
    old, new = _fields(server.entry), _fields(change.entry)
    for sign, fields, other in (("-", old, new), ("+", new, old)):
        for key, text in fields.items():
            if other.get(key) != text:
                print(printable(f"  {sign} {key}: {text}"))
    if backup:
        print(printable(f"  The backup is {backup}"))


def _summary(entry: Entry) -> str:
    try:
        wrapper = entry.wrapper
        command = wrapper.upstream if wrapper else entry.command
    except InputError as error:
        return f"cannot be wrapped: {error.fact}"
    url = wrapper.value("--url") if wrapper else entry.url
    what = _program(command[0]) if command else _origin(url) if url else ""
    return f"[wrapped] {what}".strip() if wrapper else what or "cannot be wrapped: no command"


def _fields(entry: Entry) -> dict[str, str]:
    fields = {}
    for key, value in entry.transport.items():
        if key in _PUBLIC_KEYS:
            fields[key] = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
        elif isinstance(value, dict) and value:
            fields[key] = ", ".join(f"{name}=…" for name in value)
        elif isinstance(value, str) and value == entry.url:
            fields[key] = _origin(value)
    if wrapper := entry.wrapper:
        program, arguments = wrapper.launcher[0], _wrapper_arguments(wrapper)
    elif command := entry.command:
        program, arguments = _program(command[0]), _arguments(command[1:])
    else:
        return fields
    if entry.form.args is None:
        return fields | {entry.command_key: f"{program} {arguments}".strip()}
    return fields | {entry.command_key: program, entry.form.args: arguments or "(none)"}


def _wrapper_arguments(wrapper: Wrapper) -> str:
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
