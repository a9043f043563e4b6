"""Make a profile and a key for an MCP server.

  loromark init -- COMMAND...    a server that speaks on standard input and output
  loromark init --url URL        a server that speaks HTTP
  loromark init                  the profile's own upstream again

It chooses the lookups that questions ask for, without calling them. It then tries the
read-only tools that look neither private nor paid, and keeps the harmless calls as the
catalogue. Run again, it starts an epoch if anything has changed, and keeps the old ones.
"""

import argparse
import os
import re

from loromark import InputError
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_cli.commands.shared import marking
from loromark_cli.options import sign_in_choice, upstream_choice
from loromark_cli.views import catalogue_view, mark_view, output
from loromark_server import child
from loromark_server.hosts.launcher import command_line
from loromark_server.setup.marking import Marked, MarkOptions, open_store

TAKES_COMMAND = True


def configure(parser: argparse.ArgumentParser) -> None:
    upstream_choice.add_options(parser)
    marking.add_options(parser)
    sign_in_choice.configure(parser)


def run(args: argparse.Namespace) -> int:
    options = marking.options_of(args)
    upstream = upstream_choice.chosen(args, lambda: _last_upstream(options))
    # As the profile's upstream, that command would start itself without end.
    if re.search(r"\bloromark(_cli|\.exe)? serve\b", " ".join(upstream.command)):
        raise InputError("that command is loromark itself", "give the server's own command")
    sign_in = sign_in_choice.chosen(args)
    marked = marking.make_mark(options, upstream, sign_in=sign_in)
    if sign_in.auth:
        output.note(
            "note: the sign-in is not kept. `loromark serve --http PORT` passes on each client's "
            "own; on stdio, give `serve` a token with --header"
        )
    mark_view.show_sample(marked.mark)
    mark_view.show_saved(marked)
    mark_view.show_weaknesses(marked)
    _show_next_commands(marked, args)
    return 0


def _last_upstream(options: MarkOptions) -> Upstream:
    store = open_store(options)
    if store.profile is None or store.profile.upstream is None:
        raise InputError(
            "there is no upstream to wrap",
            "give its command after --, as in `loromark init -- python server.py`, or give --url",
        )
    return child.anchored(store.profile.upstream, store.profile_path)


def _show_next_commands(marked: Marked, args: argparse.Namespace) -> None:
    profile = loading.profile_path(args.profile)
    # These are spelt out, since a server started by `probe` inherits no LOROMARK_ variable.
    flags = [] if str(profile) == loading.PROFILE_NAME else ["--profile", str(profile)]
    expected_key = profile.parent / os.path.expanduser(marked.mark.profile.key or loading.KEY_NAME)
    moved = expected_key.resolve() != marked.key_path.resolve()
    key = ["--key", str(marked.key_path.absolute())] if moved else []
    upstream = ["--url", "URL"] if args.url else ["--", "COMMAND..."]
    tail = key if marked.mark.profile.upstream else [*key, *upstream]
    form = ["--carrier", "question"] if marked.mark.current.has_questions else []
    catalogue_view.heading("Next", gap=True)
    for purpose, words in (
        ("See it verify", ["probe", *flags, *key, "--", "loromark", "serve", *flags, *tail]),
        ("Run this in place of the server", ["serve", "--profile", str(profile.absolute()), *tail]),
        ("Make a probe; `probe --manual` judges the answer too", ["trigger", *flags, *key, *form]),
    ):
        print(f"  # {purpose}\n  {command_line('loromark', *words)}")
