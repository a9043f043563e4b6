"""How an inquiry ends: one suspect's exchanges enter, and a bundle and a report leave as files."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from loromark import InputError, Mark, Probe
from loromark.files import write_atomic
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange, Suspect
from loromark_verifier.report.dossier import Dossier
from loromark_verifier.targets.redaction import redact_saved
from loromark_verifier.verdict import DEFAULT_THRESHOLD

if TYPE_CHECKING:  # pydantic and Jinja are slow to import, and most verdicts need neither.
    from loromark_verifier.custody.bundle import Sealed

_NAMED_FILES = 3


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


def inquire(
    mark: Mark,
    exchanges: Sequence[Exchange],
    options: VerdictOptions,
    suspect: Suspect | None = None,
    *,
    redacted: bool = False,
) -> Inquiry:
    """What goes into a file first loses its credentials, unless it is `redacted` already."""
    if (options.bundle or options.report) and not redacted:
        exchanges = _without_credentials(mark, exchanges)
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


def _without_credentials(mark: Mark, exchanges: Sequence[Exchange]) -> list[Exchange]:
    behaviors = (behavior for epoch in mark.epochs.values() for behavior in epoch.catalogue)
    evidence = [f"{behavior.tool} {behavior.arguments_json}" for behavior in behaviors]
    spared = " ".join((*evidence, *(each.probe.token for each in exchanges)))
    texts = {text for each in exchanges for text in (each.raw, each.request, each.probe.text)}
    clean = {text: redact_saved(text, spared) for text in texts}

    def cleaned(probe: Probe) -> Probe:
        # The tag of a `parameters` probe covers its whole text.
        return probe if probe.carrier == "parameters" else replace(probe, text=clean[probe.text])

    return [
        each._replace(probe=cleaned(each.probe), raw=clean[each.raw], request=clean[each.request])
        for each in exchanges
    ]
