"""The options of `serve` that `install` writes into a host's entry.

Hosts expand `${NAME}` in an entry's arguments themselves, which would put a secret on the command
line. So these options name a variable without that syntax.
"""

import argparse
import os
import shutil
from collections.abc import MutableMapping

from loromark.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("written by `loromark install`")
    group.add_argument("--url-env", metavar="VARIABLE", help="like --url, from a variable")
    group.add_argument(
        "--header-env",
        action="append",
        default=[],
        metavar="NAME=VARIABLE",
        help="like --header, from a variable; left out while that is not set",
    )
    group.add_argument(
        "--fallback-path", metavar="DIR", help="add this folder to PATH if COMMAND is not on it"
    )


def resolve(args: argparse.Namespace) -> None:
    """Turn these options into the `url`, `header` and PATH that they stand for."""
    if args.url_env:
        args.url = os.environ.get(args.url_env)
        if not args.url:
            raise InputError(f"${args.url_env} is not set", "set it to the upstream's URL")
    for pair in args.header_env:
        name, equals, variable = pair.partition("=")
        if not equals:
            raise InputError(
                "a --header-env is not of the form NAME=VARIABLE",
                "for example: --header-env X-Api-Key=API_KEY",
            )
        if variable in os.environ:
            args.header = [*(args.header or ()), f"{name}: ${{{variable}}}"]
    if args.command:
        extend_path(os.environ, args.command[0], args.fallback_path)


def extend_path(env: MutableMapping[str, str], program: str, fallback: str | None) -> None:
    """The whole folder is added because a launcher needs its neighbours, as `npx` does `node`."""
    path = env.get("PATH", os.defpath)
    if fallback and not shutil.which(program, path=path):
        env["PATH"] = path + os.pathsep + fallback
