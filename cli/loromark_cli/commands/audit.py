"""Check a bundle against a disclosed key, and compute the verdict from its raw replies.

It needs no profile: --key names the file that `loromark key disclose` wrote. The exit code is 0
if every check holds and the verdict is "verified", 1 if it is not, and 2 if a check fails.
"""

import argparse
from pathlib import Path

from loromark import InputError
from loromark_cli.commands.shared import conclusion
from loromark_cli.options.destinations import check_destination
from loromark_cli.views import spinner, verdict_view
from loromark_verifier.custody.audit import audit
from loromark_verifier.custody.envelope import Envelope
from loromark_verifier.inquiry import VERSIONS
from loromark_verifier.report.dossier import Dossier, Signed
from loromark_verifier.traces.reader import no_collection

_DISCLOSE = "--key names the file that the owner wrote with `loromark key disclose`"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bundle", type=Path, metavar="BUNDLE")
    parser.add_argument(
        "--certificate", type=Path, metavar="FILE", help="the certificate as it was published"
    )
    parser.add_argument(
        "--signer", metavar="FINGERPRINT", help="who must have signed the bundle: ask the referee"
    )
    conclusion.configure(parser, bundle=False)


@no_collection()
def run(args: argparse.Namespace) -> int:
    if args.key is None:
        raise InputError("an audit needs the disclosed key", _DISCLOSE)
    if args.report:
        check_destination(args.report, "report")
    with spinner.working("checking the bundle and reading its replies"):
        result = audit(
            Envelope.read(args.bundle, "bundle", "name the file that --bundle wrote"),
            Envelope.read(Path(args.key), "disclosure", _DISCLOSE),
            published=args.certificate and Envelope.read(args.certificate, "certificate"),
            signer=args.signer,
            threshold=args.threshold,
        )
    if not args.json:
        verdict_view.show_checks(result)
    signed = Signed(result.signer, by_owner=result.signer == result.owner)
    dossier = Dossier(
        result.verdict, result.inquiry, result.mark_id, signed, result.checked, result.unknown
    )
    return conclusion.announce(
        args,
        dossier,
        checked=result.checked,
        unknown=result.unknown,
        owner=result.owner,
        signer=result.signer,
        sent_by=result.inquiry.sent_by,
        versions={"audit": VERSIONS._asdict(), "bundle": result.made_with._asdict()},
        read_differently=result.read_differently,
    )
