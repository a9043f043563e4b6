"""The journal: a run as JSON lines, each on disk before the next thing happens.

The first line names the run. Then each probe has a `sent` line and a `reply` line. A probe never
gets a second `reply` line, so a crash cannot give it a second chance.
"""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar, get_args

from loromark import InputError, Mark, machine
from loromark.carriers.claims import MAX_RUN
from loromark.fields import Fields, check_version
from loromark.printable import dated, printable
from loromark.scheme.probe import CARRIERS, SPELLINGS
from loromark_verifier.probing.attempt import INTERRUPTED, Entry
from loromark_verifier.probing.identity import Identity
from loromark_verifier.probing.line_file import Line, LineFile
from loromark_verifier.probing.ways import Way, Wishes
from loromark_verifier.reply import Exchange
from loromark_verifier.targets.target import Outcome

FORMAT = "loromark-journal"
VERSION = 2

_OPENING = json.dumps({"format": FORMAT})[:-1]
_FIRST_FIELDS = ("format", "version", "mark", "suspect", "epoch", "carrier", "steps", "run")
_FIELDS = ("format", "version", "mark", "suspect", "account", "name", "started", "epoch", "run")
_MAX_HEADER_BYTES = 1 << 16
_FIRST_JOURNAL = (
    "This run was begun by an earlier release, whose journal records the suspect's address but not "
    "the tenant or the credential. Its earlier replies may be those of another at that address."
)

Name = TypeVar("Name", bound=str)


class Header(NamedTuple):
    mark: str
    suspect: Identity  # In version 1 its account and name are empty.
    started: int
    epoch: int  # The newest that the run may use.
    run: int
    wishes: Wishes

    @property
    def notes(self) -> list[str]:
        """What the run's verdict must add."""
        return [] if self.suspect.account else [_FIRST_JOURNAL]

    def to_line(self) -> Line:
        values = (FORMAT, VERSION, self.mark, *self.suspect, self.started, self.epoch, self.run)
        return {**dict(zip(_FIELDS, values, strict=True)), "options": self.wishes._asdict()}


def new_path(header: Header) -> Path:
    """In the user's state folder: the current one may be a folder that the suspect serves."""
    name = f"{header.suspect.address}-{time.strftime('%Y%m%d-%H%M%S')}-{header.run}.jsonl"
    return machine.state_folder() / "runs" / name


def latest_path(suspect: Identity) -> Path:
    """The last run with this account; else the last at its address, which `resume` will judge."""
    paths = (machine.state_folder() / "runs").glob(f"{suspect.address}-*.jsonl")
    heads = {path: head for path in paths if "\n" in (head := _head(path))}
    if not heads:
        raise InputError(
            "there is no earlier run with this suspect to resume",
            "name the suspect exactly as before, or its journal with --journal; or drop --resume",
        )

    def fit(path: Path) -> tuple[bool, bool, float]:
        return suspect.account in heads[path], '"account"' not in heads[path], path.stat().st_mtime

    return max(heads, key=fit)


def _head(path: Path) -> str:
    with contextlib.suppress(OSError), path.open("rb") as file:
        # Without its zeros, the ASCII of any encoding reads the same.
        return file.readline(_MAX_HEADER_BYTES).replace(b"\0", b"").decode(errors="replace")
    return ""


class Journal:
    """Close it when the run ends: until then no other command can use its file."""

    def __init__(self, file: LineFile, header: Header, entries: Sequence[Entry] = ()) -> None:
        self.path = file.path
        self.header = header
        self.earlier = list(entries)
        self.unanswered: Entry | None = None  # The last probe, if no reply to it was begun.
        self.is_begun = False  # Whether the file holds anything of this run.
        self._file = file
        self._owed: list[Line] = []  # To be written before the next line.

    @classmethod
    def start(cls, path: Path, header: Header) -> Journal:
        """The file is made with the first probe."""
        file = LineFile(path)
        if os.path.lexists(path) and not (path.is_file() and _is_blank(*file.read())):
            raise _exists(path)
        return cls(file, header)

    @classmethod
    def resume(cls, path: Path, mark: Mark, suspect: Identity) -> Journal | None:
        """None if a crash left the file without a first line, so that nothing was sent."""
        file = LineFile(path)
        if _is_blank(*(contents := file.read())):
            return None
        _read_header(contents.lines, str(path), mark, suspect)  # Another's file is not touched.
        with contextlib.ExitStack() as on_error:
            on_error.callback(file.close)
            lines, torn = file.claim()
            header = _read_header(lines, str(path), mark, suspect)
            entries, waiting = _read_entries(lines[1:], str(path), mark, header)
            on_error.pop_all()
        if entries and not header.started:
            header = header._replace(started=entries[0].exchange.sent or 0)
        journal = cls(file, header, entries)
        journal.is_begun = True
        if waiting and not torn:
            journal.unanswered = journal.earlier.pop()
        elif waiting:
            journal._owed = [_reply_line(entries[-1])]
        return journal

    def sending(self, entry: Entry) -> None:
        if not self.is_begun:
            if not _is_blank(*self._file.claim()):  # Another command came first.
                raise _exists(self.path)
            self._owed = [self.header.to_line()]
        sent = entry.exchange
        self._append({"sent": sent.probe.text, "time": sent.sent, **entry.way._asdict()})

    def received(self, entry: Entry) -> None:
        self._append(_reply_line(entry))

    def close(self) -> None:
        self._file.close()

    def _append(self, line: Line) -> None:
        self._file.append(*self._owed, line)
        self._owed, self.is_begun = [], True


