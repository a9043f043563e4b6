"""Export a lesser key, start a new epoch, disclose a retired one, or recover from a backup."""

import argparse
import time
from pathlib import Path

from loromark.files import write_atomic
from loromark.storage import issuing
from loromark.storage.store import KEY_MODE, editing
from loromark_cli import options
from loromark_cli.options.destinations import check_destination
from loromark_cli.views import custody_view
from loromark_verifier.custody.certificate import CERTIFICATE_NAME, certify
from loromark_verifier.custody.disclosure import disclose
from loromark_verifier.custody.recovery import recover


def configure(parser: argparse.ArgumentParser) -> None:
    actions = options.add_actions(parser)
    export = actions("export", _export, "write a key for production, or for a referee")
    export.add_argument("role", choices=("server", "prober"))
    export.add_argument("--out", type=Path, required=True, metavar="DIR")
    export.add_argument("--epoch", type=int, metavar="N", help="default: the current one")
    actions("rotate", _rotate, "start a new epoch with the same message, catalogue and lookups")
    reveal = actions("disclose", _disclose, "give away a retired epoch's key, for an audit")
    reveal.add_argument("epoch", type=int, metavar="EPOCH")
    reveal.add_argument("--out", type=Path, required=True, metavar="FILE")
    restore = actions("recover", _recover, "bring a key from a backup up to date with the profile")
    restore.add_argument(
        "--still-secret",
        type=int,
        action="append",
        default=[],
        metavar="EPOCH",
        help="a retired epoch of the first scheme that you never disclosed; repeat it for several",
    )


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def _export(args: argparse.Namespace) -> None:
    mark = options.load_mark(args)
    copy = issuing.issue(mark, args.role, args.epoch)
    issuing.write_copy(copy, args.out)
    if args.role == "prober":
        write_atomic(args.out / CERTIFICATE_NAME, certify(mark, copy.current).to_bytes())
    custody_view.show_export(copy, args.out)


def _rotate(args: argparse.Namespace) -> None:
    with editing(args.profile, args.key, existing=True) as store:
        retired = store.mark.current
        mark = store.start_epoch(retired)
    custody_view.show_rotation(mark, retired.number)


def _disclose(args: argparse.Namespace) -> None:
    check_destination(args.out, "disclosure")
    # Recorded first: a key must never be out while the key file calls it secret.
    with editing(args.profile, args.key, existing=True) as store:
        mark = issuing.record_disclosure(store, args.epoch, int(time.time()))
    write_atomic(args.out, disclose(mark, args.epoch).to_bytes(), mode=KEY_MODE)
    custody_view.show_disclosure(mark, args.epoch, args.out)


def _recover(args: argparse.Namespace) -> None:
    found = recover(args.profile, args.key, args.still_secret, int(time.time()))
    custody_view.show_recovery(found)
