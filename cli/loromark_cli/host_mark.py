"""Chooses the mark that `install` puts around a host's server, and makes it if there is none."""

import argparse
import os
import re
import sys
from pathlib import Path
from typing import NamedTuple

from loromark import InputError, Mark
from loromark.storage import loading
from loromark.storage.profile_reader import read_profile
from loromark_cli import host_choice, marking
from loromark_cli.views import output
from loromark_server.hosts import changes, launch, launcher, ledger, wrapping
from loromark_server.hosts.servers import Server
from loromark_server.setup.cataloguing.paths import exposing, named_paths
from loromark_server.steering.decisions import check_can_steer


class MarkFiles(NamedTuple):
    profile: Path
    key: Path | None  # None where the profile says where it is.

    def flags(self) -> list[str]:
        return ["--profile", str(self.profile), *(["--key", str(self.key)] if self.key else [])]


def named_files(args: argparse.Namespace) -> MarkFiles:
    """Those of the options and the environment, or else ./loromark.toml."""
    key = args.key or os.environ.get(loading.KEY_VARIABLE, "").strip()
    key_path = loading.key_path(Path(), None, args.key) if key else None
    profile = Path(os.path.abspath(loading.profile_path(args.profile)))
    return MarkFiles(profile, key_path and Path(os.path.abspath(key_path)))


def profile_is_named(args: argparse.Namespace) -> bool:
    return bool(args.profile or os.environ.get(loading.PROFILE_VARIABLE))


def files_in_use(server: Server) -> MarkFiles | None:
    wrapper = wrapping.wrapper_of(server.entry)
    return None if wrapper is None else MarkFiles(*launch.mark_files(server, wrapper))


def choose_files(args: argparse.Namespace, server: Server) -> MarkFiles:
    named, in_use = named_files(args), files_in_use(server)
    if named.key is None and os.environ.get(loading.KEY_VARIABLE, "").strip():
        raise InputError(
            f"${loading.KEY_VARIABLE} names no key file, and a host would not get a key held there",
            "unset it, or name the key's file with --key",
        )
    if in_use and os.path.isfile(in_use.profile):
        if not profile_is_named(args) or in_use.profile == named.profile:
            return in_use._replace(key=named.key or in_use.key)
    elif not profile_is_named(args) and not _was_made_for(named.profile, server):
        return named._replace(profile=ledger.default_profile(server))
    return named


def make(args: argparse.Namespace, server: Server, files: MarkFiles) -> Mark:
    start = launch.launch_of(server, changes.unwrapped(server), from_shell=True)
    if start.unset:
        output.warn(
            f"{server.name} starts without {', '.join(start.unset)}, which this shell lacks.\n"
            "Set what it needs for this one command; nothing is saved."
        )
    options = marking.options_of(args)._replace(profile=files.profile, key=files.key)
    try:
        with host_choice.hiding_secrets(start):
            return marking.make_mark(
                options, start.upstream, environment=start.env, store_upstream=False
            ).mark
    except InputError as error:
        if not (start.upstream.url and re.search(r"\bHTTP 40[13]\b", error.fact)):
            raise
        if start.upstream.headers:  # The usual hint names --header, which `install` lacks.
            raise InputError(error.fact, f"correct the credential in {server.file.path}") from None
        raise InputError(
            f"{error.fact}; a host's OAuth sign-in does not work through loromark",
            wrapping.WITHOUT_SIGN_IN,
        ) from None


def reuse(args: argparse.Namespace, server: Server, files: MarkFiles) -> Mark:
    """Open an existing mark. Nothing is started, so what a survey would find is only warned of."""
    mark = loading.load(*files)
    check_can_steer(mark)
    if args.message or args.allow or args.deny or args.arg:
        output.note("note: the profile exists and stays as it is; --refresh starts a new epoch")
    entry = changes.unwrapped(server)
    command = wrapping.command_of(entry)
    key = loading.key_path(files.profile, mark.profile, files.key)
    if key and (folder := exposing(key, named_paths(command, server.project, os.environ))):
        output.warn(f"the server can read the key, which lies under {folder}: move the key")
    has_token = wrapping.headers_of(server.host, entry) or entry.get("bearer_token_env_var")
    if not command and not has_token:
        output.warn(
            f"if {server.host.title} signs in to {server.name} with OAuth, that will not work "
            "through loromark.\n`loromark doctor` tells whether the server answers without it."
        )
    return mark


def warn_if_short_lived(server: Server, files: MarkFiles) -> None:
    for path in filter(None, (Path(sys.prefix), *files)):
        if launcher.may_be_cleared(path, server.file.path):
            output.warn(f"the server will need {path}, which is in a folder that may be cleared")


def _was_made_for(profile: Path, server: Server) -> bool:
    """A profile that merely lies in the current folder may belong to another server."""
    if not os.path.isfile(profile):
        return False
    upstream = read_profile(loading.profile_text(profile), str(profile)).upstream
    entry = changes.unwrapped(server)
    own = _identity(wrapping.command_of(entry)) or wrapping.url_of(entry)
    if upstream is not None and own == (_identity(list(upstream.command)) or upstream.url):
        return True
    output.note(f"note: {profile} names another server; to use it anyway, give it as --profile")
    return False


def _identity(command: list[str]) -> list[str]:
    return [os.path.basename(word) for word in command[:1]] + command[1:]
