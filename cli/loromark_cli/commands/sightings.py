"""List the probes that reached your server, oldest first.

A sighting shows through whose credential a probe came. That is a lead, not proof. One that
`doctor` or a self-test caused says so under `origin`.
"""

import argparse
import os
from pathlib import Path

from loromark import InputError, Mark
from loromark.printable import counted, printable
from loromark_cli import options
from loromark_cli.views import output
from loromark_server.sighting_reader import read_sightings
from loromark_server.sightings import Sighting, fingerprint, log_path

_COLUMNS = ("time", "probe", "epoch", "run", "index", "licensee", "credential", "origin")
_MAX_CELL_CHARACTERS = 160  # Room for a token that is spelt in words.


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs", nargs="*", type=Path, metavar="LOG", help="logs to read instead of the profile's"
    )
    parser.add_argument(
        "--credential-env",
        metavar="VARIABLE",
        help="list only those that came with the credential in this environment variable",
    )
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    logs = args.logs or _own_log(mark)
    sightings = sorted((each for log in logs for each in _read(log)), key=lambda each: each["time"])
    if args.credential_env is not None:
        wanted = fingerprint(mark, _credential(args.credential_env))
        sightings = [each for each in sightings if each["credential"] == wanted]
    if args.json:
        output.print_json({"sightings": sightings})
    elif sightings:
        _print_table(sightings)
    elif args.credential_env:
        print("No probe has been sighted with that credential.")
    else:
        print("No probe has been sighted.")
    return 0


def _own_log(mark: Mark) -> list[Path]:
    path = log_path(mark)
    if path is None:
        raise InputError(
            f"{mark.path} turns sightings off", "set `sightings` under [steering] to a file's name"
        )
    return [path] if os.path.lexists(path) else []


def _read(log: Path) -> list[Sighting]:
    sightings, damaged = read_sightings(log)
    if damaged:
        skipped = counted(len(damaged), "damaged line")
        output.warn(f"skipped {skipped} of {log}, starting at line {damaged[0]}")
    return sightings


def _credential(variable: str) -> str:
    if not os.environ.get(variable):
        # The name is not repeated: it may be the credential itself, given by mistake.
        raise InputError(
            "--credential-env names no variable that is set",
            "put the credential in a variable, and give that variable's name",
        )
    return os.environ[variable]


def _print_table(sightings: list[Sighting]) -> None:
    rows = [_COLUMNS, *([_cell(each.get(name)) for name in _COLUMNS] for each in sightings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _cell(value: object) -> str:
    return "-" if value is None else printable(str(value), _MAX_CELL_CHARACTERS)
