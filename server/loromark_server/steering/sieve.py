"""Lets ordinary messages by without parsing them. What it holds back is parsed and decided on."""

from __future__ import annotations

import re
from functools import lru_cache

from loromark import Mark
from loromark.carriers import question, reference, spellings
from loromark.carriers.claims import ANY_HOUR, hours_ahead
from loromark.mark import MAX_STEERING_TOKENS

# A longer call to a lookup is parsed, since few of its strings may need a search.
_SHORT_BYTES = 1024

# A search for one literal character is several times faster than one for any of some words.
# So this finds each colon, and looks back for the key.
_KEYS = r""":(?:
    (?<="probe":) | (?<="taskId":)
    | (?<=["\s]\s:)                                # After white space, it may follow any key.
    | (?<="name":) \s*" ( {names} [^"\\]*\\ )      # With an escape, it may be any name.
)"""
_ASCII_ESCAPE = re.compile(r"\\u00[2-7]").search  # It could hide a key, or a token.


class Sieve:
    def __init__(self, mark: Mark) -> None:
        spelt = (tool.encode().decode("latin-1") for tool in sorted(mark.lookup_tools))
        names = "".join(f'{re.escape(name)}" | ' for name in spelt)
        self._keys = re.compile(_KEYS.format(names=names), re.VERBOSE).findall
        epochs = [(epoch, mark.keys.epochs[epoch.number]) for epoch in mark.steering_epochs]
        self._references = [(reference.envelope(k), e.scheme) for e, k in epochs if e.catalogue]
        self._questions = {
            spelling: [question.envelope(k, spelling) for e, k in epochs if e.has_questions]
            for spelling in spellings.CAPACITY
        }

    def may_hold_probe(self, data: bytes) -> bool:
        """For a message, a batch, or several lines."""
        text = data.decode("latin-1")
        if (lookups := self._keys(text)) and ("" in lookups or self._may_hold_question(text)):
            return True
        if "\\" in text and "\\u00" in text and _ASCII_ESCAPE(text):
            return True
        return "-" in text and self._holds_reference(text)

    def _holds_reference(self, text: str) -> bool:
        for number in reference.unverified_numbers(text, MAX_STEERING_TOKENS):
            hours = hours_ahead()
            for envelope, scheme in self._references:
                # Scheme 1 was released with no bound on an expiry.
                if envelope.unseal(number, hours if scheme > 1 else ANY_HOUR):
                    return True
        return False

    def _may_hold_question(self, text: str) -> bool:
        if len(text) > _SHORT_BYTES or "\\" in text or "%" in text:
            return True
        pieces = text.split('"')  # With no escape, every second one is a string.
        pairs = zip(pieces[1::2], pieces[2::2], strict=False)
        values = [string for string, after in pairs if after[:1] != ":"]
        search = spellings.Search(spellings.join(values))
        for spelling, number in search.characters():
            hours = hours_ahead()
            for envelope in self._questions[spelling]:
                if envelope.unseal(number, hours):
                    return True
        return search.has_listed_words()


@lru_cache(maxsize=8)
def sieve_of(mark: Mark) -> Sieve:
    return Sieve(mark)
