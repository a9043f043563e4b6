"""Steering for callers over HTTP: the context may be a header, and a credential picks the copy."""

from __future__ import annotations

from loromark import Mark
from loromark.credentials import credential_hash
from loromark_server.http.wire.head import Head
from loromark_server.sightings import SightingLog
from loromark_server.steering import decisions
from loromark_server.steering.sieve import sieve_of


class Steerer:
    def __init__(self, mark: Mark) -> None:
        self._mark = mark
        self._settings = mark.profile.steering
        self._context_header = self._settings.context_header.lower().encode()
        self._may_hold_probe = sieve_of(mark).may_hold_probe
        self._sightings = SightingLog(mark)
        # A licensee's own key gives one route, whoever calls.
        known = () if mark.keys.role == "licensee" else mark.profile.licensees
        self._licensees = {each.credential: each.name for each in known if each.credential}

    @property
    def has_licensees(self) -> bool:
        return bool(self._licensees)

    def inspect(self, request: Head, body: bytes) -> decisions.Outcome | None:
        """Steer one body, and note each probe in it as a sighting."""
        if len(body) > decisions.MAX_INSPECTED_BYTES or not (
            self._context_header in request.values or self._may_hold_probe(body)
        ):
            return None
        credential = self.credential(request)
        licensee = self._licensee(credential)
        context = request.text(self._settings.context_header)
        outcome = decisions.inspect(self._mark, body, header=context, licensee=licensee)
        for probe in outcome.probes if outcome else ():
            self._sightings.record(probe, licensee=licensee, credential=credential)
        return outcome

    def credential(self, request: Head) -> str | None:
        return request.text(self._settings.credential_header)

    def reads_credential_from(self, header: str) -> bool:
        return self._settings.credential_header.lower() == header.lower()

    def _licensee(self, credential: str | None) -> str | None:
        if not (credential and self._licensees):
            return None
        return self._licensees.get(credential_hash(self._mark.keys.mark_id, credential))
