"""The upstream that a command is given: `-- COMMAND...`, `--url`, or the profile's own."""

from __future__ import annotations

import argparse
from collections.abc import Callable

from loromark import InputError
from loromark.credentials import parse_headers
from loromark.profile import Upstream


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", help="an upstream that speaks HTTP")
    parser.add_argument(
        "--header",
        action="append",
        default=[],
        metavar="'NAME: VALUE'",
        help="a header for an HTTP upstream; ${NAME} is taken from the environment",
    )


def chosen(args: argparse.Namespace, default: Callable[[], Upstream]) -> Upstream:
    if args.command and args.url:
        raise InputError("there are two upstreams", "give either -- COMMAND... or --url")
    if args.command[:1] == [""]:
        raise InputError("the command after -- is empty", "check the variable that should fill it")
    given = args.command or args.url
    upstream = Upstream(tuple(args.command), url=args.url) if given else default()
    if args.header and not upstream.url:
        raise InputError("--header needs an HTTP upstream", "leave it out, or give --url")
    return upstream._replace(headers={**upstream.headers, **parse_headers(args.header)})
