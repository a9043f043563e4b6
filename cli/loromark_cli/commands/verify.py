"""Give a verdict on saved or pasted traces.

Probes inside a transcript are found by themselves. A file that holds only the reply needs
--probe. `loromark trace FILE` shows what is read from a file.
"""

import argparse

from loromark import Mark, Probe
from loromark_cli import conclusion, options
from loromark_cli.commands.trace import add_select_option
from loromark_cli.views import output
from loromark_verifier.attribution.saved import load_exchanges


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
    add_select_option(parser)
    conclusion.configure(parser)


def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    conclusion.check(args, mark)
    given = [probe for text in args.probe for probe in _probes_in(text, mark)]
    exchanges = load_exchanges(args.traces, given, args.select, mark.find_probes, output.warn)
    return conclusion.conclude(args, mark, exchanges)


def _probes_in(text: str, mark: Mark) -> list[Probe]:
    """The output of `trigger --count` may be given whole."""
    several = [probe for part in text.split("\n---\n") for probe in mark.find_probes(part.strip())]
    return several or [mark.authenticate(text)]
