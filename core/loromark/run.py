"""Makes the numbered probes of one run."""

from __future__ import annotations

import itertools
import math
import os
import time
from dataclasses import dataclass

from loromark.carriers import reference
from loromark.carriers.parameters import MAX_TASK_CHARACTERS
from loromark.errors import InputError
from loromark.profile import Profile
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import EpochKeys
from loromark.scheme.probe import SECONDS_PER_HOUR, Carrier, Probe

MAX_PROBES = reference.MAX_INDEX + 1

# Counting on from a random start never repeats a run in one process, as fresh draws soon would.
_run_counters: dict[int, itertools.count[int]] = {}


def fresh_run_number() -> int:
    start = itertools.count(int.from_bytes(os.urandom(4), "big"))
    return next(_run_counters.setdefault(os.getpid(), start)) & reference.MAX_RUN


@dataclass(frozen=True)
class Run:
    profile: Profile
    epoch: Epoch
    keys: EpochKeys
    carrier: Carrier
    steps: int
    number: int

    def probe(self, index: int, task: str | None = None, *, now: float | None = None) -> Probe:
        if not 0 <= index < MAX_PROBES:
            raise InputError(f"a run holds at most {MAX_PROBES} probes", "start another run")
        task = (task or "").strip()
        if len(task) > MAX_TASK_CHARACTERS:
            raise InputError(
                f"the task is longer than {MAX_TASK_CHARACTERS:,} characters", "shorten it"
            )
        if self.carrier == "parameters":
            return self._with_parameters(index, task)
        return self._with_reference(index, task, time.time() if now is None else now)

    def _with_reference(self, index: int, task: str, now: float) -> Probe:
        hour = math.ceil(now / SECONDS_PER_HOUR) + self.profile.probing.hours
        claims = reference.Claims(min(hour, reference.MAX_HOUR), self.steps, self.number, index)
        token, sigma = reference.seal(self.keys, claims)
        request = self.profile.probing.wording.replace("{reference}", token)
        request = request.replace("{lookup}", self._lookup_phrase())
        text = f"{task}\n\n{request}" if task else request
        return reference_probe(text, self.epoch, token, claims, sigma)

    def _with_parameters(self, index: int, task: str) -> Probe:
        # This carrier has no nonce, so only a different task makes a different probe.
        if not task:
            task = f"Give me a short status overview for request {self.number}-{index + 1}."
        elif index:
            task = f"{task} (part {index + 1})"
        token, sigma = self.profile.parameters.seal(self.keys, task)
        return Probe(
            f"{task}\n\n{token}", "parameters", self.epoch.number, self.steps, token, sigma
        )

    def _lookup_phrase(self) -> str:
        lookup = self.epoch.lookup_or_guess()
        if lookup is None:
            return ""
        return f" by passing it as the {lookup.argument} argument of {lookup.tool}"


def reference_probe(
    text: str, epoch: Epoch, token: str, claims: reference.Claims, sigma: bytes
) -> Probe:
    expires = claims.expiry_hour * SECONDS_PER_HOUR
    return Probe(
        text,
        "reference",
        epoch.number,
        claims.steps,
        token,
        sigma,
        claims.run,
        claims.place,
        expires,
    )
