"""HOST, SERVER and --config, which `install`, `uninstall` and `doctor` share."""

import argparse
import contextlib
import os
import shlex
import subprocess
from collections.abc import Iterator
from pathlib import Path

from loromark import InputError, LoromarkError
from loromark.printable import printable
from loromark_server.hosts import servers, wrapping
from loromark_server.hosts.known import HOSTS
from loromark_server.hosts.launch import Launch
from loromark_server.hosts.servers import Server
from loromark_verifier.targets.redaction import Redactor

_LEAST_SECRET_CHARACTERS = 8  # Striking out shorter words would garble the message around them.


def configure(parser: argparse.ArgumentParser, *, host_is_optional: bool = False) -> None:
    parser.add_argument(
        "host",
        nargs="?" if host_is_optional else None,
        choices=HOSTS,
        metavar="HOST",
        help=f"one of: {', '.join(HOSTS)}",
    )
    parser.add_argument("server", nargs="?", metavar="SERVER", help="its name in that host")
    parser.add_argument(
        "--config", metavar="FILE", help="the host's file (default: the project's and your own)"
    )


def find(args: argparse.Namespace) -> tuple[list[Server], list[Path]]:
    """The servers that the arguments name, and the files that were read."""
    paths = servers.config_paths(HOSTS[args.host], args.config)
    found = servers.find_servers(HOSTS[args.host], paths)
    return (found if args.server is None else servers.named(found, args.server, paths)), paths


def is_wrapped(server: Server) -> bool:
    try:
        return wrapping.wrapper_of(server.entry) is not None
    except InputError:
        return False


def command_for(name: str, server: Server, args: argparse.Namespace, *more: str) -> str:
    """The loromark command that names this server, ready to paste."""
    config = ["--config", str(server.file.path)] if args.config or not args.host else []
    return command_line("loromark", name, server.host.name, server.name, *config, *more)


def command_line(*words: str) -> str:
    return printable(subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


@contextlib.contextmanager
def hiding_secrets(launch: Launch) -> Iterator[None]:
    """An error may quote a server's last words, and those may quote what its entry gave it."""
    try:
        yield
    except LoromarkError as error:
        redact = redactor(launch)
        raise type(error)(redact(error.fact), redact(error.hint)) from None


def redactor(launch: Launch) -> Redactor:
    values = (word.partition("=")[2] if word.startswith("-") else word for word in launch.given)
    return Redactor(
        value for value in values if len(value) >= _LEAST_SECRET_CHARACTERS and not _is_path(value)
    )


def _is_path(text: str) -> bool:
    return os.path.exists(text) or (os.path.isabs(text) and os.path.isdir(os.path.dirname(text)))
