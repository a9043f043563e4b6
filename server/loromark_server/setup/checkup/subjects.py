"""Finds what to check: a profile's own upstream, or the entries that hosts start."""

import functools
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from loromark import InputError, Mark, UnreachableError
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_common import processes
from loromark_server import child
from loromark_server.hosts import changes, launch, ledger, servers, serving, wrapping
from loromark_server.hosts.entry import Wrapper
from loromark_server.hosts.launch import Launch, MarkFiles
from loromark_server.hosts.launcher import command_line
from loromark_server.hosts.servers import Selection, Server
from loromark_server.setup.checkup import stand_in
from loromark_server.setup.installing import NamedMark
from loromark_server.sightings import ORIGIN_VARIABLE

_STAND_IN = ("--", sys.executable, "-I", "-S", stand_in.__file__)


class Launches(NamedTuple):
    direct: Launch
    wrapped: Launch
    rehearsal: Launch  # The same loromark, with a stand-in for the server.


class Subject(NamedTuple):
    title: str
    files: MarkFiles
    launches: Callable[[Mark], Launches]
    started_as: str  # Ends the sentence "it starts ...".
    refresh: Callable[..., str]  # The command that chooses the tools again, with more options.
    server: Server | None = None


class Subjects(NamedTuple):
    found: list[Subject]
    warnings: Sequence[str] = ()


def in_host(selection: Selection) -> Subjects:
    found, _ = servers.find(selection, unread_too=True)
    wrapped = [server for server in found if server.entry.is_wrapped]
    if wrapped:
        return Subjects([of_entry(each) for each in (wrapped[:1] if selection.server else wrapped)])
    if selection.server:
        command = found[0].command_for("install")
        raise InputError(f"{selection.server} is not wrapped", f"run `{command}`")
    raise InputError(
        "this host has no wrapped server", f"see `loromark install {selection.host.name}`"
    )


def of_mark(named: NamedMark, command: Sequence[str] = ()) -> Subjects:
    """With no profile named or here, all that `install` wrapped."""
    files = named.files
    installed, warnings = Subjects([]) if command else _installed()
    if installed and not named.has_profile and not os.path.exists(files.profile):
        return Subjects(installed, warnings)
    mark = loading.load(*files)
    found = [each for each in installed if each.files.profile.resolve() == files.profile.resolve()]
    if command or mark.profile.upstream or not found:
        found.insert(0, _of_profile(files, tuple(command)))
    return Subjects(found, warnings)


def of_entry(server: Server) -> Subject:
    wrapper, files = server.entry.wrapper, launch.mark_files(server)
    assert wrapper is not None
    assert files is not None
    return Subject(
        f"{server.name} in {server.file.path}",
        files,
        functools.partial(_entry_launches, server, wrapper),
        f"as {server.host.title} would start it",
        functools.partial(server.command_for, "install", "--refresh"),
        server,
    )


def _installed() -> Subjects:
    found, warnings = [], []
    for host, path in ledger.edited_files():
        try:
            found += [of_entry(s) for s in servers.servers_in(host, [path]) if s.entry.is_wrapped]
        except InputError as error:  # The file may have nothing to do with this profile.
            warnings.append(f"not checked: {error.fact}")
    return Subjects(found, warnings)


def _entry_launches(server: Server, wrapper: Wrapper, mark: Mark) -> Launches:
    if not launch.host_finds(server, wrapper.launcher[0]):
        raise UnreachableError(
            f"{server.host.title} would not find {wrapper.launcher[0]}",
            f"point the entry at this one: {server.command_for('install')}",
        )
    wrapped = launch.launch_of(server, server.entry)
    serve = [launch.expand(server, word) for word in wrapping.serve_words(wrapper)]
    if not (wrapper.upstream or wrapper.is_remote):
        return _launches(replace(wrapped, upstream=_own_upstream(mark)), wrapped, serve)
    direct = launch.launch_of(server, changes.unwrapped(server))
    if wrapper.upstream:
        program = direct.upstream.command[0]
        serving.extend_path(direct.env, program, wrapper.value("--fallback-path"))
    return _launches(direct, replace(wrapped, given=direct.given), serve)


def _of_profile(files: MarkFiles, command: tuple[str, ...]) -> Subject:
    def launches(mark: Mark) -> Launches:
        serve = (sys.executable, "-P", "-m", "loromark_cli", "serve", *files.flags())
        direct = Upstream(command) if command else _own_upstream(mark)
        return _launches(
            Launch(direct, processes.environment(), command[1:]),
            Launch(Upstream((*serve, "--", *command)), dict(os.environ), command[1:]),
            serve,
        )

    def refresh(*more: str) -> str:
        words = command_line("loromark", "init", *files.flags(), *more)
        return f"{words} -- COMMAND..." if command else words

    return Subject(str(files.profile), files, launches, "through `loromark serve`", refresh)


def _launches(direct: Launch, wrapped: Launch, serve: Sequence[str]) -> Launches:
    wrapped = replace(wrapped, env={**wrapped.env, ORIGIN_VARIABLE: "doctor"})
    rehearsal = replace(wrapped, upstream=wrapped.upstream._replace(command=(*serve, *_STAND_IN)))
    return Launches(direct, wrapped, rehearsal)


def _own_upstream(mark: Mark) -> Upstream:
    upstream = mark.profile.upstream
    if upstream is None:
        raise InputError(
            "the profile names no upstream, and no host is known to use it",
            "name one: `loromark doctor HOST SERVER`, or `loromark doctor -- COMMAND...`.\n"
            "A hook's mark has no server: give the agent a probe, and verify its trace",
        )
    assert mark.path is not None
    return child.anchored(upstream, mark.path)
