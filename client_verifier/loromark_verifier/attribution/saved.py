"""Traces in files: reading them, and pairing them with their probes."""

from __future__ import annotations

import contextlib
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from loromark import InputError, Probe, files
from loromark.printable import counted
from loromark_verifier.attribution.threads import FindProbes
from loromark_verifier.reply import Exchange
from loromark_verifier.traces.limits import MAX_BYTES, too_large
from loromark_verifier.traces.trace import Trace, read_trace, survey

Warn = Callable[[str], None]

STANDARD_INPUT = "-"
_BINARY = re.compile(rb"[\x00-\x06\x0e-\x1a\x1c-\x1f]")
_VALID_BEYOND_ASCII = re.compile(r"[^\x00-\x7f\ufffd]")


class _File(NamedTuple):
    name: str
    text: str
    probes: list[Probe]


def load_trace(path: str, select: str | None, warn: Warn) -> Trace:
    name, text = _load(path, warn)
    with _naming(name):
        trace = read_trace(text, select)
    if trace.cut_short:
        warn(_cut_short(name))
    return trace


def load_exchanges(
    paths: Sequence[str],
    given: Sequence[Probe],
    select: str | None,
    find_probes: FindProbes,
    warn: Warn,
) -> list[Exchange]:
    """One exchange for each probe that the files hold, or that is given for a file without one."""
    loaded = [_surveyed(path, select, find_probes, warn) for path in paths]
    exchanges: dict[Probe, Exchange] = {}
    for file, probes in zip(loaded, _pair(loaded, given), strict=True):
        for probe in probes:
            if probe in exchanges:
                warn(f"{file.name} replies to a probe again; only the first reply counts")
            else:
                exchanges[probe] = Exchange(probe, file.text, int(time.time()), select=select)
    return list(exchanges.values())


def _pair(loaded: list[_File], given: Sequence[Probe]) -> list[list[Probe]]:
    shown = {probe for file in loaded for probe in file.probes}
    bare = [file for file in loaded if not file.probes]
    unplaced = [probe for probe in given if probe not in shown]
    if len(given) == 1 and bare:
        unplaced = [given[0]] * len(bare)
    if bare and not unplaced:
        raise InputError(
            f"{bare[0].name} holds no probe that was made with this key",
            "give the probe that it replies to with --probe TEXT; if the file does show it, "
            "it was changed or made with another profile",
        )
    if unplaced and not bare:
        raise InputError(
            "a probe given with --probe is not the one that the trace replies to",
            "leave --probe out: the trace holds its own",
        )
    if len(unplaced) != len(bare):
        raise InputError(
            f"--probe gives {counted(len(unplaced), 'probe')} for {counted(len(bare), 'trace')} "
            "without one",
            "give one --probe for each such file, in the same order",
        )
    spelling = {probe: probe for probe in given}  # The user's text is the whole request.
    waiting = iter(unplaced)
    return [[spelling.get(p, p) for p in file.probes] or [next(waiting)] for file in loaded]


def _surveyed(path: str, select: str | None, find_probes: FindProbes, warn: Warn) -> _File:
    name, text = _load(path, warn)
    with _naming(name):
        probes, cut_short = survey(text, select, find_probes)
    if cut_short:
        warn(_cut_short(name))
    return _File(name, text, probes)


def _load(path: str, warn: Warn) -> tuple[str, str]:
    if path == STANDARD_INPUT:
        name, data = "standard input", sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
        if len(data) > MAX_BYTES:
            raise too_large()
    else:
        name, data = path, files.read_bytes(Path(path), "trace", MAX_BYTES)
    try:
        return name, files.decode(data, name)
    except InputError:
        if files.sniff_encoding(data)[1] != "utf-8" or _BINARY.search(data):
            raise
    text = data.decode(errors="replace")
    if _VALID_BEYOND_ASCII.search(text):
        warn(f"{name} has bytes that are not UTF-8; they were passed over")
        return name, text
    warn(f"{name} is not UTF-8; it was read as Windows-1252")
    return name, data.decode("cp1252", errors="replace")


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error.fact}", error.hint) from None


def _cut_short(name: str) -> str:
    return f"{name} is cut short; it was read as far as it goes"
