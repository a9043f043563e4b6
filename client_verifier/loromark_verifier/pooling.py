"""Tells when files that are judged together do not look like one suspect's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from loromark import Mark
from loromark.printable import printable
from loromark_verifier.inquiry import Inquiry
from loromark_verifier.reply import Exchange

# An innocent file reaches this once in 32 times, and a marked copy's reply seldom stays below it.
_NEXT_TO_NOTHING = 5.0
_MOST_NAMED = 20


class FileEvidence(NamedTuple):
    source: str
    bits: float
    copy: str | None  # The licensee, "" for the owner's own copy, or None if it does not verify.


def differing_files(
    mark: Mark, exchanges: Sequence[Exchange], threshold: float
) -> list[FileEvidence]:
    """Each file's evidence by itself, if they differ sharply. Otherwise nothing."""
    sources = dict.fromkeys(each.source for each in exchanges)
    if len(sources) < 2 or mark.keys.role == "prober":
        return []
    files = []
    for source in sources:
        own = [each for each in exchanges if each.source == source]
        verdict = Inquiry.of(mark, own).verdict(mark, threshold)
        copy = (verdict.licensee or "") if verdict.verified else None
        files.append(FileEvidence(source, max(verdict.bits, 0.0), copy))
    bits = [each.bits for each in files]
    uneven = min(bits) < _NEXT_TO_NOTHING and max(bits) >= max(threshold / 2, 2 * _NEXT_TO_NOTHING)
    return files if uneven or len({each.copy for each in files} - {None}) > 1 else []


def pooling_note(files: Sequence[FileEvidence]) -> str:
    strongest = sorted(files, key=lambda each: -each.bits)[:_MOST_NAMED]
    listed = "; ".join(describe(each) for each in files if each in strongest)
    more = "; and weaker ones" if len(files) > _MOST_NAMED else ""
    return (
        f"The files' evidence differs sharply ({listed}{more}). The verdict is about all of them "
        "together: if one is a rehearsal or another service's, leave it out and verify again."
    )


def describe(file: FileEvidence) -> str:
    copy = f", the copy of {printable(file.copy)}" if file.copy else ""
    return f"{printable(file.source)}: {file.bits:.0f} bits{copy}"
