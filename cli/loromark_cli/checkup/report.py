"""Runs the checks, and prints each result as it comes."""

from collections.abc import Sequence

import anyio

from loromark.printable import counted, printable
from loromark_cli.checkup.checks import Result, run_checks
from loromark_cli.checkup.subjects import Subject
from loromark_cli.views.catalogue_view import heading


def check_and_print(subjects: Sequence[Subject]) -> int:
    """Returns the exit code of the gravest failure, or 0."""
    codes = [each.exit_code for each in anyio.run(_check_all, subjects) if each.state == "FAIL"]
    if codes:
        print(f"\n{counted(len(codes), 'check')} failed.")
    return max(codes, default=0)


async def _check_all(subjects: Sequence[Subject]) -> list[Result]:
    results: list[Result] = []
    for subject in subjects:
        heading(printable(f"Checking {subject.title}"), gap=bool(results))
        async for result in run_checks(subject):
            results.append(result)
            _show(result)
    return results


def _show(result: Result) -> None:
    label = f"  {result.state:<5} {result.check:<10} "
    lines = [result.text, *(f"fix: {result.fix}".split("\n") if result.fix else ())]
    print(label + ("\n" + " " * len(label)).join(map(printable, lines)), flush=True)
