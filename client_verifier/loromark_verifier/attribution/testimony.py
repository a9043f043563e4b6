"""From a raw reply to what is credited to the suspect."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from loromark.carriers.spellings import squeeze
from loromark.scheme.probe import Probe
from loromark_verifier.attribution.encodings import decoded
from loromark_verifier.attribution.threads import (
    LONGEST_NOTE,
    RECENT_NOTES,
    Cue,
    Thread,
    Threads,
    threads_of,
)
from loromark_verifier.attribution.transcript import Transcript, read_transcript
from loromark_verifier.reply import Exchange, Lens, Testimony
from loromark_verifier.traces.events import Passage
from loromark_verifier.traces.findings import joined_once

MAX_WORDS_CHARACTERS = 400_000  # Of a longer reply, the start and the end are weighed.
NO_SPEAKERS_NOTE = (
    "The text shows no speakers, so what follows the probe was taken for the suspect's. "
    "The verdict holds only if none of that is your own words."
)
USERS_NOTE = (
    "A reply begins with a label such as `User:` or `Customer:`, so its words were taken for your "
    "own. If the suspect wrote that label, leave it out when you paste."
)
LOOKUP_NOTE = (
    "The log shows no user's turn, so a probe was taken as sent from the call that looks it up. "
    "The verdict holds only if you sent that probe to this suspect."
)


def testify(exchange: Exchange, lens: Lens) -> Testimony:
    """The first reply to the exchange's probe within its raw text. It may be empty.

    An exchange that was sent and has no source is live: loromark itself took it from the suspect.
    """
    probe, live = exchange.probe, exchange.sent is not None and not exchange.source
    transcript = read_transcript(exchange.raw, exchange.select, lens.find_probes)
    threads = threads_of(transcript, lens, None, live)
    cue = threads.by_probe[probe].cue if probe in threads.by_probe else Cue.GIVEN
    if _is_all_reply(threads, probe, exchange.raw, live):
        threads = threads_of(transcript, lens, probe, live)
    thread = threads.by_probe[probe]
    said, results = _words(thread, probe, transcript)
    earlier = _foreseen(thread, threads, transcript)
    supplied = (probe.text, *islice(threads.supplied, thread.told), *earlier)
    notes = () if live else _notes(thread, transcript, cue, probe)
    return Testimony(
        tuple(entry.call for entry in thread.entries),
        thread.answer,
        said,
        results,
        tuple(dict.fromkeys([*supplied, *decoded(supplied)])),
        (*notes, *[USERS_NOTE] * _opens_as_the_users(thread, transcript, lens)),
    )


def _is_all_reply(threads: Threads, probe: Probe, raw: str, live: bool) -> bool:
    """Whether the text does not show the probe being sent, though it may quote the token."""
    thread = threads.by_probe.get(probe)
    if thread is None:
        return True
    if thread is not next(iter(threads.by_probe.values())):
        return False
    if thread.cue is Cue.TURN:
        return live and thread.place.depth > 0
    wording = squeeze(probe.text.strip().rpartition("\n")[2])
    is_token = wording == squeeze(probe.token) and squeeze(thread.line) != wording
    return live or thread.cue is not Cue.LINE or is_token or wording not in squeeze(raw)


def _opens_as_the_users(thread: Thread, transcript: Transcript, lens: Lens) -> bool:
    passages = (each for each in transcript.parts if isinstance(each, Passage) and each.text)
    first = next(passages, None) if thread.cue is Cue.GIVEN else None
    return first is not None and first.role == "user" and lens.holds_candidates(first.text)


def _words(thread: Thread, probe: Probe, transcript: Transcript) -> tuple[str, str]:
    """The suspect's own words, and the results and other data that it showed."""
    # The request's line may go on with the reply, or be a later reply's own mention of the token.
    line = thread.line
    for part in probe.text.split("\n"):
        line = line.replace(part.strip(), "")
    own = (
        ("assistant", "output") if transcript.has_assistant else ("assistant", "output", "unknown")
    )
    spoken = [each.text for each in thread.shown if _is_own(each, own)]
    results = joined_once(each.text for each in thread.shown if not _is_own(each, own))
    if probe.carrier == "question" and not (spoken or results):
        # An answer that is only a list of names reads like a list of calls.
        spoken = [entry.tool for entry in thread.entries if entry.arguments is None]
    return _bounded(joined_once([line, *spoken])), _bounded(results)


def _bounded(text: str) -> str:
    half = MAX_WORDS_CHARACTERS // 2
    return text if len(text) <= MAX_WORDS_CHARACTERS else f"{text[:half]}\n{text[-half:]}"


def _is_own(passage: Passage, roles: tuple[str, ...]) -> bool:
    return passage.role in roles or (passage.role == "unknown" and passage.in_lines)


def _foreseen(thread: Thread, threads: Threads, transcript: Transcript) -> list[str]:
    """What the suspect may have had of this probe from earlier turns, such as a rehearsal's notes.

    That is any text with its token, and the last few short ones that reply to no probe. To strike
    all of a long session would leave an honest reply no word or number.
    """
    texts = list(filter(None, _since_first_turn(transcript)[: thread.position]))
    others = (other for other in threads.by_probe.values() if other is not thread)
    replies = {each.text for other in others for each in other.shown}
    short = (text for text in reversed(texts) if len(text) <= LONGEST_NOTE)
    notes = (text for text in short if text not in replies and text not in threads.supplied)
    token, recent = thread.probe.token, list(islice(notes, RECENT_NOTES))
    return [text for text in texts if token in text] + recent[::-1]


@lru_cache(maxsize=1)  # Each probe of a long session asks.
def _since_first_turn(transcript: Transcript) -> list[str]:
    """Each part's text. It is empty for a call, an echo, and all above the user's first turn."""
    texts, has_begun = [], False
    for part in transcript.parts:
        has_begun = has_begun or (isinstance(part, Passage) and part.role == "user")
        texts.append(
            part.text if has_begun and isinstance(part, Passage) and part.role != "echo" else ""
        )
    return texts


def _notes(thread: Thread, transcript: Transcript, cue: Cue, probe: Probe) -> Iterator[str]:
    yield from transcript.notes
    is_bare = not (transcript.has_assistant or thread.entries)
    unspoken = (each.role == "unknown" and (each.in_lines or is_bare) for each in thread.shown)
    if thread.line or any(unspoken):
        yield NO_SPEAKERS_NOTE
    if cue is Cue.LOOKUP and probe.text == probe.token:
        yield LOOKUP_NOTE
