"""Make a probe: a request to send to a suspect as any customer would.

With `--carrier question` it is an ordinary question, whose ordinary answer is the proof.
Save the suspect's reply, then run `loromark verify` on it.
"""

import argparse

from loromark.run import MAX_PROBES
from loromark.scheme.probe import CARRIERS
from loromark_cli import options
from loromark_cli.views import output, probe_view


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("task", nargs="?", metavar="TASK", help="an ordinary task to carry it")
    options.add_steps_option(parser)
    parser.add_argument(
        "--count",
        type=options.whole_number(1, MAX_PROBES),
        default=1,
        metavar="N",
        help="probes of one run to make (default: 1)",
    )
    parser.add_argument(
        "--carrier",
        choices=CARRIERS,
        help="default: reference (a checklist), or question for a mark with no catalogue",
    )
    options.add_spelling_option(parser)
    parser.add_argument("--epoch", type=int, metavar="N", help="reach a copy with an older key")
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    mark = options.load_mark(args)
    series = mark.start_run(
        steps=args.steps, carrier=args.carrier, epoch=args.epoch, spelling=args.spelling
    )
    probes = [series.probe(index, args.task) for index in range(args.count)]
    if args.carrier == "parameters":
        output.note(
            "note: this carrier needs the whole task, word for word. A harness hook or a forensic "
            "context has that; a tool argument does not."
        )
    if args.json:
        probe_view.show_json(probes)
    else:
        probe_view.show(probes)
    return 0
