"""How a journal knows its suspect again, without holding what may be a credential."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

from loromark import Mark
from loromark.scheme import prf

_BYTES = 8


class Identity(NamedTuple):
    address: str  # Of the command, or the URL less its query. Version 1 knew only this.
    account: str  # Of all that tells two customers or tenants of that address apart.
    name: str  # For people.


def identify(mark: Mark, address: Sequence[str], account: Sequence[str], name: str) -> Identity:
    key = mark.keys.epochs[min(mark.epochs)].detect

    def mac(label: str, parts: Sequence[str]) -> bytes:
        return prf.mac(key, label, *(part.encode(errors="backslashreplace") for part in parts))

    place = mac("journal-suspect", address)[:_BYTES]
    # The key may be disclosed one day, so each guess at a password is also made costly.
    slow = hashlib.scrypt(mac("journal-account", account), salt=place, n=2**14, r=8, p=1)
    return Identity(place.hex(), slow[:_BYTES].hex(), name)
