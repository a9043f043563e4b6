"""See the whole idea run, with no account, network or set-up.

It marks an example tool server, asks a reseller and an independent agent a question each, and
compares ordinary traffic with and without the mark. Its language model is scripted. It works in
a temporary folder and leaves nothing behind.
"""

import argparse
import tempfile
from pathlib import Path

import anyio

from loromark.printable import counted
from loromark_cli import OWN_FAULT
from loromark_cli.demo.screen import Screen
from loromark_cli.demo.story import tell
from loromark_cli.views import output


def configure(parser: argparse.ArgumentParser) -> None:
    """The demo has no options of its own."""


def run(args: argparse.Namespace) -> int:
    screen = Screen()
    with tempfile.TemporaryDirectory(prefix="loromark-demo-") as folder:
        anyio.run(tell, Path(folder), screen)
    if screen.failures:
        failed = counted(screen.failures, "check")
        output.show_error(f"{failed} of the demo failed", "please report it, with this output")
        return OWN_FAULT
    return 0
