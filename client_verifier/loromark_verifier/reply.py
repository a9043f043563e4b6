"""What a suspect showed in return for one probe."""

from typing import NamedTuple

from loromark import Call, Probe


class Reply(NamedTuple):
    """A reply's two readings. Whatever fills them must not have seen the route."""

    calls: tuple[Call, ...] = ()  # What the agent called.
    answer: tuple[Call, ...] = ()  # What the steering answer listed, where it was shown.


class Exchange(NamedTuple):
    """A probe and the raw reply to it, from which anyone can read the `Reply` again."""

    probe: Probe
    raw: str
    recorded: int  # Unix time.
    error: str | None = None  # Why the reply is missing or cut short. Never holds a credential.
    select: str | None = None  # The JSONPath with which `raw` is read.
