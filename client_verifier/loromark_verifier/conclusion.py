"""How an inquiry ends: one suspect's exchanges enter, and a bundle and a report leave as files."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from loromark import InputError, Mark, Probe
from loromark.carriers.parameters import MAX_BODY_CHARACTERS
from loromark.files import MEBIBYTE, write_atomic
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange, Suspect
from loromark_verifier.report.dossier import Dossier
from loromark_verifier.targets.disguises import Span, merged
from loromark_verifier.targets.redaction import redact_saved, saved_credentials, struck
from loromark_verifier.traces.saved import Saved
from loromark_verifier.verdict import DEFAULT_THRESHOLD

if TYPE_CHECKING:  # pydantic and Jinja are slow to import, and most verdicts need neither.
    from loromark_verifier.custody.bundle import Sealed

_NAMED_FILES = 3
_AROUND_A_TOKEN = 256  # Characters. No token is longer.


class VerdictOptions(NamedTuple):
    threshold: float = DEFAULT_THRESHOLD
    report: Path | None = None
    bundle: Path | None = None
    suspect: str | None = None  # The user's name for it.
    sent_by: str | None = None


def check_key(mark: Mark, options: VerdictOptions) -> None:
    """Refuse now what this key would fail at after the probes have been spent."""
    if mark.keys.role == "prober" and (options.report or not options.bundle):
        raise InputError(
            "a prober's key cannot compute a route or a receipt, so it gives no verdict or report",
            "record the replies with --bundle FILE alone; `loromark audit` judges them",
        )
    if options.bundle:
        from loromark_verifier.custody.bundle import maker_for

        maker_for(mark, mark.current.number)


def redacted_early(
    mark: Mark, files: Sequence[Saved], given: Sequence[Probe]
) -> tuple[list[Saved], set[str]]:
    """Strike credentials from long files before they are read, which saves reading them again.

    Returns the files, and the texts that are clean now. A file waits if a probe could suffer,
    since only its reading tells which tokens to spare.
    """
    kept, clean = [], set()
    for name, text in files:
        if len(text) > MEBIBYTE:
            spans = saved_credentials(text, _spared(mark, given))
            if not _near_a_probe(mark, text, spans):
                clean.add(text := struck(text, spans))
        kept.append(Saved(name, text))
    return kept, clean


def inquire(
    mark: Mark,
    exchanges: Sequence[Exchange],
    options: VerdictOptions,
    suspect: Suspect | None = None,
    *,
    redacted: bool = False,
    clean: Collection[str] = (),
) -> Inquiry:
    """What goes into a file first loses its credentials, unless it is `redacted` already.

    `clean` are single texts that have lost theirs.
    """
    if (options.bundle or options.report) and not redacted:
        exchanges = _without_credentials(mark, exchanges, clean)
    suspect = suspect or _in_files(exchanges)
    if options.suspect and suspect is None:
        suspect = Suspect(options.suspect)
    elif options.suspect and suspect and suspect.name != options.suspect:
        suspect = suspect._replace(name=f"{options.suspect} ({suspect.name})")
    return Inquiry.of(mark, exchanges, suspect, options.sent_by)


def write_bundle(path: Path, mark: Mark, inquiry: Inquiry) -> Sealed:
    from loromark_verifier.custody.bundle import make_bundle

    sealed = make_bundle(mark, inquiry)
    write_atomic(path, sealed.file)
    return sealed


def write_report(path: Path, dossier: Dossier) -> None:
    from loromark_verifier.report.page import render_page

    write_atomic(path, render_page(dossier, time.time()))


def _in_files(exchanges: Sequence[Exchange]) -> Suspect | None:
    files = list(dict.fromkeys(each.source for each in exchanges if each.source))
    more = f" and {len(files) - _NAMED_FILES:,} more" if len(files) > _NAMED_FILES else ""
    return Suspect(f"the service in {', '.join(files[:_NAMED_FILES])}{more}") if files else None


def _near_a_probe(mark: Mark, text: str, spans: Sequence[Span]) -> bool:
    """Whether a span may lie in a token, or in a task that parameters follow."""
    tasks = mark.profile.parameters.search_transcript
    return any(map(mark.find_probes, _around(text, spans, _AROUND_A_TOKEN))) or any(
        any(tasks(part)) for part in _around(text, spans, MAX_BODY_CHARACTERS + _AROUND_A_TOKEN)
    )


def _around(text: str, spans: Sequence[Span], reach: int) -> Iterator[str]:
    return (text[max(a, 0) : b] for a, b in merged((a - reach, b + reach) for a, b in spans))


def _spared(mark: Mark, probes: Iterable[Probe]) -> str:
    behaviors = (behavior for epoch in mark.epochs.values() for behavior in epoch.catalogue)
    evidence = [f"{behavior.tool} {behavior.arguments_json}" for behavior in behaviors]
    sealed = (probe.text if probe.carrier == "parameters" else probe.token for probe in probes)
    return " ".join((*evidence, *sealed))


def _without_credentials(
    mark: Mark, exchanges: Sequence[Exchange], done: Collection[str]
) -> list[Exchange]:
    spared = _spared(mark, (each.probe for each in exchanges))
    texts = {text for each in exchanges for text in (each.raw, each.request, each.probe.text)}
    clean = {text: text if text in done else redact_saved(text, spared) for text in texts}

    def cleaned(probe: Probe) -> Probe:
        # The tag of a `parameters` probe covers its whole text.
        return probe if probe.carrier == "parameters" else replace(probe, text=clean[probe.text])

    return [
        each._replace(probe=cleaned(each.probe), raw=clean[each.raw], request=clean[each.request])
        for each in exchanges
    ]
