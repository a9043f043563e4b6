"""How `probe`, `verify` and `audit` end: the verdict, its report, and the bundle."""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from loromark import InputError, Mark
from loromark.files import write_atomic
from loromark.printable import counted
from loromark_cli import options
from loromark_cli.destinations import check_destination
from loromark_cli.views import output
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange, Suspect
from loromark_verifier.report.summary import summary
from loromark_verifier.report.terminal import print_verdict
from loromark_verifier.targets.redaction import redact_saved
from loromark_verifier.verdict import DEFAULT_THRESHOLD, Verdict

_MAX_THRESHOLD = 1000


def configure(parser: argparse.ArgumentParser, *, bundle: bool = True) -> None:
    group = parser.add_argument_group("the verdict")
    group.add_argument(
        "--threshold",
        type=options.whole_number(1, _MAX_THRESHOLD),
        default=DEFAULT_THRESHOLD,
        metavar="BITS",
        help=f"accuse only at a chance of at most 2^-BITS (default: {DEFAULT_THRESHOLD:g})",
    )
    group.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page")
    if bundle:
        group.add_argument(
            "--bundle", type=Path, metavar="FILE", help="also write signed evidence for an audit"
        )
    options.add_json_option(parser)


def check(args: argparse.Namespace, mark: Mark) -> None:
    """Refuse now what would otherwise fail after the probes have been spent."""
    if mark.keys.role == "prober" and (args.report or not args.bundle):
        raise InputError(
            "a prober's key cannot compute a route, so it gives no verdict or report",
            "record the replies with --bundle FILE alone; `loromark audit` judges them",
        )
    if args.report:
        check_destination(args.report, "report")
    if args.bundle:
        from loromark_verifier.custody.bundle import maker_for  # pydantic is slow to import.

        if args.report and args.report.absolute() == args.bundle.absolute():
            raise InputError("--report and --bundle name the same file", "give each its own")
        check_destination(args.bundle, "bundle")
        maker_for(mark, mark.current.number)


def conclude(
    args: argparse.Namespace,
    mark: Mark,
    exchanges: Sequence[Exchange],
    *,
    suspect: Suspect | None = None,
    redacted: bool = False,
) -> int:
    if args.bundle and not redacted:
        exchanges = _without_credentials(mark, exchanges)
    signer = write_bundle(args.bundle, mark, exchanges) if args.bundle else None
    if mark.keys.role == "prober":
        if args.json:
            unjudged = dict.fromkeys(("verified", "bits", "message", "licensee"))
            output.print_json({**unjudged, "bundle": str(args.bundle), "signer": signer})
        else:
            print(f"Recorded {counted(len(exchanges), 'probe')}. A prober's key gives no verdict:")
            print("once the owner has disclosed this epoch's key, run `loromark audit`.")
        return 0
    verdict = Inquiry.of(mark, exchanges, suspect).verdict(mark, args.threshold)
    return announce(args, verdict, mark.keys.mark_id)


def announce(args: argparse.Namespace, verdict: Verdict, mark_id: str, **extra: Any) -> int:
    """Print the verdict, with `extra` fields in its JSON, and return the exit code."""
    if args.json:
        output.print_json({**summary(verdict), **extra})
    else:
        print_verdict(verdict)
    if args.report:
        from loromark_verifier.report.page import render_page

        write_atomic(args.report, render_page(verdict, mark_id, time.time()))
        output.note(f"Wrote the report to {args.report}")
    return 0 if verdict.verified else 1


def _without_credentials(mark: Mark, exchanges: Sequence[Exchange]) -> list[Exchange]:
    behaviors = (behavior for epoch in mark.epochs.values() for behavior in epoch.catalogue)
    evidence = [f"{behavior.tool} {behavior.arguments_json}" for behavior in behaviors]
    spared = " ".join((*evidence, *(each.probe.token for each in exchanges)))
    clean = {raw: redact_saved(raw, spared) for raw in {each.raw for each in exchanges}}
    return [each._replace(raw=clean[each.raw]) for each in exchanges]


def write_bundle(path: Path, mark: Mark, exchanges: Sequence[Exchange]) -> str:
    """Returns the signer's fingerprint."""
    from loromark_verifier.custody.bundle import make_bundle

    envelope = make_bundle(mark, exchanges)
    write_atomic(path, envelope.to_bytes())
    signer = envelope.signatures[0].keyid
    output.note(f"Wrote the bundle to {path}, signed by {signer}")
    return signer
