"""Prints the calls and speakers that were read from a trace."""

import json
from collections.abc import Sequence

from loromark import Call
from loromark.printable import counted, printable
from loromark_cli.views import output
from loromark_verifier.traces import Trace

_ARGUMENT_CHARACTERS = 120


def show(trace: Trace, *, texts: bool) -> None:
    print(f"{counted(len(trace.calls), 'call')} (format: {trace.format})")
    _print_calls(trace.calls)
    if trace.answer:
        print(f"\nA steering answer lists {counted(len(trace.answer), 'step')}")
        _print_calls(trace.answer)
    if texts:
        print(f"\n{counted(len(trace.passages), 'text')}")
        for each in trace.passages:
            words = printable(" ".join(each.text.split()), _ARGUMENT_CHARACTERS)
            print(f"{each.role:>10}  {words}")


def show_json(trace: Trace, *, texts: bool) -> None:
    calls, answer = ([call._asdict() for call in each] for each in (trace.calls, trace.answer))
    shown = {"format": trace.format, "calls": calls, "answer": answer}
    said = [{"speaker": each.role, "text": each.text} for each in trace.passages]
    output.print_json({**shown, "texts": said} if texts else shown)


def _print_calls(calls: Sequence[Call]) -> None:
    for number, (tool, arguments) in enumerate(calls, 1):
        shown = "" if arguments is None else json.dumps(arguments, ensure_ascii=False)
        print(f"{number:>4}  {printable(tool)}  {printable(shown, _ARGUMENT_CHARACTERS)}".rstrip())
