"""Finds what to check: a profile's own upstream, or the entries that hosts start."""

import argparse
import functools
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from loromark import InputError, Mark, UnreachableError
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_cli import host_choice, host_mark, serve_entry
from loromark_cli.host_mark import MarkFiles
from loromark_cli.upstream_options import anchored
from loromark_cli.views import output
from loromark_server import child
from loromark_server.hosts import changes, launch, ledger, servers, wrapping
from loromark_server.hosts.launch import Launch
from loromark_server.hosts.servers import Server


class Launches(NamedTuple):
    direct: Launch
    wrapped: Launch


class Subject(NamedTuple):
    title: str
    files: MarkFiles
    launches: Callable[[Mark], Launches]
    started_as: str  # Ends the sentence "it starts ...".
    refresh: str  # The command that makes a new catalogue.


def find(args: argparse.Namespace) -> list[Subject]:
    if args.host is not None:
        return [of_entry(server, args) for server in _wrapped_in_host(args)]
    if args.config is not None:
        raise InputError("--config needs a host", "name it, as in `loromark doctor cursor`")
    files = host_mark.named_files(args)
    installed = [] if args.command else list(_installed(args))
    if installed and not host_mark.profile_is_named(args) and not os.path.exists(files.profile):
        return installed
    mark = loading.load(*files)
    subjects = [
        each for each in installed if each.files.profile.resolve() == files.profile.resolve()
    ]
    if args.command or mark.profile.upstream or not subjects:
        subjects.insert(0, _profile(files, tuple(args.command)))
    return subjects


def _wrapped_in_host(args: argparse.Namespace) -> list[Server]:
    if args.command:
        raise InputError("there are two things to check", "give either HOST or -- COMMAND...")
    found, _ = host_choice.find(args)
    named = found[:1] if args.server else found
    if wrapped := list(filter(host_choice.is_wrapped, named)):
        return wrapped
    if args.server:
        command = host_choice.command_for("install", found[0], args)
        raise InputError(f"{args.server} is not wrapped", f"run `{command}`")
    raise InputError("this host has no wrapped server", f"see `loromark install {args.host}`")


def _installed(args: argparse.Namespace) -> Iterator[Subject]:
    for host, path in ledger.edited_files():
        try:
            for server in filter(host_choice.is_wrapped, servers.find_servers(host, [path])):
                yield of_entry(server, args)
        except InputError as error:  # The file may have nothing to do with this profile.
            output.warn(f"not checked: {error.fact}")


def of_entry(server: Server, args: argparse.Namespace) -> Subject:
    wrapper = wrapping.wrapper_of(server.entry)
    assert wrapper is not None
    return Subject(
        f"{server.name} in {server.file.path}",
        MarkFiles(*launch.mark_files(server, wrapper)),
        functools.partial(_entry_launches, server, wrapper, args),
        f"as {server.host.title} would start it",
        host_choice.command_for("install", server, args, "--refresh"),
    )


def _entry_launches(
    server: Server, wrapper: wrapping.Wrapper, args: argparse.Namespace, mark: Mark
) -> Launches:
    if not launch.host_finds(server, wrapper.launcher[0]):
        raise UnreachableError(
            f"{server.host.title} would not find {wrapper.launcher[0]}",
            f"point the entry at this one: {host_choice.command_for('install', server, args)}",
        )
    wrapped = launch.launch_of(server, server.entry)
    if not (wrapper.upstream or wrapper.value("--url") or wrapper.value("--url-env")):
        return Launches(replace(wrapped, upstream=_own_upstream(mark)), wrapped)
    direct = launch.launch_of(server, changes.unwrapped(server))
    if wrapper.upstream:
        program = direct.upstream.command[0]
        serve_entry.extend_path(direct.env, program, wrapper.value("--fallback-path"))
    return Launches(direct, replace(wrapped, given=direct.given))


def _profile(files: MarkFiles, command: tuple[str, ...]) -> Subject:
    def launches(mark: Mark) -> Launches:
        serve = (sys.executable, "-P", "-m", "loromark_cli", "serve", *files.flags())
        direct = Upstream(command) if command else _own_upstream(mark)
        return Launches(
            Launch(direct, child.environment(), command[1:]),
            Launch(Upstream((*serve, "--", *command)), dict(os.environ), command[1:]),
        )

    refresh = host_choice.command_line("loromark", "init", *files.flags())
    refresh += " -- COMMAND..." if command else ""
    return Subject(str(files.profile), files, launches, "through `loromark serve`", refresh)


def _own_upstream(mark: Mark) -> Upstream:
    upstream = mark.profile.upstream
    if upstream is None:
        raise InputError(
            "the profile names no upstream, and no host is known to use it",
            "name one: `loromark doctor HOST SERVER`, or `loromark doctor -- COMMAND...`.\n"
            "A hook's mark has no server: give the agent a probe, and verify its trace",
        )
    assert mark.path is not None
    return anchored(upstream, mark.path)
