"""Check the key, the catalogue and the wrapped server.

  loromark doctor                  the profile's upstream, and the hosts that use the profile;
                                   with no profile here, everything that `install` wrapped
  loromark doctor HOST [SERVER]    that host's wrapped servers, started as the host would
  loromark doctor -- COMMAND...    the profile around this command

It makes the catalogue's harmless calls with and without loromark, then probes the server.
"""

import argparse

from loromark_cli import host_choice
from loromark_cli.checkup import report, subjects
from loromark_verifier.targets.mcp.connection import require_sdk

TAKES_COMMAND = True


def configure(parser: argparse.ArgumentParser) -> None:
    host_choice.configure(parser, host_is_optional=True)


def run(args: argparse.Namespace) -> int:
    require_sdk()  # Or its absence would read as a server that does not start.
    return report.check_and_print(subjects.find(args))
