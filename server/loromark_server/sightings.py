"""The owner's log of the probes that arrived: one JSON object a line, shared by any process."""

from __future__ import annotations

import json
import os
import time
from pathlib import Path
from typing import TypedDict

from loromark import Mark, Probe
from loromark.credentials import credential_hash
from loromark.files import MEBIBYTE
from loromark_server.log import log_sparingly

VERSION = 1
MAX_LOG_BYTES = 8 * MEBIBYTE  # Some 40,000 sightings.
MAX_CALLERS_OF_A_PROBE = 32  # A replay with ever new credentials must not fill the log.
# Set for a server that `doctor` or a self-test starts, whose probes are no lead to anyone.
ORIGIN_VARIABLE = "LOROMARK_ORIGIN"
ORIGINS = ("doctor", "self-test")

_FINGERPRINT_DIGITS = 16
_MAX_REMEMBERED = 1024
_LOG_MODE = 0o600
# Without O_NONBLOCK, a named pipe in the log's place could stall the traffic.
_OPEN_FLAGS = (
    os.O_RDWR | os.O_APPEND | os.O_CREAT | getattr(os, "O_NONBLOCK", 0) | getattr(os, "O_BINARY", 0)
)


class Sighting(TypedDict):
    version: int
    time: str  # ISO 8601, in UTC.
    probe: str  # Its token.
    epoch: int
    run: int | None
    index: int
    licensee: str | None
    credential: str | None  # Its fingerprint.
    # The first release wrote neither of these, and passes over them.
    carrier: str | None
    origin: str | None  # One of ORIGINS.


def log_path(mark: Mark) -> Path | None:
    """None if the log is turned off, or the mark has no folder to keep one in."""
    setting = mark.profile.steering.sightings
    if mark.path is None or not setting:
        return None
    return mark.path.parent / os.path.expanduser(setting)


def fingerprint(mark: Mark, credential: str) -> str:
    return credential_hash(mark.keys.mark_id, credential)[:_FINGERPRINT_DIGITS]


class SightingLog:
    """Adds one line for each probe and caller, however often and wherever the probe is replayed."""

    def __init__(self, mark: Mark) -> None:
        self._mark = mark
        self._path = log_path(mark)
        origin = os.environ.get(ORIGIN_VARIABLE)
        self._origin = origin if origin in ORIGINS else None
        self._recorded: set[tuple[Probe, str | None, str | None]] = set()

    def record(
        self, probe: Probe, *, licensee: str | None = None, credential: str | None = None
    ) -> None:
        """Never raises. Only a fingerprint of the credential is kept."""
        licensee = licensee or self._mark.keys.licensee
        caller = fingerprint(self._mark, credential) if credential else None
        if self._path is None or (probe, licensee, caller) in self._recorded:
            return
        sighting = Sighting(
            version=VERSION,
            time=time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            probe=probe.token,
            epoch=probe.epoch,
            run=probe.run,
            index=probe.index,
            licensee=licensee,
            credential=caller,
            carrier=probe.carrier,
            origin=self._origin,
        )
        try:
            _append(self._path, sighting)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            log_sparingly(f"cannot add a sighting to {self._path}: {reason}")
            return
        if len(self._recorded) >= _MAX_REMEMBERED:
            self._recorded.clear()
        self._recorded.add((probe, licensee, caller))


def _append(path: Path, sighting: Sighting) -> None:
    # There is no lock to wait for: one appending write is never mixed with another process's.
    # Two that see a probe at the same instant may both log it.
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(os.open(path, _OPEN_FLAGS, _LOG_MODE), "rb+", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        if size >= MAX_LOG_BYTES:
            raise ValueError(f"it has reached {MAX_LOG_BYTES // MEBIBYTE} MiB; move it aside")
        before = file.read(size)
        line = json.dumps(sighting).encode() + b"\n"
        if _is_news(before, line, sighting):
            gap = b"\n" if before and not before.endswith(b"\n") else b""  # A line was cut short.
            if file.write(gap + line) != len(gap + line):
                raise ValueError("the disk is full")


def _is_news(before: bytes, line: bytes, sighting: Sighting) -> bool:
    all_but_time = line.partition(sighting["time"].encode())[2]
    token = json.dumps(sighting["probe"]).encode()
    return all_but_time not in before and before.count(token) < MAX_CALLERS_OF_A_PROBE
