"""Show the calls and speakers that can be read from a saved or pasted trace. It needs no key.

The format is detected. What this prints is what `loromark verify` goes by.
"""

import argparse

from loromark_cli import options
from loromark_cli.views import output, spinner, trace_view
from loromark_verifier.traces.reader import no_collection
from loromark_verifier.traces.saved import load, trace_in


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the trace, or - for standard input")
    parser.add_argument("--texts", action="store_true", help="also show who said what")
    options.add_select_option(parser)
    options.add_json_option(parser)


@no_collection()
def run(args: argparse.Namespace) -> int:
    with spinner.opening(args.file):
        saved = load(args.file, output.warn)
    with spinner.working("reading the trace"):
        trace = trace_in(saved, args.select, output.warn, texts=args.texts)
    (trace_view.show_json if args.json else trace_view.show)(trace, texts=args.texts)
    return 0
