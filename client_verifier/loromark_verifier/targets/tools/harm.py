"""Judges from a tool's own words whether calling it could change anything."""

from __future__ import annotations

from loromark_verifier.targets.tools.offer import Offer, words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CHANGING = _set(
    """add append apply approve assign buy cancel clear create delete destroy disable drop edit
    enable erase exec execute forget insert install kill modify overwrite publish purge put remove
    rename replace reset restart revoke save send submit truncate unlink update upload upsert wipe
    write"""
)
# These are also things that one looks up: `get_order` reads, and `order` may not.
_CHANGING_OR_NOUN = _set(
    """archive book charge checkout close commit deploy email mark merge move order patch pay post
    push record refund register schedule set start stop store transfer"""
)
_READING = _set(
    """browse check count describe fetch find get inspect list locate look lookup read retrieve
    return search show view"""
)
# What such a tool does is up to its argument.
_RUNNING = _set("bash code command eval run script shell sql")
_JOINING = _set("and or then")


def is_changing(word: str) -> bool:
    return word in _CHANGING or word in _CHANGING_OR_NOUN


def mentions_a_change(text: str) -> bool:
    return not _CHANGING.isdisjoint(words(text))


def may_write(offer: Offer) -> bool:
    """Whether anything that the suspect says of the tool points to a change."""
    if offer.reads is False or _changes(words(offer.name), trusted=offer.reads is True):
        return True
    return offer.reads is None and describes_a_change(offer)


def describes_a_change(offer: Offer) -> bool:
    """It goes by the verbs that open the description, as in "Finds and deletes a note"."""
    said = _stems(offer.description.partition(". ")[0])
    verbs = [word for before, word in zip(["and", *said], said, strict=False) if before in _JOINING]
    return any(word in _CHANGING for word in verbs) or any(map(is_changing, verbs[:1]))


def evidently_reads(offer: Offer) -> bool:
    verbs = {*words(offer.name)[:2], *_stems(offer.description)[:1]}
    return not may_write(offer) and bool(offer.reads or verbs & _READING)


def seems_safe(offer: Offer) -> bool:
    """Whether it may be shown to the user as a tool to choose."""
    runs = not _RUNNING.isdisjoint(words(offer.name))
    return evidently_reads(offer) or not (runs or may_write(offer))


def is_reading(word: str) -> bool:
    return word in _READING


def _changes(name: tuple[str, ...], trusted: bool) -> bool:
    reading = trusted or (bool(_READING.intersection(name)) and not _JOINING.intersection(name))
    return any(word in _CHANGING if reading else is_changing(word) for word in name)


def _stems(text: str) -> list[str]:
    """The words, with "deletes" as "delete", past a gateway's "[server]" in front."""
    text = text.partition("]")[2] if text.startswith("[") else text
    said = [word[:-3] + "y" if word.endswith("ies") else word for word in words(text)]
    if said[:2] == ["this", "tool"]:
        del said[:2]
    return [word.removesuffix("es" if word.endswith(("ches", "shes")) else "s") for word in said]
