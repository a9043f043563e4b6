"""Give a host its unwrapped server back.

  loromark uninstall claude-desktop          list its servers
  loromark uninstall claude-desktop files    unwrap one of them

Only that entry changes. The profile and the key are kept, so old traces still verify.
"""

import argparse

from loromark.printable import printable
from loromark_cli import host_choice
from loromark_cli.views import host_view
from loromark_server.hosts import changes


def configure(parser: argparse.ArgumentParser) -> None:
    host_choice.configure(parser)
    parser.add_argument("--dry-run", action="store_true", help="show the change; write nothing")


def run(args: argparse.Namespace) -> int:
    servers, paths = host_choice.find(args)
    server = next(filter(host_choice.is_wrapped, servers), None)
    if args.server is None:
        host_view.show_servers(servers, paths)
        if server is not None:
            print(f"\nTo unwrap one: {host_choice.command_for('uninstall', server, args)}")
    elif server is None:
        print(printable(f"{args.server} is not wrapped. Nothing changed."))
    elif args.dry_run:
        host_view.show_change("Would unwrap", server, changes.unwrapped(server))
        print("Nothing was written.")
    else:
        entry = changes.unwrapped(server)
        _, backup = changes.save(server, entry)
        host_view.show_change("Unwrapped", server, entry)
        print(printable(f"  The backup is {backup}"))
        print(f"The profile and the key are kept. Restart {server.host.title}.")
    return 0
