"""Prints a verdict, or a referee's lack of one, and the files that were written with it."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loromark.printable import counted
from loromark_cli.views import output
from loromark_verifier import Verdict
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.report.dossier import Dossier, Signed
from loromark_verifier.report.exhibits import asked
from loromark_verifier.report.summary import summary
from loromark_verifier.report.terminal import print_verdict

if TYPE_CHECKING:
    from loromark_verifier.custody.audit import Audit
    from loromark_verifier.custody.bundle import Sealed


def show(dossier: Dossier) -> None:
    exchanges = dossier.inquiry.first_replies().exchanges
    print_verdict(dossier.verdict, asked={each.probe: asked(each) for each in exchanges})


def show_json(verdict: Verdict, extra: Mapping[str, Any]) -> None:
    output.print_json({**summary(verdict), **extra})


def show_no_verdict(probes: int, epoch: int) -> None:
    print(f"Recorded {counted(probes, 'probe')}. A prober's key gives no verdict:")
    print(f"once the owner has disclosed epoch {epoch}, run `loromark audit`.")


def show_no_verdict_json(
    inquiry: Inquiry, bundle: Path, signed: Signed | None, extra: Mapping[str, Any]
) -> None:
    output.print_json(
        {
            **dict.fromkeys(("verified", "bits", "message", "licensee")),
            "suspect": inquiry.suspect and inquiry.suspect.name,
            "started": inquiry.started,
            "ended": inquiry.ended,
            "bundle": str(bundle),
            "signer": signed and signed.signer,
            **extra,
        }
    )


def show_report(path: Path) -> None:
    output.note(f"Wrote the report to {path}")


def show_bundle(path: Path, sealed: Sealed) -> None:
    output.note(f"Wrote the bundle to {path}, signed by {sealed.signer}")
    if left_out := sealed.left_out:
        output.note(
            f"It holds the probes of epoch {sealed.epoch}, which gave most evidence; "
            "disclose that one.\n"
            f"For the {counted(left_out.probes, 'other probe')} an audit takes off "
            f"{counted(left_out.bits, 'bit')}."
        )


def show_checks(result: Audit) -> None:
    print("Checked:")
    for number, sentence in enumerate(result.checked, 1):
        print(_item(f"{number}.", sentence))
    print("The audit cannot know:")
    for sentence in result.unknown:
        print(_item(" -", sentence))
    print()


def _item(label: str, sentence: str) -> str:
    return textwrap.fill(
        sentence,
        80,
        initial_indent=f"  {label} ",
        subsequent_indent=" " * 5,
        break_on_hyphens=False,
    )
