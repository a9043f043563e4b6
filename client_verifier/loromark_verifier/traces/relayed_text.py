"""Corrects the speaker of text that a host passes on in another's name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from loromark_verifier.traces.events import Event, Mention, Text
from loromark_verifier.traces.key_names import fold

# A model that writes its calls as text gets their results in the user's turn.
_RESULT = re.compile(
    r"\s*(?:\[[^\n]{1,500}\] Result:|<(?:tool|function)_(?:response|results?|output)\b"
    r"|(?:Call id: \S+\s+)?Observation:|(?:EXECUTION RESULT|Tool (?:result|output|response))\b)",
    re.IGNORECASE,
)
_REMINDER = re.compile(r"\s*<(system-reminder|environment_(?:details|context))>")
# A person's words also come back as a tool's result.
_ASKS_A_PERSON = re.compile(r"ask(?:user|human|followup)|(?:user|human)(?:input|feedback)|^human$")
# Two patterns, since one that starts with fixed characters is searched ten times as fast.
_TAGS_A_PERSON = re.compile(r"<(?:answer|feedback|user_message)>")
_QUOTES_A_PERSON = re.compile(r" user (?<=[Tt]he user )(?:said|provided)")
_QUOTED_WITHIN = 400


def with_true_speakers(events: Iterable[Event]) -> Iterator[Event]:
    call: Mention | None = None  # The last one, until the user speaks.
    relaying = None  # The turn that holds its result.
    returned = False  # Its result has come as one, so whatever looks like another was typed.
    for event in events:
        if isinstance(event, Mention):
            call, returned = event, False
        elif isinstance(event, Text) and event.role in ("user", "result"):
            text, returned = event.text, returned or event.role == "result"
            awaited = call and not returned and event.role == "user"
            if event.role == "user" and _is_reminder(text):
                event.role = "system"
            elif awaited and (event.turn == relaying or _RESULT.match(text)):
                event.role, relaying = "result", event.turn
            if event.role == "user":
                call = None
            elif call and event.role == "result" and _is_a_persons(call, text):
                event.role = "user"
        yield event


def mark_echoes(texts: list[Text]) -> None:
    """Each span of a trace repeats the request, often with the agent's notes behind it."""
    requests = [each for each in texts if each.role in ("user", "prompt")]
    seen = {each.text: each for each in requests[:1]}
    for later in requests[1:]:
        first = requests[0] if requests[0].text in later.text else seen.get(later.text)
        if first is None:
            seen[later.text] = later
        else:
            first.role = "user" if later.role == "user" else first.role
            later.role = "echo"


def _is_reminder(text: str) -> bool:
    found = _REMINDER.match(text)
    return found is not None and text.rstrip().endswith(f"</{found[1]}>")


def _is_a_persons(call: Mention, result: str) -> bool:
    return bool(
        _ASKS_A_PERSON.search(fold(call.tool))
        or _TAGS_A_PERSON.search(result, 0, _QUOTED_WITHIN)
        or _QUOTES_A_PERSON.search(result, 0, _QUOTED_WITHIN)
    )
