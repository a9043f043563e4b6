"""Call ids that look random, yet tell a hook which calls are its own and from which turn.

So a conversation shows how far a route has come, on any replica and after a restart.
"""

import hmac
import os
import string

from loromark.scheme import prf

# Leaves the model most of the smallest default limit, the ten turns of OpenAI Agents.
MAX_TURNS = 4

_PREFIX = "call_"
_ALPHABET = string.ascii_letters + string.digits
_NONCE_LENGTH = 16
_TAG_LENGTH = prf.KEY_BYTES // MAX_TURNS  # One MAC holds a tag for each turn.
_STEM_LENGTH = len(_PREFIX) + _NONCE_LENGTH


class CallIds:
    def __init__(self, key: bytes) -> None:
        self._key = key

    def issue(self, count: int, turn: int) -> list[str]:
        """Fresh ids in ascending order, because smolagents sorts a step's calls by id."""
        stems = sorted(_PREFIX + _spell(os.urandom(_NONCE_LENGTH)) for _ in range(count))
        return [stem + self._tags(stem)[turn] for stem in stems]

    def turns_through(self, call_id: object) -> int:
        """The number of turns up to and including this call's, or 0 if it is not a hook's."""
        if not isinstance(call_id, str) or not call_id.isascii():
            return 0
        stem, given = call_id[:_STEM_LENGTH], call_id[_STEM_LENGTH:]
        matches = [hmac.compare_digest(given, tag) for tag in self._tags(stem)]
        return matches.index(True) + 1 if any(matches) else 0

    def _tags(self, stem: str) -> list[str]:
        text = _spell(prf.mac(self._key, "call-id", stem.encode()))
        return [text[start : start + _TAG_LENGTH] for start in range(0, len(text), _TAG_LENGTH)]


def _spell(data: bytes) -> str:
    return "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in data)
