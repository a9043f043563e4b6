"""Says which probes a set of saved files answers: those that were sent, each once."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

from loromark.errors import InputError
from loromark.printable import counted
from loromark.scheme.probe import Probe
from loromark_verifier.attribution.threads import Cue, Thread, threads_of
from loromark_verifier.attribution.transcript import Transcript, read_transcript
from loromark_verifier.reply import Exchange, Lens
from loromark_verifier.traces.events import Passage
from loromark_verifier.traces.saved import Saved, Warn, cut_short, naming
from loromark_verifier.traces.trace import check_readable

_GIVE_IT = "give the probe that it replies to with --probe TEXT"


class _File(NamedTuple):
    saved: Saved
    probes: list[Probe]  # Those that count.
    quotes: bool = False  # None counts, but it holds one all the same.


def pair(
    files: Sequence[Saved], given: Sequence[Probe], select: str | None, lens: Lens, warn: Warn
) -> list[Exchange]:
    """One exchange for each probe that the files show being sent, or that is given for one."""
    surveyed = [_survey(saved, given, select, lens, warn) for saved in files]
    exchanges: dict[Probe, Exchange] = {}
    for (name, text), probes in zip(files, _place(surveyed, given), strict=True):
        for probe in probes:
            if probe in exchanges:
                warn(f"{name} replies to a probe again; only the first reply counts")
            else:
                exchanges[probe] = Exchange(
                    probe, text, int(time.time()), None, select, source=name
                )
    return list(exchanges.values())


def _survey(
    saved: Saved, given: Sequence[Probe], select: str | None, lens: Lens, warn: Warn
) -> _File:
    with naming(saved.name):
        transcript = read_transcript(saved.text, select, lens.find_probes)
        check_readable(saved.text, select, transcript.timeline)
        threads = list(threads_of(transcript, lens, None, False).by_probe.values())
        sent = _sent(threads, given, transcript)
        _check_replied(sent, given, transcript)
    if transcript.timeline.cut_short:
        warn(cut_short(saved.name))
    if sent and (left := sum(t not in sent and t.cue is not Cue.QUOTE for t in threads)):
        warn(
            f"{saved.name} holds {counted(left, 'more token')} that no user's turn shows being "
            "sent; give each probe that you did send with --probe"
        )
    if sent:
        return _File(saved, [thread.probe for thread in sent])
    texts = dict.fromkeys(part.text for part in transcript.parts if isinstance(part, Passage))
    return _File(saved, [], not given and bool(threads or lens.find_probes("\n".join(texts))))


def _sent(threads: list[Thread], given: Sequence[Probe], transcript: Transcript) -> list[Thread]:
    """Without a user's turn, a token may be one that the suspect quotes or has fetched.

    So only the first counts, with the later ones of its run, unless the user names some.
    """
    certain = [each for each in threads if each.cue is Cue.TURN or each.probe in given]
    if certain or not threads:
        return certain
    first = threads[0]
    if first.cue is Cue.QUOTE and not _opens_with_answer(transcript, first):
        return []
    sent = [first]
    for thread in threads[1:]:
        probe, last = thread.probe, sent[-1].probe
        if (probe.epoch, probe.run) == (last.epoch, last.run) and probe.index > last.index:
            sent.append(thread)
    return sent


def _opens_with_answer(transcript: Transcript, thread: Thread) -> bool:
    """Whether the file is a steering answer and nothing else comes first."""
    first = transcript.parts[0]
    if not (isinstance(first, Passage) and first.is_answer and first.role == "unknown"):
        return False
    return thread.probe in transcript.search.probes(first.text.partition("\n")[0])


def _check_replied(sent: list[Thread], given: Sequence[Probe], transcript: Transcript) -> None:
    if not sent or any(thread.shown or thread.entries for thread in sent):
        return
    if sent[0].cue is Cue.LINE and not given:
        raise InputError(
            "nothing follows the line that holds the probe",
            "add the suspect's reply below it; if that line is the reply, " + _GIVE_IT,
        )
    if sent[0].cue is Cue.TURN and sent[0].place.depth == 0 and not transcript.has_assistant:
        raise InputError(
            "it shows the user's turn and no reply",
            'put a line "Assistant:" above what the suspect said',
        )


def _place(files: list[_File], given: Sequence[Probe]) -> list[list[Probe]]:
    shown = {probe for file in files for probe in file.probes}
    bare = [file for file in files if not file.probes]
    unplaced = [probe for probe in given if probe not in shown]
    if len(given) == 1 and bare:
        unplaced = [given[0]] * len(bare)
    if bare and not unplaced:
        raise _no_probe(bare[0])
    if unplaced and not bare:
        raise InputError(
            f"a probe given with --probe is not the one that {files[0].saved.name} replies to: "
            "that holds another probe's token",
            "check that it is the reply to this probe, or leave --probe out",
        )
    if len(unplaced) != len(bare):
        raise InputError(
            f"--probe gives {counted(len(unplaced), 'probe')} for {counted(len(bare), 'trace')} "
            "without one",
            "give one --probe for each such file, in the same order",
        )
    wording = {probe: probe for probe in given}  # The user's text is the whole request.
    waiting = iter(unplaced)
    return [[wording.get(p, p) for p in file.probes] or [next(waiting)] for file in files]


def _no_probe(file: _File) -> InputError:
    if file.quotes:
        return InputError(
            f"{file.saved.name} holds a probe only where the suspect quotes it",
            "only a probe that was sent counts: " + _GIVE_IT,
        )
    return InputError(
        f"{file.saved.name} holds no probe that was made with this key",
        f"{_GIVE_IT}; if the file does show it, it was changed or made with another profile",
    )
