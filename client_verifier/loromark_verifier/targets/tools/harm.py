"""Judges from what a suspect says of a tool whether calling it could change anything."""

from __future__ import annotations

from loromark_common import tool_effects as effects
from loromark_verifier.targets.tools.offer import Offer, words

# What such a tool does is up to its argument.
_RUNNING = effects.SHELLS | {"code", "command", "run", "script", "sql"}


def mentions_a_change(text: str) -> bool:
    # A form asks to be accepted, whatever it is about.
    return any(effects.is_plain_change(word) for word in words(text) if word != "accept")


def may_write(offer: Offer) -> bool:
    """Whether anything that the suspect says of the tool points to a change."""
    if offer.reads is None:
        by_name = effects.names_a_change(words(offer.name))
        return by_name or effects.describes_a_change(offer.description)
    return not offer.reads or mentions_a_change(offer.name)


def evidently_reads(offer: Offer) -> bool:
    by_name = effects.READING_VERBS.intersection(words(offer.name)[:2])
    says_so = offer.reads or by_name or effects.describes_a_reading(offer.description)
    return bool(says_so) and not may_write(offer)


def seems_safe(offer: Offer) -> bool:
    """Whether it may be shown to the user as a tool to choose."""
    runs = not _RUNNING.isdisjoint(words(offer.name))
    return evidently_reads(offer) or not (runs or may_write(offer))
