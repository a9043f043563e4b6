"""All that the page is written from."""

from __future__ import annotations

from typing import NamedTuple

from loromark_verifier.inquiry import Inquiry
from loromark_verifier.verdict import Verdict


class Signed(NamedTuple):
    """Who signed the bundle that holds these replies."""

    signer: str  # A fingerprint.
    by_owner: bool


class Dossier(NamedTuple):
    verdict: Verdict
    inquiry: Inquiry
    mark_id: str
    bundle: Signed | None = None
    # Only an audit has these: what it checked, and what it cannot know.
    checked: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
