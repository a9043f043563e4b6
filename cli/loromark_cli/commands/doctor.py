"""Check the key, the catalogue and the wrapped server.

  loromark doctor                  the profile's upstream, and the hosts that use the profile;
                                   with no profile here, everything that `install` wrapped
  loromark doctor HOST [SERVER]    that host's wrapped servers, started as the host would
  loromark doctor -- COMMAND...    the profile around this command

It makes the catalogue's harmless calls with and without loromark, then probes the server.
"""

import argparse
from collections.abc import Sequence

import anyio

from loromark.printable import counted, printable
from loromark_cli import host_choice
from loromark_cli.catalogue_view import heading
from loromark_cli.checkup import checks, subjects

TAKES_COMMAND = True


def configure(parser: argparse.ArgumentParser) -> None:
    host_choice.configure(parser, host_is_optional=True)


def run(args: argparse.Namespace) -> int:
    results = anyio.run(_check_all, subjects.find(args))
    codes = [result.exit_code for result in results if result.state == "FAIL"]
    print(f"\n{counted(len(codes), 'check')} failed." if codes else "\nNo check failed.")
    return max(codes, default=0)


async def _check_all(chosen: Sequence[subjects.Subject]) -> list[checks.Result]:
    results: list[checks.Result] = []
    for subject in chosen:
        heading(printable(subject.title), gap=bool(results))
        async for result in checks.run_checks(subject):
            results.append(result)
            _show(result)
    return results


def _show(result: checks.Result) -> None:
    label = f"  {result.state:<5} {result.check:<10} "
    lines = [result.text, *(f"fix: {result.fix}".split("\n") if result.fix else ())]
    print(label + ("\n" + " " * len(label)).join(map(printable, lines)), flush=True)
