"""Show the calls and speakers that can be read from a saved or pasted trace. It needs no key.

The format is detected. What this prints is what `loromark verify` goes by.
"""

import argparse
import json
from collections.abc import Sequence
from typing import Any

from loromark import Call
from loromark.printable import counted, printable
from loromark_cli import options
from loromark_cli.views import output
from loromark_verifier.traces.saved import load_trace

_ARGUMENT_CHARACTERS = 120


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the trace, or - for standard input")
    parser.add_argument("--texts", action="store_true", help="also show who said what")
    add_select_option(parser)
    options.add_json_option(parser)


def add_select_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--select", metavar="JSONPATH", help="where the calls are, in a format that is not detected"
    )


def run(args: argparse.Namespace) -> int:
    trace = load_trace(args.file, args.select, output.warn, texts=args.texts)
    if args.json:
        calls, answer = _describe(trace.calls), _describe(trace.answer)
        texts = [{"speaker": each.role, "text": each.text} for each in trace.passages]
        shown = {"format": trace.format, "calls": calls, "answer": answer}
        output.print_json({**shown, "texts": texts} if args.texts else shown)
        return 0
    print(f"{counted(len(trace.calls), 'call')} (format: {trace.format})")
    _print_calls(trace.calls)
    if trace.answer:
        print(f"\nA steering answer lists {counted(len(trace.answer), 'step')}")
        _print_calls(trace.answer)
    if args.texts:
        print(f"\n{counted(len(trace.passages), 'text')}")
        for each in trace.passages:
            print(
                f"{each.role:>10}  {printable(' '.join(each.text.split()), _ARGUMENT_CHARACTERS)}"
            )
    return 0


def _describe(calls: Sequence[Call]) -> list[dict[str, Any]]:
    return [call._asdict() for call in calls]


def _print_calls(calls: Sequence[Call]) -> None:
    for number, (tool, arguments) in enumerate(calls, 1):
        shown = "" if arguments is None else json.dumps(arguments, ensure_ascii=False)
        print(f"{number:>4}  {printable(tool)}  {printable(shown, _ARGUMENT_CHARACTERS)}".rstrip())
