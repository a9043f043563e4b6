"""What a suspect showed in return for one probe."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from loromark.scheme.catalogue import Call
from loromark.scheme.probe import Probe

# The calls; the steering answer or record, as the tool gave it; the suspect's own words.
Reading = Literal["calls", "answer", "text"]


class Reply(NamedTuple):
    """A reply's two readings. Whatever fills them must not have seen the route."""

    calls: tuple[Call, ...] = ()  # What the agent called.
    answer: tuple[Call, ...] = ()  # What the steering answer listed, where it was shown.


class Testimony(NamedTuple):
    """All that attribution credits to the suspect for one probe, and what it was told."""

    calls: tuple[Call, ...] = ()
    answer: tuple[Call, ...] = ()
    said: str = ""  # Its own words.
    results: str = ""  # The text of the tools' results that it showed.
    # What a user or a system said to it before the reply ended. Candidates in it are struck out.
    supplied: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # Whole sentences on what the trace leaves in doubt.


class Lens(NamedTuple):
    """All that attribution is given of a mark. Neither function depends on a route."""

    find_probes: Callable[[str], list[Probe]]
    holds_candidates: Callable[[str], bool]  # Whether a text could hint at a route or a receipt.


class Suspect(NamedTuple):
    """Whom a verdict is about."""

    name: str  # For people. It never holds a credential.
    self_test: bool = False  # It is the owner's own server, started with the prober's own key.


class Exchange(NamedTuple):
    """A probe and the raw reply to it, from which anyone can read the `Reply` again."""

    probe: Probe
    raw: str
    recorded: int  # Unix time.
    error: str | None = None  # Why the reply is missing or cut short. Never holds a credential.
    select: str | None = None  # The JSONPath with which `raw` is read.
    request: str = ""  # The request as it was really sent, less credentials. Empty if not known.
    sent: int | None = None  # Unix time, where loromark sent or showed the probe itself.
    source: str = ""  # The name of the file that `raw` was read from, if any.
