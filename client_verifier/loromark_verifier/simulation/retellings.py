"""What a reseller may do to the answer that holds a receipt."""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from loromark.scheme.vocabulary import NUMBERS

# A retelling gets the receipt's words and numbers in order, and a source of randomness.
Retelling = Callable[[list[str], Random], list[str]]


def untouched(parts: list[str], random: Random) -> list[str]:
    return parts


def reordered(parts: list[str], random: Random) -> list[str]:
    return random.sample(parts, len(parts))


def dropping(count: int) -> Retelling:
    def retell(parts: list[str], random: Random) -> list[str]:
        kept = sorted(random.sample(range(len(parts)), len(parts) - count))
        return [parts[place] for place in kept]

    return retell


def among_numbers(count: int) -> Retelling:
    """Of a text's own prose, only its three-digit numbers are likely to be read as candidates."""

    def retell(parts: list[str], random: Random) -> list[str]:
        others, before = list(map(str, random.choices(NUMBERS, k=count))), random.randint(0, count)
        return [*others[:before], *parts, *others[before:]]

    return retell


def translated(parts: list[str], random: Random) -> list[str]:
    return [part for part in parts if part.isdigit()]


def numbers_masked(parts: list[str], random: Random) -> list[str]:
    return [part for part in parts if not part.isdigit()]


def cut_short(parts: list[str], random: Random) -> list[str]:
    return parts[:3]
