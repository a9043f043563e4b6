"""Give a host its unwrapped server back.

  loromark uninstall claude-desktop          list its servers
  loromark uninstall claude-desktop files    unwrap one of them

Only that entry changes. The profile and the key are kept, so old traces still verify.
"""

import argparse

from loromark_cli.options import host_choice
from loromark_cli.views import host_view
from loromark_server.hosts import servers
from loromark_server.setup import installing


def configure(parser: argparse.ArgumentParser) -> None:
    host_choice.configure(parser)
    parser.add_argument("--dry-run", action="store_true", help="show the change; write nothing")


def run(args: argparse.Namespace) -> int:
    selection = host_choice.selection(args)
    if selection.server is None:
        host_view.show_servers(servers.find(selection, unread_too=True), "uninstall")
    elif (change := installing.plan_uninstall(selection)) is None:
        host_view.show_unchanged(f"{selection.server} is not wrapped")
    elif args.dry_run:
        host_view.show_dry_run("unwrap", change)
    else:
        _, backup = change.apply()
        host_view.show_unwrapped(change, backup)
    return 0
