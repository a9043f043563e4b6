"""Give a verdict on saved or pasted traces.

Probes in a transcript's user turns are found by themselves. A file that holds only the reply, even
in plain words, needs --probe. All the files must be of one suspect.
`loromark trace FILE` shows what is read from a file.
"""

import argparse

from loromark import Mark, Probe
from loromark_cli import options
from loromark_cli.commands.shared import conclusion
from loromark_cli.views import output, spinner
from loromark_verifier import pooling
from loromark_verifier.attribution.pairing import pair
from loromark_verifier.blinding import lens_of
from loromark_verifier.conclusion import redacted_early
from loromark_verifier.traces.reader import no_collection
from loromark_verifier.traces.saved import Saved, load


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "traces", nargs="+", metavar="TRACE", help="a file, or - for standard input"
    )
    parser.add_argument(
        "--probe",
        action="append",
        default=[],
        metavar="TEXT",
        help="the probe, or just its token, for a file without it; repeat it for several files",
    )
    options.add_select_option(parser)
    conclusion.configure(parser)


@no_collection()
def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    conclusion.check(args, mark)
    given = [probe for text in args.probe for probe in _probes_in(text, mark)]
    files, clean = [_opened(path) for path in args.traces], set[str]()
    with spinner.working("reading who said what"):
        if args.bundle or args.report:
            files, clean = redacted_early(mark, files, given)
        exchanges = pair(files, given, args.select, lens_of(mark), output.warn)
        differing = pooling.differing_files(mark, exchanges, args.threshold)
    notes = []
    if differing:
        output.warn("the files' evidence differs sharply; are they all of one suspect?")
        for file in differing:
            output.note(f"  {pooling.describe(file)}")
        notes.append(pooling.pooling_note(differing))
    return conclusion.conclude(args, mark, exchanges, clean=clean, notes=notes)


def _opened(path: str) -> Saved:
    with spinner.opening(path):
        return load(path, output.warn)


def _probes_in(text: str, mark: Mark) -> list[Probe]:
    """The output of `trigger --count` may be given whole."""
    several = [probe for part in text.split("\n---\n") for probe in mark.find_probes(part.strip())]
    return several or [mark.authenticate(text)]
