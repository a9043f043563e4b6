"""A mark: an owner's keys, message and catalogue. It makes probes, detects them and routes them."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from loromark.carriers import reference
from loromark.carriers.parameters import UnverifiedTask
from loromark.errors import InputError
from loromark.profile import Profile
from loromark.run import Run, fresh_run_number, reference_probe
from loromark.scheme.catalogue import Behavior, Catalogue
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import KeyRing, licensee_key
from loromark.scheme.probe import CARRIERS, Carrier, Probe
from loromark.scheme.route import Router

# Each costs two MACs, and a request full of UUIDs must not hold up the others.
MAX_STEERING_TOKENS = 2048


class Mark:
    """Get one from `loromark.load` or `loromark.create`. It never changes, so threads share it."""

    def __init__(self, profile: Profile, keys: KeyRing, path: Path | None = None) -> None:
        self.profile = profile
        self.keys = keys
        self.path = path  # The profile's, if it has one.
        # Newest first. An exported key may open only some of the profile's epochs.
        self.epochs = {e.number: e for e in reversed(profile.epochs) if e.number in keys.epochs}
        self.current = next(iter(self.epochs.values()))
        # Anyone may hold a disclosed key, so it no longer steers.
        self._steering = [e for n, e in self.epochs.items() if keys.epochs[n].disclosed is None]

    def __repr__(self) -> str:
        return f"<Mark {self.keys.mark_id}, epoch {self.current.number}, {self.keys.role}'s key>"

    @property
    def message(self) -> str:
        return self.current.message

    @property
    def catalogue(self) -> Catalogue:
        return self.current.catalogue

    @property
    def copies(self) -> tuple[str | None, ...]:
        """Whose routes this key can compute: None stands for the owner's own copy."""
        if self.keys.role == "licensee":
            return (self.keys.licensee,)
        return (None, *self.keys.licensees)

    def trigger(
        self,
        task: str | None = None,
        *,
        steps: int | None = None,
        carrier: Carrier = "reference",
        epoch: int | None = None,
    ) -> Probe:
        """Make the first probe of a new run. Its `text` goes to the suspect."""
        return self.start_run(steps=steps, carrier=carrier, epoch=epoch).probe(0, task)

    def start_run(
        self,
        *,
        steps: int | None = None,
        carrier: Carrier = "reference",
        epoch: int | None = None,
        number: int | None = None,
    ) -> Run:
        """Start a run, or go on with the one that has this `number`."""
        chosen = self.undisclosed(epoch)
        steps = self._steps(chosen, carrier, steps)
        number = fresh_run_number() if number is None else number & reference.MAX_RUN
        return Run(self.profile, chosen, self.keys.epochs[chosen.number], carrier, steps, number)

    def detect(self, text: str, *, now: float | None = None) -> Probe | None:
        """The probe that this request carries, or None if it has none that may still steer."""
        if (probe := self.detect_reference(text, now=now)) is not None:
            return probe
        task = self.profile.parameters.split_request(text)
        return task and next(self._open_tasks(text, [task], self._steering), None)

    def detect_reference(self, text: str, *, now: float | None = None) -> Probe | None:
        """Like `detect`, for text that is not the whole task, such as a tool's argument."""
        tokens = islice(reference.unverified_tokens(text), MAX_STEERING_TOKENS)
        for probe in self._open_tokens(text, tokens, self._steering):
            if not probe.expired(time.time() if now is None else now):
                return probe
        return None

    def find_probes(self, text: str) -> list[Probe]:
        """Every distinct probe in a transcript, expired ones too: an old trace still verifies."""
        epochs = list(self.epochs.values())
        tasks = self.profile.parameters.search_transcript(text)
        tokens = reference.unverified_tokens(text)
        found = (*self._open_tokens(text, tokens, epochs), *self._open_tasks(text, tasks, epochs))
        return list(dict.fromkeys(found))

    def authenticate(self, probe: Probe | str) -> Probe:
        """Check again that this mark made the probe, given as an object or as its text."""
        found = self.find_probes(probe if isinstance(probe, str) else probe.text)
        matching = [each for each in found if isinstance(probe, str) or each == probe]
        if not matching:
            raise InputError(
                "the probe was not made with this key, or was changed since",
                "use the exact text that `loromark trigger` printed, and the profile that made it",
            )
        if len(matching) > 1:
            raise InputError("the text holds several probes", "give one probe for each trace")
        return matching[0]

    def route(self, probe: Probe, *, licensee: str | None = None) -> list[Behavior]:
        """The behaviors that the probe must produce from this copy, or from a licensee's."""
        router = self.router(probe, licensee)
        return [router.epoch.catalogue[position] for position in router.positions()]

    def router(self, probe: Probe, licensee: str | None = None) -> Router:
        epoch = self.epoch(probe.epoch)
        prove = self.keys.epochs[epoch.number].prove
        if prove is None:
            raise InputError(
                "a prober's key makes probes but cannot compute a route",
                "record the replies with `loromark probe --bundle FILE`, and audit that",
            )
        if licensee is not None and licensee != self.keys.licensee:
            if self.keys.role == "licensee":
                raise InputError("a licensee's key gives only its own route", "use the owner's key")
            prove = licensee_key(prove, licensee)
        return Router(prove, epoch, probe)

    def epoch(self, number: int) -> Epoch:
        if number not in self.epochs:
            known = ", ".join(map(str, sorted(self.epochs)))
            raise InputError(f"this mark has no epoch {number}", f"its epochs are: {known}")
        return self.epochs[number]

    def undisclosed(self, number: int | None) -> Epoch:
        """That epoch, by default the current one, provided that its key is still secret."""
        epoch = self.current if number is None else self.epoch(number)
        if epoch not in self._steering:
            raise InputError(
                f"the key of epoch {epoch.number} was disclosed, so its new probes get no bound",
                "use an epoch whose key is still secret",
            )
        return epoch

    def _steps(self, epoch: Epoch, carrier: Carrier, steps: int | None) -> int:
        if carrier not in CARRIERS:
            raise InputError(f"unknown carrier {carrier!r}", f"use {' or '.join(CARRIERS)}")
        if carrier == "parameters":
            fixed = self.profile.parameters.steps or epoch.stream_steps
            if steps not in (None, fixed):
                raise InputError(
                    f"the parameters carrier has no room for a step count: it always has {fixed}",
                    "leave the steps out, or set `steps` under [parameters] in the profile",
                )
            return fixed
        steps = self.profile.probing.steps if steps is None else steps
        if not isinstance(steps, int) or not 1 <= steps <= reference.MAX_STEPS:
            raise InputError(
                f"a probe cannot have {steps} steps", f"use 1 to {reference.MAX_STEPS}"
            )
        return steps

    def _open_tokens(
        self, text: str, tokens: Iterable[str], epochs: list[Epoch]
    ) -> Iterator[Probe]:
        for token in tokens:
            for epoch in epochs:
                if opened := reference.unseal(self.keys.epochs[epoch.number], token):
                    yield reference_probe(text, epoch, token, *opened)

    def _open_tasks(
        self, text: str, tasks: Iterable[UnverifiedTask], epochs: list[Epoch]
    ) -> Iterator[Probe]:
        parameters = self.profile.parameters
        for task in tasks:
            for epoch in epochs:
                if sigma := parameters.unseal(self.keys.epochs[epoch.number], task):
                    steps = self._steps(epoch, "parameters", None)
                    token = parameters.spell(task.value)
                    yield Probe(text, "parameters", epoch.number, steps, token, sigma)