def _exists(path: Path) -> InputError:
    return InputError(
        f"{path} already exists", "add --resume to go on with that run, or name a new file"
    )


def _is_blank(lines: Sequence[Line | None], torn: str) -> bool:
    return not lines and _OPENING.startswith(torn.strip("\0")[: len(_OPENING)])


def _reply_line(entry: Entry) -> Line:
    exchange = entry.exchange
    return {
        "reply": exchange.raw,
        "time": exchange.recorded,
        "error": exchange.error,
        "request": exchange.request,
        "outcome": entry.outcome,
        "complaint": entry.complaint,
        **({"self_test": True} if entry.self_test else {}),
    }


def _read_header(lines: Sequence[Line | None], source: str, mark: Mark, given: Identity) -> Header:
    line = lines[0] if lines else None
    if line is None or line.get("format") != FORMAT:
        raise InputError(f"{source} is not a journal", "name a file that `loromark probe` wrote")
    check_version(line, source, VERSION)
    header = (_first_header if line["version"] == 1 else _header)(line, source)
    if header.mark != mark.keys.mark_id:
        raise InputError(f"{source} is a run of another mark", "name its profile with --profile")
    whose = header.suspect
    known = f" ({printable(whose.name, 200)}, {dated(header.started)})" if whose.name else ""
    hint = "name the suspect exactly as before, or drop --resume to start a new run"
    if whose.address != given.address:
        raise InputError(f"{source} is a run with another suspect{known}", hint)
    if line["version"] > 1 and whose.account != given.account:
        raise InputError(
            f"{source} is a run with another suspect, tenant or credential{known}", hint
        )
    return header


def _header(line: Line, source: str) -> Header:
    fields = Fields(line, source, *_FIELDS, "options")
    options = fields.table("options", *Wishes._fields)
    return Header(
        fields.get("mark", str),
        Identity(*(fields.get(name, str) for name in ("suspect", "account", "name"))),
        fields.integer("started", 0, 2**32),
        fields.get("epoch", int),
        fields.integer("run", 0, MAX_RUN),
        Wishes(
            _one_of(options, "carrier", CARRIERS),
            _one_of(options, "spelling", SPELLINGS),
            options.optional("steps", int),
            options.optional("epoch", int),
        ),
    )


def _first_header(line: Line, source: str) -> Header:
    """Such a run had one way, and goes on with it."""
    fields = Fields(line, source, *_FIRST_FIELDS)
    steps, epoch, run = (fields.get(name, int) for name in ("steps", "epoch", "run"))
    wishes = Wishes(_one_of(fields, "carrier", CARRIERS), None, steps, epoch)
    suspect = Identity(fields.get("suspect", str), "", "")
    return Header(fields.get("mark", str), suspect, 0, epoch, run, wishes)


def _one_of(fields: Fields, name: str, known: Sequence[Name]) -> Name | None:
    text = fields.optional(name, str)
    if text not in (None, *known):
        raise fields.error(name, f"is not a {name}")
    return next((each for each in known if each == text), None)


def _read_entries(
    lines: Sequence[Line | None], source: str, mark: Mark, header: Header
) -> tuple[list[Entry], bool]:
    """And whether the last of them waits for its reply."""
    entries: list[Entry] = []
    counts: Counter[int] = Counter()
    waiting = False
    for number, line in enumerate(lines, 2):
        if line and (entry := _sent(line, mark, header.run, counts)):
            entries.append(entry)
            counts[entry.way.epoch] += 1
            waiting = True
        elif line and waiting and (entry := _replied(line, entries[-1])):
            entries[-1], waiting = entry, False
        else:
            raise InputError(
                f"{source} is damaged at line {number}",
                "restore it from a copy, or start a new run: drop --resume, and any --journal",
            )
    return entries, waiting


def _sent(line: Line, mark: Mark, run: int, counts: Counter[int]) -> Entry | None:
    match line, line.get("lookup"):
        case {"sent": str(text), "time": int(when)}, str() | None as lookup if _is_time(when):
            probes = mark.find_probes(text)
        case _:
            return None
    if len(probes) != 1:
        return None
    probe = probes[0]
    if probe.run is not None and (probe.run, probe.index) != (run, counts[probe.epoch]):
        return None
    way = Way(probe.epoch, probe.carrier, probe.steps, probe.spelling, lookup)
    return Entry(way, Exchange(probe, "", when, INTERRUPTED, sent=when))


def _replied(line: Line, sent: Entry) -> Entry | None:
    guessed = "unfinished" if line.get("error") else "answered"  # Version 1 has none of these.
    match {"request": "", "outcome": guessed, "complaint": "", **line}:
        case {
            "reply": str(raw),
            "time": int(when),
            "error": str() | None as error,
            "request": str(request),
            "outcome": outcome,
            "complaint": str(complaint),
        } if _is_time(when) and outcome in get_args(Outcome):
            exchange = sent.exchange._replace(raw=raw, recorded=when, error=error, request=request)
            return Entry(sent.way, exchange, outcome, complaint, bool(line.get("self_test")))
    return None


def _is_time(number: int) -> bool:
    return 0 <= number < 2**32
