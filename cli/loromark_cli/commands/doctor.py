"""Check the key, the lookups, the catalogue and the wrapped server.

  loromark doctor                  the profile's upstream, and the hosts that use the profile;
                                   with no profile here, everything that `install` wrapped
  loromark doctor HOST [SERVER]    that host's wrapped servers, started as the host would
  loromark doctor -- COMMAND...    the profile around this command

It makes the catalogue's harmless calls with and without loromark, then puts a question to each
lookup. Those are answered by loromark, and never reach the server.
"""

import argparse

from loromark import InputError
from loromark_cli.options import host_choice
from loromark_cli.views import checkup_view, output
from loromark_cli.wiring.instruments import instruments
from loromark_server.setup.checkup import subjects
from loromark_server.setup.checkup.checks import run_checks
from loromark_server.setup.installing import NamedMark

TAKES_COMMAND = True


def configure(parser: argparse.ArgumentParser) -> None:
    host_choice.configure(parser, host_is_optional=True)


def run(args: argparse.Namespace) -> int:
    lent = instruments()
    if args.host is None and args.config is not None:
        raise InputError("--config needs a host", "name it, as in `loromark doctor cursor`")
    if args.host is not None and args.command:
        raise InputError("there are two things to check", "give either HOST or -- COMMAND...")
    if args.host is None:
        found, warnings = subjects.of_mark(NamedMark(args.profile, args.key), args.command)
    else:
        found, warnings = subjects.in_host(host_choice.selection(args))
    output.show_remarks([], warnings)
    failures = checkup_view.show((each.title, run_checks(each, lent)) for each in found)
    return failures[0].exit_code if failures else 0
