"""Make a profile and a key for an MCP server.

  loromark init -- COMMAND...    a server that speaks on standard input and output
  loromark init --url URL        a server that speaks HTTP
  loromark init                  the profile's own upstream again

It chooses the lookups that questions ask for, without calling them. It then tries the
read-only tools that look neither private nor paid, and keeps the harmless calls as the
catalogue. Run again, it starts an epoch if anything has changed, and keeps the old ones.
"""

import argparse

from loromark_cli.commands.shared import marking
from loromark_cli.options import sign_in_choice, upstream_choice
from loromark_cli.views import mark_view, output
from loromark_server.setup.marking import check_not_loromark, last_upstream

TAKES_COMMAND = True


def configure(parser: argparse.ArgumentParser) -> None:
    upstream_choice.configure(parser)
    marking.configure(parser)
    sign_in_choice.configure(parser)


def run(args: argparse.Namespace) -> int:
    options = marking.chosen(args)
    upstream = upstream_choice.chosen(args, lambda: last_upstream(options))
    check_not_loromark(upstream)
    sign_in = sign_in_choice.chosen(args)
    marked = marking.make_mark(options, upstream, sign_in=sign_in)
    if sign_in.auth:
        output.note(
            "note: the sign-in is not kept. `loromark serve --http PORT` passes on each client's "
            "own; on stdio, give `serve` a token with --header"
        )
    mark_view.show(marked)
    mark_view.show_next_steps(marked, by_url=bool(args.url))
    return 0
