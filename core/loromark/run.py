"""Makes the numbered probes of one run."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Sequence

from loromark import machine
from loromark.carriers import question, reference
from loromark.carriers.claims import MAX_HOUR, MAX_INDEX, MAX_RUN, RUN_BITS, Claims
from loromark.carriers.parameters import MAX_TASK_CHARACTERS, NONCE_BITS, with_nonce
from loromark.errors import InputError
from loromark.frozen import Frozen, replace
from loromark.profile import Profile
from loromark.scheme import prf
from loromark.scheme.catalogue import Call
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import EpochKeys
from loromark.scheme.lookup import Lookup
from loromark.scheme.probe import SECONDS_PER_HOUR, Carrier, Probe, Spelling

MAX_PROBES = MAX_INDEX + 1


def fresh_run_number(mark_id: str) -> int:
    """Random, so that nobody foresees it, and never one that this machine has lately issued."""
    while True:
        number = int.from_bytes(os.urandom(4)) & MAX_RUN
        if machine.claim_run(mark_id, number):
            return number


class Run(Frozen, hidden="seed"):
    """Runs with one number are one run, if they share out its indices in each epoch."""

    profile: Profile
    epoch: Epoch
    keys: EpochKeys
    carrier: Carrier
    steps: int
    number: int
    seed: bytes  # Of its nonces.
    # Only a run of questions has these.
    spelling: Spelling | None = None
    lookup: Lookup | None = None

    def probe(self, index: int, task: str | None = None, *, now: float | None = None) -> Probe:
        if not 0 <= index < MAX_PROBES:
            raise InputError(f"a run holds at most {MAX_PROBES} probes", "start another run")
        task = (task or "").strip()
        if len(task) > MAX_TASK_CHARACTERS:
            raise InputError(
                f"the task is longer than {MAX_TASK_CHARACTERS:,} characters", "shorten it"
            )
        if self.carrier == "parameters":
            return self._with_parameters(index, task or "Give me a short status overview.")
        hour = math.ceil((time.time() if now is None else now) / SECONDS_PER_HOUR)
        expiry = min(hour + self.profile.probing.hours, MAX_HOUR)
        claims = Claims(expiry, self.steps, self.number, index)
        probe = self._question(claims) if self.carrier == "question" else self._checklist(claims)
        return replace(probe, text=f"{task}\n\n{probe.text}") if task else probe

    def _question(self, claims: Claims) -> Probe:
        from loromark.carriers import wording  # Kept off the relay's start-up path.

        assert self.spelling is not None
        assert self.lookup is not None
        nonce = self._nonce(claims.place, question.nonce_bits(self.spelling))
        sealed = question.seal(self.keys, self.spelling, claims, nonce)
        probe = question_probe("", self.epoch, sealed, [self.lookup])
        return replace(probe, text=wording.question(probe, self.lookup))

    def _checklist(self, claims: Claims) -> Probe:
        token, sigma = reference.seal(self.keys, claims)
        request = self.profile.probing.wording.replace("{reference}", token)
        request = request.replace("{lookup}", self._lookup_phrase())
        return reference_probe(request, self.epoch, token, claims, sigma)

    def _with_parameters(self, index: int, task: str) -> Probe:
        task = with_nonce(task, self._nonce(index, NONCE_BITS))
        token, sigma = self.profile.parameters.seal(self.keys, task)
        text, number = f"{task}\n\n{token}", self.epoch.number
        return Probe(text, "parameters", number, self.steps, token, sigma, fresh_bits=NONCE_BITS)

    def _nonce(self, index: int, bits: int) -> int:
        return prf.leading_bits(prf.mac(self.seed, "nonce", prf.u32(index)), bits)

    def _lookup_phrase(self) -> str:
        lookup = self.epoch.lookup_or_guess()
        if lookup is None:
            return ""
        return f" by passing it as the {lookup.argument} argument of {lookup.tool}"


def reference_probe(text: str, epoch: Epoch, token: str, claims: Claims, sigma: bytes) -> Probe:
    return Probe(
        text,
        "reference",
        epoch.number,
        claims.steps,
        token,
        sigma,
        claims.run,
        claims.place,
        claims.expiry_hour * SECONDS_PER_HOUR,
        fresh_bits=RUN_BITS,
    )


def question_probe(
    text: str, epoch: Epoch, sealed: question.Sealed, lookups: Sequence[Lookup]
) -> Probe:
    """A token names no lookup: its call is the one that the text asks for, or one that suits it."""
    from loromark.carriers import wording  # Kept off the relay's start-up path.

    probe = replace(
        reference_probe(text, epoch, sealed.token, sealed.claims, sealed.sigma),
        carrier="question",
        spelling=sealed.spelling,
        fresh_bits=sealed.fresh_bits,
    )
    if not lookups:
        return probe
    lookup = max(
        lookups,
        key=lambda each: (
            wording.question(probe, each) in text,
            sealed.spelling in each.suited_spellings,
        ),
    )
    arguments = lookup.call_arguments(wording.identifier(probe, lookup))
    return replace(probe, call=Call(lookup.tool, arguments))
