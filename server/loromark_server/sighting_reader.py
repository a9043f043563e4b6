"""Reads a log of sightings back. A damaged line costs only itself.

It stands apart from the writer, which the relay loads at every start.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple, cast, get_type_hints

from loromark import InputError
from loromark.fields import check_version
from loromark.files import read_bytes, sniff_encoding
from loromark_server.sightings import MAX_LOG_BYTES, VERSION, Sighting

_MAX_READ_BYTES = 8 * MAX_LOG_BYTES  # Room for several replicas' logs joined into one.
_FIELDS = get_type_hints(Sighting)


class Reading(NamedTuple):
    sightings: list[Sighting]
    damaged_lines: list[int]


def read_sightings(path: Path) -> Reading:
    data = read_bytes(path, "log of sightings", _MAX_READ_BYTES)
    text = data.decode(sniff_encoding(data)[1], "replace").replace("\ufeff", "")
    reading = Reading([], [])
    for number, line in enumerate(text.splitlines(), 1):
        if sighting := _parse(line, f"line {number} of {path}"):
            reading.sightings.append(sighting)
        elif line.strip():
            reading.damaged_lines.append(number)
    if reading.damaged_lines and not reading.sightings:
        raise InputError(
            f"no line of {path} is a sighting",
            "check that it is the log that `loromark serve` wrote, with one JSON object a line",
        )
    return reading


def _parse(line: str, source: str) -> Sighting | None:
    try:
        row = json.loads(line)
    except (ValueError, RecursionError):
        return None
    if not isinstance(row, dict) or not row.keys() >= {"version", "probe"}:
        return None
    check_version(row, source, VERSION)
    if not all(isinstance(row.get(name), kind) for name, kind in _FIELDS.items()):
        return None
    return cast(Sighting, {name: row.get(name) for name in _FIELDS})
