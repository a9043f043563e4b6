"""Surveys an upstream and saves a mark for it: the work of `init`, which `install` shares."""

from __future__ import annotations

import argparse
import contextlib
import datetime
import os
import re
import sys
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import anyio

from loromark import InputError, Mark
from loromark.credentials import expand_headers, names_a_variable
from loromark.printable import counted, printable
from loromark.profile import Upstream
from loromark.scheme.catalogue import MIN_BEHAVIORS
from loromark.scheme.epoch import DEFAULT_REPEATS, Epoch, check_message
from loromark.storage import loading
from loromark.storage.profile_reader import read_profile
from loromark.storage.store import Store, editing, keep_out_of_git
from loromark_cli.key_placement import safe_key_path, with_safe_sightings
from loromark_cli.surveying import survey_upstream
from loromark_cli.views import catalogue_view, output
from loromark_server.setup.cataloguing.advice import remedies
from loromark_server.setup.cataloguing.leaks import Private, opening_lines
from loromark_server.setup.cataloguing.lookup import choose_lookup
from loromark_server.setup.cataloguing.paths import named_paths
from loromark_server.setup.cataloguing.plan import plan
from loromark_server.setup.cataloguing.survey import Finding, Survey, catalogue_of
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_verifier.targets.redaction import command_secrets, request_secrets

_DESCRIPTION_CHARACTERS = 120
_BARE_TOKEN = re.compile(r"[\w-]*(?=[A-Za-z]*[0-9])(?=[0-9]*[A-Za-z])[A-Za-z0-9]{20}[\w-]*")
# What follows a flag such as --auth or --max-tokens is not always a credential.
_PLAIN_SETTING = re.compile(r"(?i)|-.*|none|true|false|on|off|[0-9]{1,5}")


class Marked(NamedTuple):
    mark: Mark
    key_path: Path
    findings: list[Finding]


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the message and the catalogue")
    group.add_argument(
        "--message",
        metavar="TEXT",
        help="what a verdict reads back, 64 bytes at most (default: the last one, or '(c)YEAR')",
    )
    for flag, text in (
        ("--allow", "try this tool although it is not marked read-only, or shows file contents"),
        ("--deny", "never call this tool"),
    ):
        group.add_argument(flag, action="append", default=[], metavar="TOOL", help=text)
    group.add_argument(
        "--arg",
        action="append",
        default=[],
        type=_name_and_value,
        metavar="NAME=VALUE",
        help="a value for every argument of this name, or TOOL.NAME for one; repeat for several",
    )


def make_mark(
    args: argparse.Namespace,
    upstream: Upstream,
    *,
    environment: Mapping[str, str] | None = None,
    store_upstream: bool = True,
) -> Marked:
    """Try the upstream's tools, print the choice, and save it as a new epoch.

    `args` holds the options of `add_options`, with `profile` and `key`. A command starts in
    `upstream.cwd`, with `environment` or else ours. Neither it nor a URL is printed.
    """
    environment = os.environ if environment is None else environment
    readable = named_paths(upstream.command, Path(upstream.cwd or "."), environment)
    # All that can be refused is refused before the upstream starts.
    if args.message is not None:
        check_message(args.message)
    before = open_store(args)
    safe_key_path(before, readable, chosen_by_owner=_key_is_named(args))

    if sys.stderr.isatty():
        output.note("Trying the upstream's read-only tools...\n")
    findings = _survey(args, upstream, environment, readable, before)
    catalogue_view.show_choice(findings)
    _require_enough(findings)
    settings = {"upstream": _storable(upstream, before.profile_path)} if store_upstream else {}
    return _save(args, findings, readable, settings)


def open_store(args: argparse.Namespace) -> Store:
    """The mark's files as they are now, unlocked and so only for reading."""
    path = loading.profile_path(args.profile)
    settings = read_profile(loading.profile_text(path), str(path)) if path.exists() else None
    key_path = loading.key_path(path, settings, args.key)
    if key_path is None:
        raise InputError(
            f"${loading.KEY_VARIABLE} names no key file, and a key held there cannot be changed",
            "unset it, or name the key's file with --key",
        )
    if key_path.resolve() == path.resolve():
        raise InputError(f"{path} cannot be both the profile and the key", "change --key")
    return Store(path, key_path)


def _survey(
    args: argparse.Namespace,
    upstream: Upstream,
    environment: Mapping[str, str],
    readable: Sequence[Path],
    store: Store,
) -> list[Finding]:
    folders = [str(path) for path in readable if os.path.isdir(path)]
    secrets = [*_credentials(upstream), *([store.keys.master.hex()] if store.keys.master else [])]
    if upstream.url:
        secrets += request_secrets(upstream.url, expand_headers(upstream.headers))
    inherited = {k: v for k, v in environment.items() if not k.startswith("LOROMARK_")}
    private = Private(inherited, secrets, opening_lines(folders), folders)
    wishes = Wishes(args.allow, args.deny, args.arg)
    return anyio.run(
        survey_upstream,
        upstream,
        inherited,
        lambda tools: Survey(plan(tools, wishes, folders), private),
    )


