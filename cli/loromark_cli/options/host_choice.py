"""HOST, SERVER and --config, which `install`, `uninstall` and `doctor` share."""

import argparse

from loromark_server.hosts.known import HOSTS
from loromark_server.hosts.servers import Selection


def configure(parser: argparse.ArgumentParser, *, host_is_optional: bool = False) -> None:
    parser.add_argument(
        "host",
        nargs="?" if host_is_optional else None,
        choices=HOSTS,
        metavar="HOST",
        help=f"one of: {', '.join(HOSTS)}",
    )
    parser.add_argument("server", nargs="?", metavar="SERVER", help="its name in that host")
    parser.add_argument(
        "--config", metavar="FILE", help="the host's file (default: the project's and your own)"
    )


def selection(args: argparse.Namespace) -> Selection:
    return Selection(HOSTS[args.host], args.server, args.config)
