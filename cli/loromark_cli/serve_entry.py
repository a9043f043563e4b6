"""The options of `serve` that `install` writes into a host's entry.

Hosts expand `${NAME}` in an entry's arguments themselves, which would put a secret on the command
line. So these options name a variable without that syntax.
"""

import argparse
import os

from loromark.errors import InputError
from loromark_server.hosts import serving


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
        "--fill",
        action="append",
        default=[],
        metavar="NAME",
        help="fill in $NAME in the values of the two options above",
    )
    group.add_argument(
        "--fallback-path", metavar="DIR", help="add this folder to PATH if COMMAND is not on it"
    )


def resolve(args: argparse.Namespace) -> None:
    """Turn these options into the `url`, `header` and PATH that they stand for."""
    values = {name: os.environ[name] for name in args.fill if name in os.environ}
    serving.restore_network_variables(os.environ)
    if args.url_env:
        args.url = serving.fill(os.environ.get(args.url_env, ""), values)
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
            os.environ[variable] = serving.fill(os.environ[variable], values)
            args.header = [*(args.header or ()), f"{name}: ${{{variable}}}"]
    if args.command:
        serving.extend_path(os.environ, args.command[0], args.fallback_path)
