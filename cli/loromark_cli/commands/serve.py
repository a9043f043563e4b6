"""Run an MCP server with the mark around it.

  loromark serve                 the upstream that the profile names
  loromark serve -- COMMAND...   this command, started in the current folder
  loromark serve --url URL       this HTTP server

It speaks MCP on standard input and output, or with --http on a port.
"""

import argparse

from loromark import InputError, Mark
from loromark.profile import Upstream
from loromark_cli import options, serve_entry, serve_http
from loromark_cli.options import upstream_choice
from loromark_server import child
from loromark_server.stdio import lifetime

TAKES_COMMAND = True


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", help="an upstream that speaks HTTP")
    serve_http.configure(parser)
    serve_entry.configure(parser)


def run(args: argparse.Namespace) -> int:
    serve_http.check(args)
    serve_entry.resolve(args)
    mark = options.load_mark(args)
    mark.check_can_steer()
    upstream = upstream_choice.chosen(args, lambda: _profile_upstream(mark))
    if args.http is not None or upstream.url:
        return serve_http.run(args, mark, upstream)
    return lifetime.serve(mark, upstream.command, upstream.cwd)


def _profile_upstream(mark: Mark) -> Upstream:
    if mark.profile.upstream is None or mark.path is None:
        raise InputError(
            f"the profile {mark.path} names no upstream",
            "give one: `loromark serve -- COMMAND...` or `loromark serve --url URL`",
        )
    return child.anchored(mark.profile.upstream, mark.path)
