"""Make a profile and a key for an MCP server.

  loromark init -- COMMAND...    a server that speaks on standard input and output
  loromark init --url URL        a server that speaks HTTP
  loromark init                  the profile's own upstream again

It calls the server's read-only tools, and keeps the quick and harmless calls as the
catalogue. Run again, it starts a new epoch and keeps the old ones.
"""

import argparse
import os
import re
import shlex

from loromark import InputError
from loromark.printable import counted, printable
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_cli import marking, upstream_options
from loromark_cli.views import catalogue_view
from loromark_server.setup.cataloguing.advice import remedies
from loromark_server.setup.cataloguing.survey import ENOUGH
from loromark_verifier.simulation import probes_needed

TAKES_COMMAND = True


def configure(parser: argparse.ArgumentParser) -> None:
    upstream_options.add_options(parser)
    marking.add_options(parser)


def run(args: argparse.Namespace) -> int:
    upstream = upstream_options.chosen(args, lambda: _last_upstream(args))
    # As the profile's upstream, that command would start itself without end.
    if re.search(r"\bloromark(_cli|\.exe)? serve\b", " ".join(upstream.command)):
        raise InputError("that command is loromark itself", "give the server's own command")
    marked = marking.make_mark(args, upstream)
    _show_mark(marked)
    _show_weaknesses(marked)
    _show_next_commands(marked, args)
    return 0


def _last_upstream(args: argparse.Namespace) -> Upstream:
    store = marking.open_store(args)
    if store.profile is None or store.profile.upstream is None:
        raise InputError(
            "there is no upstream to wrap",
            "give its command after --, as in `loromark init -- python server.py`, or give --url",
        )
    return upstream_options.anchored(store.profile.upstream, store.profile_path)


def _show_mark(marked: marking.Marked) -> None:
    mark = marked.mark
    catalogue_view.heading(f"Saved epoch {mark.current.number}", gap=True)
    steps = counted(mark.profile.probing.steps, "call")
    for label, text in (
        ("message", mark.message),
        ("profile", f"{mark.path}"),
        ("key", f"{marked.key_path.absolute()}"),
        ("", "Back it up and keep it secret. Git ignores it."),
        ("verdict", f"takes {counted(probes_needed(mark), 'probe')} of {steps}"),
    ):
        print(f"  {label:<8} {printable(text)}")
    if len(mark.epochs) > 1:
        print("Earlier epochs still verify. Restart the server, and export again any deployed key.")


def _show_weaknesses(marked: marking.Marked) -> None:
    mark = marked.mark
    if len({behavior.tool for behavior in mark.catalogue}) == 1:
        print("\nWith a single tool, a suspect that hides arguments shows no evidence.")
    if mark.current.lookup is None:
        print(
            "\nNo chosen tool takes free text, so a model has nowhere to put a probe's identifier."
            "\nAn agent then needs a harness hook, or must pass the forensic context."
        )
    if len(mark.catalogue) < ENOUGH and (helpful := remedies(marked.findings)):
        print("\nMore behaviors would take fewer probes. Run it again with any of these:")
        print(catalogue_view.remedy_lines(helpful))


def _show_next_commands(marked: marking.Marked, args: argparse.Namespace) -> None:
    profile = loading.profile_path(args.profile)
    # These are spelt out, since a server started by `probe` inherits no LOROMARK_ variable.
    flags = [] if str(profile) == loading.PROFILE_NAME else ["--profile", str(profile)]
    expected_key = profile.parent / os.path.expanduser(marked.mark.profile.key or loading.KEY_NAME)
    moved = expected_key.resolve() != marked.key_path.resolve()
    key = ["--key", str(marked.key_path.absolute())] if moved else []
    upstream = ["--url", "URL"] if args.url else ["--", "COMMAND..."]
    tail = key if marked.mark.profile.upstream else [*key, *upstream]
    catalogue_view.heading("Next", gap=True)
    for purpose, words in (
        ("See it verify", ["probe", *flags, *key, "--", "loromark", "serve", *flags, *tail]),
        ("Run this in place of the server", ["serve", "--profile", str(profile.absolute()), *tail]),
        ("Make a probe to send to a suspect", ["trigger", *flags, *key]),
    ):
        print(f"  # {purpose}\n  loromark {printable(shlex.join(words))}")
