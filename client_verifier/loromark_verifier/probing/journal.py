"""The journal: a run as JSON lines, each on disk before the next thing happens.

The first line names the run. Then each probe has a `sent` line and a `reply` line. A probe that
was sent is never sent again, so a crash cannot give it a second reply.
"""

from __future__ import annotations

import json
import os
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import platformdirs

from loromark import InputError, Mark, Probe
from loromark.fields import Fields, check_version
from loromark.files import MEBIBYTE, decode, read_bytes, sniff_encoding, write_atomic
from loromark.run import Run
from loromark.scheme import prf
from loromark.scheme.probe import CARRIERS
from loromark_verifier.reply import Exchange

FORMAT = "loromark-journal"
VERSION = 1
INTERRUPTED = "the run was interrupted before this reply was complete"

_MAX_BYTES = 512 * MEBIBYTE  # A run's limit, after escaping.
_HEADER_FIELDS = ("format", "version", "mark", "suspect", "epoch", "carrier", "steps", "run")
_SUSPECT_BYTES = 8


def suspect_id(mark: Mark, identity: Sequence[str]) -> str:
    """Keyed, since a command line or a URL may hold a credential."""
    key = mark.keys.epochs[min(mark.epochs)].detect
    parts = (part.encode(errors="backslashreplace") for part in identity)
    return prf.mac(key, "journal-suspect", *parts)[:_SUSPECT_BYTES].hex()


def new_path(suspect: str, run: Run) -> Path:
    """In the user's state folder: the current one may be a folder that the suspect serves."""
    return _folder() / f"{suspect}-{time.strftime('%Y%m%d-%H%M%S')}-{run.number}.jsonl"


def latest_path(suspect: str) -> Path:
    latest = max(_folder().glob(f"{suspect}-*.jsonl"), key=os.path.getmtime, default=None)
    if latest is None:
        raise InputError(
            "there is no earlier run with this suspect to resume",
            "name the suspect exactly as before, or its journal with --journal; or drop --resume",
        )
    return latest


def _folder() -> Path:
    return platformdirs.user_state_path("loromark", appauthor=False) / "runs"


class Journal:
    def __init__(
        self, path: Path, run: Run, suspect: str, earlier: Sequence[Exchange] = ()
    ) -> None:
        self.path = path
        self.run = run
        self.earlier = earlier
        self._suspect = suspect

    @classmethod
    def start(cls, path: Path, run: Run, suspect: str) -> Journal:
        """The file is made with the first probe."""
        if os.path.lexists(path):
            raise InputError(
                f"{path} already exists", "add --resume to go on with that run, or name a new file"
            )
        return cls(path, run, suspect)

    @classmethod
    def resume(cls, path: Path, mark: Mark, suspect: str) -> Journal:
        data = read_bytes(path, "journal", _MAX_BYTES, "check the path, or drop --resume")
        lines = [line for line in decode(data, str(path)).split("\n") if line.strip()]
        records = [_parse(line) for line in lines]
        run = _read_header(records[0] if records else None, str(path), mark, suspect)
        if records[-1] is None:  # Cut short by a crash.
            del lines[-1], records[-1]
        earlier = _read_exchanges(records[1:], str(path), mark, run)
        if not data.endswith(f"{lines[-1]}\n".encode()) or sniff_encoding(data)[1] != "utf-8":
            write_atomic(path, "".join(f"{line}\n" for line in lines).encode())
        return cls(path, run, suspect, earlier)

    def sending(self, probe: Probe) -> None:
        header = [] if os.path.exists(self.path) else [self._header()]
        self._append(*header, {"sent": probe.text, "time": int(time.time())})

    def received(self, exchange: Exchange) -> None:
        self._append({"reply": exchange.raw, "time": exchange.recorded, "error": exchange.error})

    def _header(self) -> dict[str, Any]:
        run = self.run
        values = (FORMAT, VERSION, run.profile.mark_id, self._suspect)
        settings = (run.epoch.number, run.carrier, run.steps, run.number)
        return dict(zip(_HEADER_FIELDS, (*values, *settings), strict=True))

    def _append(self, *records: dict[str, Any]) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, "ab", opener=partial(os.open, mode=0o600)) as file:
                file.write("".join(f"{json.dumps(record)}\n" for record in records).encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"cannot write the journal {self.path}: {error.strerror}",
                "check the folder's permissions and free space, or use --journal FILE",
            ) from None


def _parse(line: str) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _read_header(record: dict[str, Any] | None, source: str, mark: Mark, suspect: str) -> Run:
    if record is None or record.get("format") != FORMAT:
        raise InputError(f"{source} is not a journal", "name a file that `loromark probe` wrote")
    check_version(record, source, VERSION)
    header = Fields(record, source, *_HEADER_FIELDS)
    if header.get("mark", str) != mark.keys.mark_id:
        raise InputError(f"{source} is a run of another mark", "name its profile with --profile")
    if header.get("suspect", str) != suspect:
        raise InputError(
            f"{source} is a run with another suspect", "name the suspect exactly as before"
        )
    carrier = next((each for each in CARRIERS if each == header.get("carrier", str)), None)
    if carrier is None:
        raise header.error("carrier", "is not a carrier")
    steps, epoch, number = (header.get(name, int) for name in ("steps", "epoch", "run"))
    return mark.start_run(steps=steps, carrier=carrier, epoch=epoch, number=number)


def _read_exchanges(
    records: Sequence[dict[str, Any] | None], source: str, mark: Mark, run: Run
) -> list[Exchange]:
    exchanges: list[Exchange] = []
    waiting = False
    for number, record in enumerate(records, 2):
        damaged = InputError(f"{source} is damaged at line {number}", "start a new run")
        match record:
            case {"sent": str(text), "time": int(when)}:
                probes = mark.find_probes(text)
                if len(probes) != 1 or not _is_next(probes[0], run, len(exchanges)):
                    raise damaged
                exchanges.append(Exchange(probes[0], "", when, INTERRUPTED))
                waiting = True
            case {"reply": str(raw), "time": int(when), "error": str() | None as error} if waiting:
                exchanges[-1] = Exchange(exchanges[-1].probe, raw, when, error)
                waiting = False
            case _:
                raise damaged
    return exchanges


def _is_next(probe: Probe, run: Run, index: int) -> bool:
    return probe.run is None or (probe.run, probe.index) == (run.number, index)
