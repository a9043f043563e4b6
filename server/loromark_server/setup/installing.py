"""What `install` and `uninstall` do: make a plan for one entry, get its mark, and apply it."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from loromark import InputError, Mark
from loromark.profile import Profile
from loromark.storage import loading
from loromark.storage.loading import PathLike
from loromark.storage.profile_reader import read_profile
from loromark_server.hosts import changes, launch, launcher, ledger, servers, wrapping
from loromark_server.hosts.entry import Entry
from loromark_server.hosts.hazards import hazards
from loromark_server.hosts.launch import Launch, MarkFiles
from loromark_server.hosts.servers import Selection, Server
from loromark_server.setup.cataloguing.paths import exposing, named_paths
from loromark_server.setup.marking import Marked, MarkOptions


class NamedMark(NamedTuple):
    """The files that the options and the environment name, or else ./loromark.toml."""

    profile: PathLike | None = None
    key: PathLike | None = None

    @property
    def has_profile(self) -> bool:
        return bool(self.profile or os.environ.get(loading.PROFILE_VARIABLE))

    @property
    def has_key(self) -> bool:
        return bool(self.key or os.environ.get(loading.KEY_VARIABLE, "").strip())

    @property
    def files(self) -> MarkFiles:
        key = loading.key_path(Path(), None, self.key) if self.has_key else None
        profile = Path(os.path.abspath(loading.profile_path(self.profile)))
        return MarkFiles(profile, key and Path(os.path.abspath(key)))


class Change(NamedTuple):
    server: Server  # As it is before.
    entry: Entry

    @property
    def is_empty(self) -> bool:
        return self.entry == self.server.entry

    def apply(self) -> tuple[Server, Path]:
        """Returns the changed server and the backup's path."""
        return changes.save(self.server, self.entry)


class Plan(NamedTuple):
    """Nothing has been started or written yet."""

    change: Change
    files: MarkFiles
    options: MarkOptions
    needs_survey: bool
    mark: Mark | None  # The one that exists, where the entry is to be pointed at it.
    notes: list[str]
    warnings: list[str]


def plan_install(selection: Selection, options: MarkOptions, *, refresh: bool = False) -> Plan:
    server, *hidden = servers.find(selection).servers
    notes = [f"the {each.scope} entry of this name in {each.file.path} is left" for each in hidden]
    files = _choose_files(NamedMark(options.profile, options.key), server, notes)
    change = Change(server, _planned_entry(server, files))
    needs_survey = refresh or not os.path.exists(files.profile) or _has_new_choices(options, files)
    if not needs_survey and (options.message or any(options.choices)):
        notes.append("the profile exists and stays as it is; --refresh starts a new epoch")
    mark: Mark | None = None
    warnings: list[str] = []
    if needs_survey or not change.is_empty:
        warnings += _short_lived(server, files)
    if not (needs_survey or change.is_empty):
        mark = loading.load(*files)
        mark.check_can_steer()
        warnings += _unsurveyed(server, files, mark)
    options = options._replace(profile=files.profile, key=files.key)
    return Plan(change, files, options, needs_survey, mark, notes, warnings)


def plan_uninstall(selection: Selection) -> Change | None:
    """None if no entry of that name is wrapped."""
    found = servers.find(selection, unread_too=True).servers
    server = next((each for each in found if each.entry.is_wrapped), None)
    return server and Change(server, changes.unwrapped(server))


def survey(plan: Plan, make_mark: Callable[[MarkOptions, Launch], Marked]) -> Marked:
    """Have the mark made from the unwrapped server, started with this shell's environment."""
    server = plan.change.server
    start = launch.launch_of(server, changes.unwrapped(server), from_shell=True)
    try:
        return make_mark(plan.options, start)
    except InputError as error:
        if not (start.upstream.url and re.search(r"\bHTTP 40[13]\b", error.fact)):
            raise
        if start.upstream.headers:  # The usual hint names --header, which `install` lacks.
            raise InputError(error.fact, f"correct the credential in {server.file.path}") from None
        raise InputError(
            f"{error.fact}; a host's OAuth sign-in does not work through loromark",
            wrapping.WITHOUT_SIGN_IN,
        ) from None


def host_warnings(server: Server) -> list[str]:
    """What `doctor` would say of the host's file, for when its checks are not run."""
    return [f"{server.file.path}: {fact}\nfix: {fix}" for fact, fix in hazards(server)]


def _choose_files(named: NamedMark, server: Server, notes: list[str]) -> MarkFiles:
    files, in_use = named.files, launch.mark_files(server)
    if named.has_key and files.key is None:
        raise InputError(
            f"${loading.KEY_VARIABLE} names no key file, and a host would not get a key held there",
            "unset it, or name the key's file with --key",
        )
    if in_use and os.path.isfile(in_use.profile):
        if not named.has_profile or in_use.profile == files.profile:
            return in_use._replace(key=files.key or in_use.key)
    elif not named.has_profile:
        if os.path.isfile(files.profile):
            if _was_made_for(files.profile, server):
                return files
            notes.append(
                f"{files.profile} names another server; to use it anyway, give it as --profile"
            )
        return files._replace(profile=ledger.default_profile(server))
    return files


def _was_made_for(profile: Path, server: Server) -> bool:
    """A profile that merely lies in the current folder may belong to another server."""

    def identity(command: list[str]) -> list[str]:
        return [os.path.basename(word) for word in command[:1]] + command[1:]

    upstream = _read(profile).upstream
    entry = changes.unwrapped(server)
    own = identity(entry.command) or entry.url
    return upstream is not None and own == (identity(list(upstream.command)) or upstream.url)


def _has_new_choices(options: MarkOptions, files: MarkFiles) -> bool:
    """A profile of the first scheme does not say what it was told, and is left as it is."""
    if not any(options.choices):
        return False
    profile = _read(files.profile)
    pairs = zip(options.choices, profile.choices, strict=True)
    return profile.epochs[-1].scheme > 1 and any({*given} - {*known} for given, known in pairs)


def _read(profile: Path) -> Profile:
    return read_profile(loading.profile_text(profile), str(profile))


def _planned_entry(server: Server, files: MarkFiles) -> Entry:
    wrapper = server.entry.wrapper
    starts = wrapper and launch.host_finds(server, wrapper.launcher[0])
    if starts and files == launch.mark_files(server):
        entry = changes.with_network(server, server.entry)
    else:
        entry = changes.wrapped(server, files.flags())
    if entry != server.entry:  # If it cannot be written, say so before a survey.
        server.file.with_table(server.keys, entry.table)
    return entry


def _short_lived(server: Server, files: MarkFiles) -> Iterator[str]:
    for path in filter(None, (Path(sys.prefix), *files)):
        if launcher.may_be_cleared(path, server.file.path):
            yield f"the server will need {path}, which is in a folder that may be cleared"


def _unsurveyed(server: Server, files: MarkFiles, mark: Mark) -> Iterator[str]:
    """Nothing is started for a mark that exists, so what a survey would find is only warned of."""
    entry = changes.unwrapped(server)
    key = loading.key_path(files.profile, mark.profile, files.key)
    if key and (folder := exposing(key, named_paths(entry.command, server.project, os.environ))):
        yield f"the server can read the key, which lies under {folder}: move the key"
    if not (entry.command or entry.headers or entry.bearer_variable):
        yield (
            f"if {server.host.title} signs in to {server.name} with OAuth, that will not work "
            "through loromark.\n`loromark doctor` tells whether the server answers without it."
        )
