"""Write a signed commitment to the epoch's key, message, catalogue, word list and licensees.

It reveals no secret. Publish it, and have it dated, before you probe anyone.
"""

import argparse
import hashlib
from pathlib import Path

from loromark.files import write_atomic
from loromark.printable import dated
from loromark_cli import options
from loromark_cli.options.destinations import check_destination
from loromark_cli.views import output
from loromark_verifier.custody.certificate import CERTIFICATE_NAME, certify


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help=f"default: {CERTIFICATE_NAME} beside the profile"
    )
    parser.add_argument("--epoch", type=int, metavar="N", help="default: the current one")


def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    epoch = mark.current if args.epoch is None else mark.epoch(args.epoch)
    envelope = certify(mark, epoch)
    data = envelope.to_bytes()
    path = args.out or (mark.path or Path.cwd()).with_name(CERTIFICATE_NAME)
    check_destination(path, "certificate")
    if path.exists() and (earlier := path.read_bytes()) not in (b"", data):
        # A time stamp may cover the earlier one.
        kept = path.with_stem(f"{path.stem}-{hashlib.sha256(earlier).hexdigest()[:8]}")
        write_atomic(kept, earlier)
        print(f"Kept the earlier certificate as {kept}")
    write_atomic(path, data)
    print(f"Wrote the certificate of epoch {epoch.number} to {path}")
    print(f"  signed by  {envelope.signatures[0].keyid}")
    print(f"  SHA-256    {hashlib.sha256(data).hexdigest()}")
    if disclosed := mark.disclosed(epoch.number):
        output.warn(f"its key was disclosed on {dated(disclosed)}, so it supports no new probe")
    else:
        print("Publish it, and have someone whom you do not control date it (docs/disputes.md).")
    return 0
