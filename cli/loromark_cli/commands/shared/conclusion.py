"""How `probe`, `verify` and `audit` end: the bundle, the verdict, and its report."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from loromark import InputError, Mark
from loromark_cli import options
from loromark_cli.options.destinations import check_destination
from loromark_cli.views import spinner, verdict_view
from loromark_verifier import conclusion
from loromark_verifier.conclusion import VerdictOptions
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange, Suspect
from loromark_verifier.report.dossier import Dossier, Signed

_MAX_NAME_CHARACTERS = 120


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
    conclusion.check_key(mark, _chosen(args))
    if args.report and args.bundle and args.report.absolute() == args.bundle.absolute():
        raise InputError("--report and --bundle name the same file", "give each its own")
    for kind, path in (("report", args.report), ("bundle", args.bundle)):
        if path:
            check_destination(path, kind)


def conclude(
    args: argparse.Namespace,
    mark: Mark,
    exchanges: Sequence[Exchange],
    *,
    suspect: Suspect | None = None,
    redacted: bool = False,
    clean: Collection[str] = (),
    notes: Sequence[str] = (),
    extra: Mapping[str, Any] | None = None,
) -> int:
    """`notes` join the verdict's own, and `extra` fields its JSON."""
    with spinner.working("reading the replies"):
        chosen = _chosen(args)
        inquiry = conclusion.inquire(
            mark, exchanges, chosen, suspect, redacted=redacted, clean=clean
        )
    signed = _bundle(args.bundle, mark, inquiry) if args.bundle else None
    if mark.keys.role != "prober":
        with spinner.working("weighing the evidence"):
            verdict = inquiry.verdict(mark, args.threshold)
        verdict = replace(verdict, notes=(*verdict.notes, *notes))
        return announce(args, Dossier(verdict, inquiry, mark.keys.mark_id, signed), **extra or {})
    if args.json:
        verdict_view.show_no_verdict_json(inquiry, args.bundle, signed, extra or {})
    else:
        verdict_view.show_no_verdict(len(exchanges), mark.current.number)
    return 0


def announce(args: argparse.Namespace, dossier: Dossier, **extra: Any) -> int:
    """Show the verdict, with `extra` fields in its JSON, and return the exit code."""
    try:
        if args.json:
            verdict_view.show_json(dossier.verdict, extra)
        else:
            verdict_view.show(dossier)
    finally:  # A closed pipe must not cost the report.
        if args.report:
            with spinner.working("writing the report"):
                conclusion.write_report(args.report, dossier)
            verdict_view.show_report(args.report)
    return 0 if dossier.verdict.verified else 1


def keep_evidence(
    args: argparse.Namespace, mark: Mark, exchanges: Sequence[Exchange], suspect: Suspect
) -> None:
    """Write the bundle of a live run that ends with no verdict."""
    inquiry = conclusion.inquire(mark, exchanges, _chosen(args), suspect, redacted=True)
    _bundle(args.bundle, mark, inquiry)


def _chosen(args: argparse.Namespace) -> VerdictOptions:
    return VerdictOptions(args.threshold, args.report, args.bundle, args.suspect, args.sent_by)


def _bundle(path: Path, mark: Mark, inquiry: Inquiry) -> Signed:
    with spinner.working("signing the bundle"):
        sealed = conclusion.write_bundle(path, mark, inquiry)
    verdict_view.show_bundle(path, sealed)
    return Signed(sealed.signer, by_owner=mark.keys.role != "prober")


def _name(text: str) -> str:
    if not 0 < len(text.strip()) <= _MAX_NAME_CHARACTERS or not text.isprintable():
        raise argparse.ArgumentTypeError(
            f"must be 1 to {_MAX_NAME_CHARACTERS} printable characters"
        )
    return text.strip()
