"""Prints a mark that was just made: a sample of it, what a verdict takes, and its weak points."""

from __future__ import annotations

import json
import math
import os

from loromark import Mark
from loromark.printable import counted, printable
from loromark.scheme.receipt import PARTS
from loromark.storage import loading
from loromark_cli.views import output
from loromark_cli.views.output import heading
from loromark_server.hosts.launcher import command_line
from loromark_server.setup import advice
from loromark_server.setup.marking import Marked
from loromark_verifier.simulation import probes_needed, retellings
from loromark_verifier.simulation.rehearsal import rehearse_questions


def show(marked: Marked) -> None:
    _show_sample(marked.mark)
    _show_saved(marked)
    _show_weaknesses(marked)


def show_next_steps(marked: Marked, *, by_url: bool) -> None:
    profile = loading.profile_path(marked.examination.options.profile)
    # These are spelt out, since a server started by `probe` inherits no LOROMARK_ variable.
    flags = [] if str(profile) == loading.PROFILE_NAME else ["--profile", str(profile)]
    expected_key = profile.parent / os.path.expanduser(marked.mark.profile.key or loading.KEY_NAME)
    moved = expected_key.resolve() != marked.key_path.resolve()
    key = ["--key", str(marked.key_path.absolute())] if moved else []
    upstream = ["--url", "URL"] if by_url else ["--", "COMMAND..."]
    tail = key if marked.mark.profile.upstream else [*key, *upstream]
    form = ["--carrier", "question"] if marked.mark.current.has_questions else []
    steps = (
        ("See it verify", ["probe", *flags, *key, "--", "loromark", "serve", *flags, *tail]),
        ("Run this in place of the server", ["serve", "--profile", str(profile.absolute()), *tail]),
        ("Make a probe; `probe --manual` judges the answer too", ["trigger", *flags, *key, *form]),
    )
    output.show_next((purpose, command_line("loromark", *words)) for purpose, words in steps)


def _show_sample(mark: Mark) -> None:
    if not mark.current.has_questions:
        return
    # Long expired, so that a log of this output holds no receipt that a live question could get.
    probe = mark.start_run(carrier="question", number=0).probe(0, now=0)
    assert probe.call is not None
    record = mark.record(probe, probe.call.tool)
    heading("A sample, already expired", gap=True)
    _rows(
        ("question", probe.text),
        ("call", f"{probe.call.tool} {json.dumps(probe.call.arguments, ensure_ascii=False)}"),
        ("record", " ".join(record.text.split())),
        ("", "loromark answers that call itself. An answer that repeats the record is the proof."),
    )


def _show_saved(marked: Marked) -> None:
    mark = marked.mark
    number = mark.current.number
    heading(f"Saved epoch {number}" if marked.is_new else f"Kept epoch {number}", gap=True)
    _rows(
        ("message", mark.message),
        ("profile", f"{mark.path}"),
        ("key", f"{marked.key_path.absolute()}"),
        ("", "Back it up and keep it secret. Git ignores it."),
        ("verdict", f"takes {cost(mark)}"),
        *_remembered(mark),
    )
    if not marked.is_new:
        print("Its lookups and catalogue are still the choice, so no epoch was started.")
    elif len(mark.epochs) > 1:
        print("Earlier epochs still verify. Restart the server, and export again any deployed key.")


def cost(mark: Mark) -> str:
    """What `probe` sends to a suspect that edits nothing. It goes on until the message is read."""
    epoch, steps = mark.current, mark.profile.probing.steps
    if epoch.has_questions:
        needed = rehearse_questions(mark, retellings.untouched, 1).typical or 1
        text, bits = counted(needed, "question"), sum(p.places * p.bits_per_place for p in PARTS)
    else:
        needed = probes_needed(mark)
        text = f"{counted(needed, 'probe')} of {counted(steps, 'call')}"
        bits = steps * epoch.bits_per_step
    to_read = math.ceil(epoch.message_bits / bits)
    return f"{text}, and {to_read} to read the message" if to_read > needed else text


def _show_weaknesses(marked: Marked) -> None:
    mark, examination = marked.mark, marked.examination
    best = next(iter(examination.lookups), None)
    if best is None:
        output.warn(
            "no tool can serve as a lookup, so this mark answers checklists but no questions.\n"
            "Add a tool that only reads and takes free text, such as search(query)."
        )
        if mark.current.lookup_or_guess() is None:
            output.note("Until then an agent needs a harness hook, or the forensic context.")
        if len({behavior.tool for behavior in mark.catalogue}) == 1:
            output.note("With a single tool, a suspect that hides arguments shows no evidence.")
    elif best.poor:
        output.warn(
            f"the best lookup, {best.lookup.tool}, is a poor one: its `{best.lookup.argument}` "
            f"is meant for {best.poor}, and a model may decline to put a token there.\n"
            "A tool that searches, or fetches by an identifier, would serve better."
        )
    if examination.remedies:
        need = "Questions need no catalogue. For checklists, and routes in a record, run"
        print(f"\n{need if best and not mark.catalogue else 'For a stronger mark, run'}", end=" ")
        print(f"it again with one of these:\n{advice.lines(examination.remedies)}")


def _remembered(mark: Mark) -> list[tuple[str, str]]:
    choices = mark.profile.choices._asdict()
    flags = [
        word for name, given in choices.items() for each in given for word in (f"--{name}", each)
    ]
    return [
        ("flags", command_line(*flags)),
        ("", "Remembered under [init] in the profile."),
    ] * bool(flags)


def _rows(*rows: tuple[str, str]) -> None:
    for label, text in rows:
        print(f"  {label:<8} {printable(text)}")
