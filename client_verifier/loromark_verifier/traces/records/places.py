"""Where a walk stands after a step into a record, a key or a list, and so who speaks there.

Making a place is slow, and the same few are made again and again, so each step is cached.
"""

from __future__ import annotations

from functools import lru_cache

from loromark_verifier.traces import key_names as words
from loromark_verifier.traces.events import SPEAKERS, TOLD, Place, Role


@lru_cache(maxsize=1024)
def inside(place: Place, speaker: Role | None, streamed: bool, wraps_message: bool) -> Place:
    """The place of a record's fields."""
    role = speaker if speaker and speaker != "result" else place.role
    if place.role == "user" or (place.role in ("named", "trailing", "echo")):
        role = place.role  # Whatever it says of itself, it was pasted.
    elif place.role in ("assistant", "system") and role == "user":
        role = "system"  # It is quoted: no turn, and no word of the assistant's.
    return place._replace(
        role="assistant" if role not in SPEAKERS and streamed else role,
        depth=place.depth + 1,
        section="" if speaker else place.section,
        holder=place.holder if role in SPEAKERS or wraps_message else 0,
        streamed=place.streamed or streamed,
    )


@lru_cache(maxsize=1024)
def toward(key: str, place: Place, is_data: bool) -> Place:
    aside = key not in words.DATA_SECTIONS and ("metadata" in key or not is_data)
    if key in words.STREAMED_SECTIONS:
        role = place.role if place.role in TOLD else "assistant"
        return place._replace(role=role, aside=aside, streamed=True)
    asking = place.asking or key == "request"
    place = place._replace(role=_role_below(key, place.role), aside=aside, asking=asking)
    if key in words.RETELLINGS:
        return in_event(place, key)
    return place._replace(section=key) if key in words.SECTIONS else place


@lru_cache(maxsize=1024)
def below(place: Place) -> Place:
    return place._replace(depth=place.depth + 1)


@lru_cache(maxsize=1024)
def in_margin(place: Place) -> Place:
    return place if place.in_span else place._replace(in_margin=True)


@lru_cache(maxsize=1024)
def of_field(place: Place, key: str, in_pieces: bool) -> Place:
    return place._replace(section=key, streamed=place.streamed or in_pieces)


@lru_cache(maxsize=1024)
def in_event(place: Place, name: str) -> Place:
    return place._replace(event=f"{place.event} {name}".lstrip())


@lru_cache(maxsize=1024)
def in_list(place: Place, history: int, holder: int) -> Place:
    return place._replace(depth=place.depth + 1, history=history, holder=holder)


def _role_below(key: str, role: Role) -> Role:
    if role in SPEAKERS:
        return role
    if key in words.VOICES:
        return words.VOICES[key]
    return (
        "output"
        if key in words.REPLY_SECTIONS
        else "unknown"
        if key in words.REQUEST_SECTIONS
        else role
    )
