"""The HTTP side of `loromark serve`. Every start imports this, so the server is imported late."""

from __future__ import annotations

import argparse

from loromark import Mark
from loromark.errors import InputError
from loromark.profile import Upstream


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("HTTP")
    group.add_argument("--http", metavar="HOST:PORT", help="serve over HTTP instead of stdio")
    group.add_argument(
        "--header",
        action="append",
        default=[],
        metavar="'NAME: ${VAR}'",
        help="send this header to an HTTP upstream that is served over stdio",
    )


def run(args: argparse.Namespace, mark: Mark, upstream: Upstream) -> int:
    raise InputError("this build does not serve HTTP yet", "wrap a stdio server instead")
