"""The options with which `init` and `install` make a mark, and the call that both make."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Mapping

from loromark.profile import Choices, Upstream
from loromark_cli.options import name_and_value
from loromark_cli.views import catalogue_view, output
from loromark_cli.wiring.surveying import contact
from loromark_server.setup.marking import Marked, MarkOptions, examine, save
from loromark_verifier.targets.mcp.sign_in import SignIn


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the message and the tools (the profile remembers these)")
    group.add_argument(
        "--message",
        metavar="TEXT",
        help="what a verdict reads back, 64 bytes at most (default: the last one, or '(c)YEAR')",
    )
    for flag, text in (
        ("--allow", "this tool is harmless to call, and a suspect may see what it returns"),
        ("--deny", "never call this tool, nor ask a suspect to"),
    ):
        group.add_argument(flag, action="append", default=[], metavar="TOOL", help=text)
    group.add_argument(
        "--arg",
        action="append",
        default=[],
        type=name_and_value,
        metavar="NAME=VALUE",
        help="a value for every argument of this name, or TOOL.NAME for one; repeat for several",
    )


def chosen(args: argparse.Namespace) -> MarkOptions:
    choices = Choices(tuple(args.allow), tuple(args.deny), tuple(map("=".join, args.arg)))
    return MarkOptions(args.profile, args.key, args.message, choices)


def make_mark(
    options: MarkOptions,
    upstream: Upstream,
    *,
    environment: Mapping[str, str] | None = None,
    store_upstream: bool = True,
    sign_in: SignIn | None = None,
) -> Marked:
    """Examine the upstream, print the choice, and save it.

    A command starts in `upstream.cwd`, with `environment` or else ours. Neither it nor a URL is
    printed.
    """
    if sys.stderr.isatty():
        output.note("Looking at the upstream's tools...\n")
    examination = examine(options, contact(upstream, environment, sign_in))
    catalogue_view.show_choice(examination)
    marked = save(examination, store_upstream=store_upstream)
    output.show_remarks(marked.notes, marked.warnings)
    return marked
