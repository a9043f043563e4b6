"""How `probe`, `verify` and `audit` end: the verdict, its report, and the bundle."""

from __future__ import annotations

import argparse
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from loromark import InputError, Mark, Probe
from loromark.files import write_atomic
from loromark.printable import counted
from loromark_cli import options
from loromark_cli.options.destinations import check_destination
from loromark_cli.views import output
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange, Suspect
from loromark_verifier.report.dossier import Dossier, Signed
from loromark_verifier.report.exhibits import asked
from loromark_verifier.report.summary import summary
from loromark_verifier.report.terminal import print_verdict
from loromark_verifier.targets.redaction import redact_saved

_MAX_NAME_CHARACTERS = 120
_NAMED_FILES = 3


def configure(parser: argparse.ArgumentParser, *, bundle: bool = True) -> None:
    group = parser.add_argument_group("the verdict")
    options.add_threshold_option(group)
    group.add_argument("--report", type=Path, metavar="FILE.html", help="also write a page")
    if bundle:
        group.add_argument(
            "--bundle", type=Path, metavar="FILE", help="also write signed evidence for an audit"
        )
        for flag, whom in (("--suspect", "whom the replies came from"), ("--sent-by", "who asked")):
            group.add_argument(flag, type=_name, metavar="NAME", help=f"{whom}, for the report")
    options.add_json_option(parser)


def check(args: argparse.Namespace, mark: Mark) -> None:
    """Refuse now what would otherwise fail after the probes have been spent."""
    if mark.keys.role == "prober" and (args.report or not args.bundle):
        raise InputError(
            "a prober's key cannot compute a route or a receipt, so it gives no verdict or report",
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
    notes: Sequence[str] = (),
    extra: Mapping[str, Any] | None = None,
) -> int:
    """`notes` join the verdict's own, and `extra` fields its JSON."""
    if (args.bundle or args.report) and not redacted:
        exchanges = _without_credentials(mark, exchanges)
    inquiry = _inquiry(args, mark, exchanges, suspect)
    signed = _write_bundle(args.bundle, mark, inquiry) if args.bundle else None
    if mark.keys.role != "prober":
        verdict = inquiry.verdict(mark, args.threshold)
        verdict = replace(verdict, notes=(*verdict.notes, *notes))
        return announce(args, Dossier(verdict, inquiry, mark.keys.mark_id, signed), **extra or {})
    if args.json:
        output.print_json(
            {
                **dict.fromkeys(("verified", "bits", "message", "licensee")),
                "suspect": inquiry.suspect and inquiry.suspect.name,
                "started": inquiry.started,
                "ended": inquiry.ended,
                "bundle": str(args.bundle),
                "signer": signed and signed.signer,
                **(extra or {}),
            }
        )
    else:
        print(f"Recorded {counted(len(exchanges), 'probe')}. A prober's key gives no verdict:")
        print(f"once the owner has disclosed epoch {mark.current.number}, run `loromark audit`.")
    return 0


def announce(args: argparse.Namespace, dossier: Dossier, **extra: Any) -> int:
    """Print the verdict, with `extra` fields in its JSON, and return the exit code."""
    try:
        if args.json:
            output.print_json({**summary(dossier.verdict), **extra})
        else:
            exchanges = dossier.inquiry.first_replies().exchanges
            print_verdict(dossier.verdict, asked={each.probe: asked(each) for each in exchanges})
    finally:  # A closed pipe must not cost the report.
        if args.report:
            from loromark_verifier.report.page import render_page

            write_atomic(args.report, render_page(dossier, time.time()))
            output.note(f"Wrote the report to {args.report}")
    return 0 if dossier.verdict.verified else 1


def write_bundle(
    args: argparse.Namespace,
    mark: Mark,
    exchanges: Sequence[Exchange],
    *,
    suspect: Suspect | None = None,
) -> None:
    """Keep the evidence of a run that ends with no verdict."""
    _write_bundle(args.bundle, mark, _inquiry(args, mark, exchanges, suspect))


def _name(text: str) -> str:
    if not 0 < len(text.strip()) <= _MAX_NAME_CHARACTERS or not text.isprintable():
        raise argparse.ArgumentTypeError(
            f"must be 1 to {_MAX_NAME_CHARACTERS} printable characters"
        )
    return text.strip()


def _inquiry(
    args: argparse.Namespace, mark: Mark, exchanges: Sequence[Exchange], suspect: Suspect | None
) -> Inquiry:
    suspect = suspect or _in_files(exchanges)
    if args.suspect and suspect is None:
        suspect = Suspect(args.suspect)
    elif args.suspect and suspect and suspect.name != args.suspect:
        suspect = suspect._replace(name=f"{args.suspect} ({suspect.name})")
    return Inquiry.of(mark, exchanges, suspect, args.sent_by)


def _in_files(exchanges: Sequence[Exchange]) -> Suspect | None:
    files = list(dict.fromkeys(each.source for each in exchanges if each.source))
    more = f" and {len(files) - _NAMED_FILES:,} more" if len(files) > _NAMED_FILES else ""
    return Suspect(f"the service in {', '.join(files[:_NAMED_FILES])}{more}") if files else None


def _without_credentials(mark: Mark, exchanges: Sequence[Exchange]) -> list[Exchange]:
    behaviors = (behavior for epoch in mark.epochs.values() for behavior in epoch.catalogue)
    evidence = [f"{behavior.tool} {behavior.arguments_json}" for behavior in behaviors]
    spared = " ".join((*evidence, *(each.probe.token for each in exchanges)))
    texts = {text for each in exchanges for text in (each.raw, each.request, each.probe.text)}
    clean = {text: redact_saved(text, spared) for text in texts}

    def cleaned(probe: Probe) -> Probe:
        # The tag of a `parameters` probe covers its whole text.
        return probe if probe.carrier == "parameters" else replace(probe, text=clean[probe.text])

    return [
        each._replace(probe=cleaned(each.probe), raw=clean[each.raw], request=clean[each.request])
        for each in exchanges
    ]


def _write_bundle(path: Path, mark: Mark, inquiry: Inquiry) -> Signed:
    from loromark_verifier.custody.bundle import make_bundle

    file, signer, epoch, left_out = make_bundle(mark, inquiry)
    write_atomic(path, file)
    output.note(f"Wrote the bundle to {path}, signed by {signer}")
    if left_out:
        output.note(
            f"It holds the probes of epoch {epoch}, which gave most evidence; disclose that one.\n"
            f"For the {counted(left_out.probes, 'other probe')} an audit takes off "
            f"{counted(left_out.bits, 'bit')}."
        )
    return Signed(signer, by_owner=mark.keys.role != "prober")
