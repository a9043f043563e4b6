"""Write a signed commitment to the epoch's key, message, catalogue, word list and licensees.

It reveals no secret. Publish it, and have it dated, before you probe anyone.
"""

import argparse
from pathlib import Path

from loromark_cli import options
from loromark_cli.options.destinations import check_destination
from loromark_cli.views import custody_view
from loromark_verifier.custody.certificate import CERTIFICATE_NAME, certify, save


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=f"default: {CERTIFICATE_NAME} beside the profile"
    )
    parser.add_argument("--epoch", type=int, metavar="N", help="default: the current one")


def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    epoch = mark.current if args.epoch is None else mark.epoch(args.epoch)
    envelope = certify(mark, epoch)
    path = args.out or (mark.path or Path.cwd()).with_name(CERTIFICATE_NAME)
    check_destination(path, "certificate")
    custody_view.show_certificate(save(envelope, path), mark, epoch.number)
    return 0
