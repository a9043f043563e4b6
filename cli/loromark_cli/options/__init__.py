"""Options that several commands share: `configure` adds a group, and a typed choice leaves.

The single options stand here. `serve` imports them, so nothing slow is imported at the top.
"""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable

import loromark
from loromark.carriers.claims import MAX_STEPS
from loromark.scheme.probe import SPELLINGS
from loromark.storage.loading import read_mark
from loromark_cli.views import output

_MAX_THRESHOLD = 1000


def add_mark_options(parser: argparse.ArgumentParser) -> None:
    """Add --profile and --key. A sub-command adds them too, so they work on either side of it."""
    group = parser.add_argument_group("the mark")
    for flag, text in (
        ("--profile", "the profile (default: $LOROMARK_PROFILE, or ./loromark.toml)"),
        ("--key", "the key file (default: $LOROMARK_KEY, or the one that the profile names)"),
    ):
        group.add_argument(flag, metavar="FILE", default=argparse.SUPPRESS, help=text)


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_steps_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--steps",
        type=whole_number(0, MAX_STEPS),
        metavar="N",
        help="calls in each route (default: 8; for a question 0, the receipt alone)",
    )


def add_threshold_option(parser: argparse._ActionsContainer) -> None:
    from loromark_verifier.verdict import DEFAULT_THRESHOLD  # `serve` imports this module too.

    parser.add_argument(
        "--threshold",
        type=whole_number(1, _MAX_THRESHOLD),
        default=DEFAULT_THRESHOLD,
        metavar="BITS",
        help=f"accuse only at a chance of at most 2^-BITS (default: {DEFAULT_THRESHOLD:g})",
    )


def add_spelling_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--spelling",
        choices=SPELLINGS,
        help="of a question's token (default: what suits the lookup)",
    )


def add_select_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--select", metavar="JSONPATH", help="where the calls are, in a format that is not detected"
    )


def add_actions(parser: argparse.ArgumentParser) -> Callable[..., argparse.ArgumentParser]:
    """Return a function that adds a sub-command, whose handler then is `args.action`."""
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    def add(name: str, handler: Callable[..., None], summary: str) -> argparse.ArgumentParser:
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.set_defaults(action=handler)
        add_mark_options(action)
        return action

    return add


def load_mark(args: argparse.Namespace) -> loromark.Mark:
    mark = read_mark(args.profile, args.key)
    if mark.profile.parameters.warning:
        output.warn(mark.profile.parameters.warning)
    if getattr(args, "steps", None) and not (mark.catalogue or _chooses_a_form(args)):
        output.warn("this mark has no catalogue, so --steps is ignored: its questions need none")
        args.steps = None
    return mark


def _chooses_a_form(args: argparse.Namespace) -> bool:
    return any(getattr(args, name, None) for name in ("carrier", "spelling", "epoch"))


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """An argparse type for a number in a range."""

    def parse(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 20 and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"must be a whole number from {low} to {high}")
        return int(text)

    return parse


def name_and_value(text: str) -> tuple[str, str]:
    """An argparse type for --arg. The text is not quoted: it may be a credential."""
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError("must be NAME=VALUE, as in --arg timezone=UTC")
    return name, value


def secret_in(variable: str, flag: str) -> str:
    if not (secret := os.environ.get(variable, "").strip()):
        # The name is not quoted, since the secret itself is often given by mistake.
        raise loromark.InputError(
            f"{flag} names a variable that is not set",
            "put the secret in a variable, and give that variable's name with no $",
        )
    return secret
