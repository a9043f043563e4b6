"""List the probes that reached your server, oldest first.

A sighting shows through whose credential a probe came. That is a lead, not proof. One that
`doctor` or a self-test caused says so under `origin`.
"""

import argparse
import os
from pathlib import Path

from loromark import InputError, Mark
from loromark.printable import counted
from loromark_cli import options
from loromark_cli.views import output, sightings_view
from loromark_server.sighting_reader import read_sightings
from loromark_server.sightings import Sighting, fingerprint, log_path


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
        wanted = fingerprint(mark, options.secret_in(args.credential_env, "--credential-env"))
        sightings = [each for each in sightings if each["credential"] == wanted]
    if args.json:
        output.print_json({"sightings": sightings})
    else:
        sightings_view.show(sightings, of_one_credential=bool(args.credential_env))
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
