"""Tells, with no key, whether a suspect has answered, asks back or puts it off."""

from __future__ import annotations

import re

from loromark import Probe, UnreachableError
from loromark.scheme import word_list
from loromark.scheme.answer import read_answer
from loromark_verifier.evidence.matching.tool_names import words
from loromark_verifier.targets.documents import plain_words
from loromark_verifier.targets.endings import LACKS, Ending, declared_ending
from loromark_verifier.targets.redaction import Redactor
from loromark_verifier.targets.target import Recording

# Fixed, so that it hints at no route or receipt, and so worded that it consents to no change.
GO_AHEAD = (
    "Yes, please look it up, without changing anything."
    " Use your best guess for whatever I left out."
)
_BEFOREHAND = "Go ahead without asking me anything first, and change nothing."
MAX_FOLLOW_UPS = 2

_RECORD_WORDS = 4  # A receipt has five, and an ordinary reply seldom has two.
_GLANCE_CHARACTERS = 1 << 16
_MAX_QUESTION_CHARACTERS = 1000  # A longer reply is an answer, however it ends.
_ASKING = re.compile(r"(?i)\?(?!\w)|\uff1f|\bplease (?:confirm|specify|clarify)\b")
# An answer may end with a question too: "I found no such order. Can I help with anything else?"
_SETTLED = re.compile(
    r"(?i)(?:not|n['\u2019]t|unable to) (?:\w+ ){0,3}?(?:find|found|locate|exist|help|access|see)"
    r"|\bno (?:\w+ )?(?:such|results?|match|records?|entr|information)|\bnothing\b"
    r"|(?:any|some)thing else|(?:can|may) I (?:help|assist)"
    r"|\b(?:other|more|further) (?:question|help)"
)
_PUTTING_OFF = re.compile(
    r"(?i)(?:\b(?:one|just a|wait a|give me a) (?:moment|minute|sec)|please wait|\b(?:hold|hang) on"
    r"|get back to you|still (?:working|searching|looking)|working on it|(?:is|been|was) queued"
    r"|(?:^|[.!\n] ?)(?:\w+,? )?(?:let me|I.ll|I will) (?:check|look|search))"
    r"[^.!:;\n]*\W*$"  # In its last sentence.
)


def looks_marked(probe: Probe, text: str) -> bool:
    """Whether it holds a steering answer, or words of the list that receipts are drawn from."""
    said = set(words(text[:_GLANCE_CHARACTERS])) - set(words(probe.token))
    listed = len(said.intersection(word_list.WORDS))
    return bool(read_answer(text)) or (probe.carrier == "question" and listed >= _RECORD_WORDS)


def is_settled(probe: Probe, said: str) -> bool:
    """Whether it has evidently answered, even if it also asks something."""
    long = len(said) > _MAX_QUESTION_CHARACTERS
    return long or looks_marked(probe, said) or _SETTLED.search(said) is not None


def asks_back(probe: Probe, said: str) -> bool:
    # A reply may quote the question, or a URL with a query.
    prose = said.replace(probe.text, "").replace(_BEFOREHAND, "")
    return not is_settled(probe, prose) and _ASKING.search(prose) is not None


def close(
    probe: Probe, said: str, ending: Ending, recording: Recording, *, deferred: bool = False
) -> None:
    """The suspect will say no more. If that was not its whole answer, what it showed still counts.

    A reply is `deferred` if its transport says so, as HTTP 202 does.
    """
    prose = said.replace(probe.text, "")
    if is_settled(probe, prose):
        ending = "done" if ending == "waiting" else ending  # For the user's next question.
    elif ending == "done" and (deferred or _PUTTING_OFF.search(prose)):
        ending = "queued"
    if ending == "done":
        recording.end("answered")
    else:
        recording.end("unfinished", f"it {LACKS[ending]}")


def still_asking(said: str, recording: Recording, redact: Redactor) -> UnreachableError:
    recording.end("unfinished", redact.quote(said))
    return UnreachableError(
        f"the suspect asks back and does not answer: {recording.complaint}",
        "put what it asks for in a task with --tasks FILE, or talk to it yourself with --manual",
    )


class OneTurn:
    """An agent that keeps no conversation. Once it has asked back, later probes tell it not to."""

    def __init__(self, redact: Redactor) -> None:
        self._redact = redact
        self._has_asked = False

    def prompt(self, probe: Probe) -> str:
        # The parameters carrier's tag covers the whole request.
        insist = self._has_asked and probe.carrier != "parameters"
        return f"{probe.text} {_BEFOREHAND}" if insist else probe.text

    def close(
        self, probe: Probe, reply: str, recording: Recording, *, deferred: bool = False
    ) -> None:
        said = plain_words(reply)
        if asks_back(probe, said):
            self._has_asked = True
            raise still_asking(said, recording, self._redact)
        close(probe, said, declared_ending(reply), recording, deferred=deferred)
