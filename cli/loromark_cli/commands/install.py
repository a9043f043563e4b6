"""Wrap a server that a host already has.

  loromark install claude-desktop          list its servers
  loromark install claude-desktop files    wrap one of them

Only that entry changes, and a backup is kept beside the file. Unless --profile names a
profile that exists, the server is started to choose a catalogue and to see it verify, and
the new profile and key go to your configuration folder.
"""

import argparse
import os

from loromark import Mark
from loromark.printable import printable
from loromark.storage import loading
from loromark_cli import host_choice, host_mark, marking
from loromark_cli.checkup import report, subjects
from loromark_cli.host_mark import MarkFiles
from loromark_cli.views import host_view, output
from loromark_cli.views.catalogue_view import heading
from loromark_server.hosts import changes, launch, wrapping
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.servers import Server
from loromark_verifier.simulation import probes_needed


def configure(parser: argparse.ArgumentParser) -> None:
    host_choice.configure(parser)
    parser.add_argument(
        "--dry-run", action="store_true", help="show the change; start and write nothing"
    )
    parser.add_argument(
        "--refresh", action="store_true", help="choose the catalogue again, as a new epoch"
    )
    marking.add_options(parser)


def run(args: argparse.Namespace) -> int:
    servers, paths = host_choice.find(args)
    if args.server is None:
        host_view.show_servers(servers, paths)
        if unwrapped := [each for each in servers if not host_choice.is_wrapped(each)]:
            print(f"\nTo wrap one: {host_choice.command_for('install', unwrapped[0], args)}")
        return 0
    for hidden in servers[1:]:
        output.note(f"note: the {hidden.scope} entry of this name in {hidden.file.path} is left")
    _install(args, servers[0])
    return 0


def _install(args: argparse.Namespace, server: Server) -> None:
    files = host_mark.choose_files(args, server)
    entry = _planned_entry(server, files)
    needs_survey = args.refresh or not os.path.exists(files.profile)
    if entry == server.entry and not needs_survey:
        print(
            printable(f"{server.name} is already wrapped, with {files.profile}. Nothing changed.")
        )
        return
    host_mark.warn_if_short_lived(server, files)
    if args.dry_run:
        if not needs_survey:
            host_mark.reuse(args, server, files)
        host_view.show_change("Would wrap", server, entry)
        survey = f"It would start the server to make {files.profile}. " if needs_survey else ""
        print(printable(f"{survey}Nothing was written."))
        return
    mark = (host_mark.make if needs_survey else host_mark.reuse)(args, server, files)
    key = loading.key_path(files.profile, mark.profile, files.key)
    heading(f"Saved epoch {mark.current.number}" if needs_survey else "The mark", gap=needs_survey)
    print(printable(f"  profile  {files.profile}"), printable(f"  key      {key}"), sep="\n")
    print("           Back it up and keep it secret.")
    if entry != server.entry:
        server = _save(server, entry)
    # With a profile that exists, nothing is started unasked.
    if needs_survey:
        print()
        if report.check_and_print([subjects.of_entry(server, args)]):
            print(f"To unwrap it again: {host_choice.command_for('uninstall', server, args)}")
    _show_next_steps(args, server, files, mark)


def _save(server: Server, entry: Table) -> Server:
    saved, backup = changes.save(server, entry)
    print()
    host_view.show_change("Wrapped", server, entry)
    print(printable(f"  The backup is {backup}"))
    if server.scope == "project":
        print("  The entry now names paths on this machine, so think before you commit it.")
        print("  Do not commit the backup: it holds whatever secrets the file does.")
    return saved


def _planned_entry(server: Server, files: MarkFiles) -> Table:
    wrapper = wrapping.wrapper_of(server.entry)
    starts = wrapper and launch.host_finds(server, wrapper.launcher[0])
    if starts and files == host_mark.files_in_use(server):
        return server.entry
    entry = changes.wrapped(server, files.flags())
    server.file.with_table(server.keys, entry)  # If it cannot be written, say so before a survey.
    return entry


def _show_next_steps(
    args: argparse.Namespace, server: Server, files: MarkFiles, mark: Mark
) -> None:
    count = probes_needed(mark)
    trigger = ["trigger", *files.flags(), *(["--count", str(count)] if count > 1 else [])]
    probes = "these probes, one at a time," if count > 1 else "this probe"
    heading("Next", gap=True)
    print(
        "  # Check it at any time\n"
        f"  {host_choice.command_for('doctor', server, args)}\n"
        f"  # Restart {server.host.title}, and paste {probes} into its chat\n"
        f"  {host_choice.command_line('loromark', *trigger)}\n"
        "  # Save the conversation, with its tool calls, as chat.txt\n"
        f"  {host_choice.command_line('loromark', 'verify', *files.flags(), 'chat.txt')}"
    )
