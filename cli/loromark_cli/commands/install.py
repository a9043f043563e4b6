"""Wrap a server that a host already has.

  loromark install claude-desktop          list its servers
  loromark install claude-desktop files    wrap one of them

Only that entry changes, and a backup is kept beside the file. Unless --profile names a
profile that exists, the server is started to choose its tools and to see it verify, and
the new profile and key go to your configuration folder.
"""

import argparse

from loromark_cli.commands.shared import marking
from loromark_cli.options import host_choice
from loromark_cli.views import checkup_view, host_view, mark_view, output
from loromark_cli.wiring.instruments import hiding_secrets, instruments
from loromark_server.hosts import servers
from loromark_server.hosts.launch import Launch
from loromark_server.setup import installing
from loromark_server.setup.checkup import subjects
from loromark_server.setup.checkup.checks import run_checks
from loromark_server.setup.installing import Plan
from loromark_server.setup.marking import Marked, MarkOptions


def configure(parser: argparse.ArgumentParser) -> None:
    host_choice.configure(parser)
    either = parser.add_mutually_exclusive_group()
    either.add_argument(
        "--dry-run", action="store_true", help="show the change; start and write nothing"
    )
    either.add_argument(
        "--check",
        action="store_true",
        help="always end with doctor's checks, and exit with doctor's code if one fails",
    )
    parser.add_argument(
        "--refresh", action="store_true", help="choose the lookups and the catalogue again"
    )
    marking.configure(parser)


def run(args: argparse.Namespace) -> int:
    selection = host_choice.selection(args)
    if selection.server is None:
        host_view.show_servers(servers.find(selection), "install")
        return 0
    plan = installing.plan_install(selection, marking.chosen(args), refresh=args.refresh)
    output.show_remarks(plan.notes, plan.warnings)
    if args.dry_run and (plan.needs_survey or not plan.change.is_empty):
        host_view.show_dry_run(
            "wrap", plan.change, plan.files.profile if plan.needs_survey else None
        )
        return 0
    return _install(plan, always_check=args.check)


def _install(plan: Plan, *, always_check: bool) -> int:
    server, mark = plan.change.server, plan.mark
    if plan.needs_survey:
        marked = installing.survey(plan, _make_mark)
        mark_view.show(marked)
        mark = marked.mark
    elif mark:
        host_view.show_mark(mark, plan.files, server)
    else:
        host_view.show_unchanged(f"{server.name} is already wrapped, with {plan.files.profile}")
    if not plan.change.is_empty:
        server, backup = plan.change.apply()
        host_view.show_wrapped(plan.change, backup)
    # With a profile that exists, nothing is started unasked.
    if plan.needs_survey or always_check:
        subject = subjects.of_entry(server)
        checks = run_checks(subject, instruments())
        if failures := checkup_view.show([(subject.title, checks)], gap=True):
            host_view.show_failed_install(server, failures[0])
            return failures[0].exit_code if always_check else 0
    else:
        output.show_remarks([], installing.host_warnings(server))
    if mark:
        host_view.show_next_steps(server, plan.files, mark)
    return 0


def _make_mark(options: MarkOptions, start: Launch) -> Marked:
    if start.unset:
        output.warn(
            f"the server starts without {', '.join(start.unset)}, which this shell lacks.\n"
            "Set what it needs for this one command; nothing is saved."
        )
    with hiding_secrets(start):
        return marking.make_mark(
            options, start.upstream, environment=start.env, store_upstream=False
        )