def _require_enough(findings: Sequence[Finding]) -> None:
    if not findings:
        raise InputError("the upstream lists no tools", "wrap a server that has some")
    count = len(catalogue_of(findings))
    if count >= MIN_BEHAVIORS:
        return
    hint = "add a quick, read-only tool to the server, or name a harmless one with --allow TOOL"
    if helpful := remedies(findings):
        hint = "run it again with one or more of these:\n" + catalogue_view.remedy_lines(helpful)
    raise InputError(
        f"found {counted(count, 'harmless behavior')}, and a mark needs {MIN_BEHAVIORS}; "
        "nothing was written",
        hint,
    )


def _save(
    args: argparse.Namespace,
    findings: list[Finding],
    readable: Sequence[Path],
    settings: dict[str, Any],
) -> Marked:
    with editing(args.profile, args.key) as store:
        old_key = store.key_path
        store.key_path = safe_key_path(store, readable, chosen_by_owner=_key_is_named(args))
        if store.key_path != old_key:
            settings["key"] = str(store.key_path)
        steering = with_safe_sightings(store, readable)
        draft = _draft(findings, args.message, store.profile and store.mark.current)
        mark = store.start_epoch(draft, steering=steering, **settings)
        if store.key_path != old_key:
            _clear_away(old_key, store.key_path)
    keep_out_of_git(store.key_path)
    return Marked(mark, store.key_path, findings)


def _draft(findings: Sequence[Finding], message: str | None, last: Epoch | None) -> Epoch:
    tools = [finding.plan.tool for finding in findings if finding.kept]
    descriptions = {
        tool.name: printable(
            textwrap.shorten(tool.summary, _DESCRIPTION_CHARACTERS, placeholder="…")
        )
        for tool in tools
        if tool.summary
    }
    message = message or (last.message if last else _default_message())
    repeats = last.repeats if last else DEFAULT_REPEATS
    return Epoch(1, message, catalogue_of(findings), repeats, descriptions, choose_lookup(tools))


def _default_message() -> str:
    # Seven bytes are read in two or three probes, and do not fall into step with eight-step
    # routes, where a suspect that always cuts the same step would hide the same bits.
    return f"(c){datetime.date.today().year}"


def _clear_away(old_key: Path, new_key: Path) -> None:
    """Only once the new key and the profile that names it are safely written."""
    with contextlib.suppress(OSError):
        os.unlink(f"{os.path.realpath(old_key)}.lock")
    try:
        old_key.unlink()
    except FileNotFoundError:
        output.note(
            "note: the upstream can read the profile's folder, so the key is kept elsewhere"
        )
    except OSError as error:
        output.warn(f"delete {old_key}, which the upstream can read ({error.strerror})")
    else:
        output.warn(f"the upstream can read {old_key}, so the key was moved to {new_key}")


def _key_is_named(args: argparse.Namespace) -> bool:
    return args.key is not None or bool(os.environ.get(loading.KEY_VARIABLE, "").strip())


def _credentials(upstream: Upstream) -> list[str]:
    """Those written out in the command or the URL."""
    found = [*command_secrets(upstream.command, {}), *request_secrets(upstream.url or "", {})]
    found += filter(_BARE_TOKEN.fullmatch, upstream.command)
    return [
        text
        for text in found
        if not (_PLAIN_SETTING.fullmatch(text) or names_a_variable(text) or os.path.exists(text))
    ]


def _storable(upstream: Upstream, profile: Path) -> Upstream | None:
    """The upstream as the profile may hold it, which is without any credential."""
    if _credentials(upstream):
        what = "URL" if upstream.url else "command"
        output.warn(f"the {what} seems to hold a credential, so the profile does not store it")
        return None
    if upstream.url is None:
        cwd = Path(upstream.cwd or ".").resolve()
        return upstream._replace(cwd="." if cwd == profile.parent.resolve() else str(cwd))
    headers = {name: value for name, value in upstream.headers.items() if names_a_variable(value)}
    for name in upstream.headers.keys() - headers.keys():
        output.warn(
            f"the profile does not store the header {name}, whose value may be a credential.\n"
            f"Give it to `loromark serve`, or write it as --header '{name}: ${{VARIABLE}}'"
        )
    return upstream._replace(headers=headers)


def _name_and_value(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError("must be NAME=VALUE, as in --arg timezone=UTC")
    return name, value
