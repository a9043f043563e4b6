"""Export a lesser key, start a new epoch, disclose a retired one, or recover from a backup."""

import argparse
import shlex
import time
from pathlib import Path

from loromark.files import write_atomic
from loromark.storage import issuing
from loromark.storage.store import KEY_MODE, editing
from loromark_cli import options
from loromark_cli.options.destinations import check_destination
from loromark_cli.views import output
from loromark_verifier.custody.certificate import CERTIFICATE_NAME, certify
from loromark_verifier.custody.disclosure import disclose
from loromark_verifier.custody.recovery import recover

_EXPORTS = {
    "server": "It steers, but cannot sign or reach any other epoch. Run `loromark serve` with it.",
    "prober": "It makes probes, but cannot compute a route or a receipt.\n"
    "Give the folder to the referee, who runs `loromark probe --bundle FILE ...` in it.",
}


def configure(parser: argparse.ArgumentParser) -> None:
    actions = options.add_actions(parser)
    export = actions("export", _export, "write a key for production, or for a referee")
    export.add_argument("role", choices=_EXPORTS)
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
    print(f"Wrote a profile and a {args.role}'s key for epoch {copy.current.number} to {args.out}")
    print(_EXPORTS[args.role])


def _rotate(args: argparse.Namespace) -> None:
    with editing(args.profile, args.key, existing=True) as store:
        retired = store.mark.current
        mark = store.start_epoch(retired)
    print(f"Started epoch {mark.current.number}. Earlier traces and bundles still verify.")
    print("These copies need new keys:")
    print("  servers that use this key file: restart them")
    print("  servers with an exported key: loromark key export server --out DIR")
    for name in (each.name for each in mark.profile.licensees if each.epoch is not None):
        print(f"  {name}: loromark licensee add {shlex.quote(name)} --out DIR")
    if mark.disclosed(retired.number) is None:
        print(f"Until then, `loromark probe --epoch {retired.number}` reaches them.")
    print("Publish the new epoch with `loromark certificate`.")


def _disclose(args: argparse.Namespace) -> None:
    check_destination(args.out, "disclosure")
    # Recorded first: a key must never be out while the key file calls it secret.
    with editing(args.profile, args.key, existing=True) as store:
        mark = issuing.record_disclosure(store, args.epoch, int(time.time()))
    write_atomic(args.out, disclose(mark, args.epoch).to_bytes(), mode=KEY_MODE)
    print(f"Wrote the key, message, catalogue and licensees of epoch {args.epoch} to {args.out}")
    print("From now on its probes get no bound. No other epoch is exposed.")
    holders = [each.name for each in mark.profile.licensees if each.epoch == args.epoch]
    if holders:
        output.warn(f"whoever gets this file can steer the copies of: {', '.join(holders)}")


def _recover(args: argparse.Namespace) -> None:
    found = recover(args.profile, args.key, args.still_secret, int(time.time()))
    if not (found.epochs or found.licensees):
        print("The key already has all that the profile lists.")
        return
    for label, added in (("epochs", found.epochs), ("licensees", found.licensees)):
        if added:
            print(f"Added the profile's {label} to the key: {', '.join(map(str, added))}")
    print("Back the key up again. If the profile may be old too, run `loromark key rotate`.")
    for number in found.presumed_disclosed:
        output.warn(
            f"epoch {number} now counts as disclosed, since only the lost key file could tell.\n"
            f"If it never was, restore the backup again and add --still-secret {number}."
        )
