"""Prints the result of each check as it comes."""

from collections.abc import AsyncIterator, Iterable

import anyio

from loromark.printable import counted, printable
from loromark_cli.views.output import heading
from loromark_server.setup.checkup.interface import Result

# Each subject's title, and its checks, which run as they are read.
Checkups = Iterable[tuple[str, AsyncIterator[Result]]]


def show(checkups: Checkups, *, gap: bool = False) -> list[Result]:
    """Returns the failures, the gravest first."""
    failures = [each for each in anyio.run(_show_all, checkups, gap) if each.state == "FAIL"]
    if failures:
        print(f"\n{counted(len(failures), 'check')} failed.")
    return sorted(failures, key=lambda each: -each.exit_code)


async def _show_all(checkups: Checkups, gap: bool) -> list[Result]:
    results: list[Result] = []
    for title, checks in checkups:
        heading(printable(f"Checking {title}"), gap=gap or bool(results))
        async for result in checks:
            results.append(result)
            _show_result(result)
    return results


def _show_result(result: Result) -> None:
    label = f"  {result.state:<5} {result.check:<10} "
    lines = f"{result.text}\nfix: {result.fix}" if result.fix else result.text
    print(label + ("\n" + " " * len(label)).join(map(printable, lines.split("\n"))), flush=True)
