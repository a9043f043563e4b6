"""Prints the table of sightings."""

from collections.abc import Sequence

from loromark.printable import printable
from loromark_server.sightings import Sighting

_COLUMNS = ("time", "probe", "epoch", "run", "index", "licensee", "credential", "origin")
_MAX_CELL_CHARACTERS = 160  # Room for a token that is spelt in words.


def show(sightings: Sequence[Sighting], *, of_one_credential: bool) -> None:
    if not sightings:
        print(f"No probe has been sighted{' with that credential' * of_one_credential}.")
        return
    rows = [_COLUMNS, *([_cell(each.get(name)) for name in _COLUMNS] for each in sightings)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _cell(value: object) -> str:
    return "-" if value is None else printable(str(value), _MAX_CELL_CHARACTERS)
