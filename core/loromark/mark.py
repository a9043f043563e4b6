"""A mark: an owner's keys, message and catalogue. It makes probes, detects them and routes them."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from loromark import machine
from loromark.carriers import question, reference
from loromark.carriers.claims import MAX_RUN, MAX_STEPS
from loromark.carriers.parameters import UnverifiedTask
from loromark.errors import InputError
from loromark.frozen import replace
from loromark.profile import Profile
from loromark.run import Run, fresh_run_number, question_probe, reference_probe
from loromark.scheme import prf, vocabulary
from loromark.scheme.catalogue import Behavior, Catalogue
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import KeyRing, licensee_key
from loromark.scheme.lookup import Lookup
from loromark.scheme.probe import CARRIERS, SPELLINGS, Carrier, Probe, Spelling
from loromark.scheme.receipt import PARTS, Part, PartRouter, Receipt
from loromark.scheme.route import Router

if TYPE_CHECKING:
    from loromark.carriers.wording import Record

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
        self.steering_epochs = [
            epoch
            for number, epoch in self.epochs.items()
            if keys.epochs[number].disclosed is None and epoch.disclosed is None
        ]
        # The tools whose calls may get a record.
        self.lookup_tools = frozenset(
            lookup.tool for epoch in self.steering_epochs for lookup in epoch.lookups
        )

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
        carrier: Carrier | None = None,
        epoch: int | None = None,
        spelling: Spelling | None = None,
    ) -> Probe:
        """Make the first probe of a new run. Its `text` goes to the suspect."""
        run = self.start_run(steps=steps, carrier=carrier, epoch=epoch, spelling=spelling)
        return run.probe(0, task)

    def start_run(
        self,
        *,
        steps: int | None = None,
        carrier: Carrier | None = None,
        epoch: int | None = None,
        spelling: Spelling | None = None,
        lookup: Lookup | None = None,
        number: int | None = None,
    ) -> Run:
        """Start a run, or go on with the one that has this `number`.

        The carrier is by default `reference`, or `question` with a spelling or no catalogue.
        """
        chosen = self.undisclosed(epoch)
        if carrier is None:
            carrier = "question" if spelling or lookup or not chosen.catalogue else "reference"
        _check_carrier(chosen, carrier, spelling)
        steps = self._steps(chosen, carrier, steps)
        if carrier == "question":
            suiting = (each for each in chosen.lookups if spelling in each.suited_spellings)
            lookup = lookup or next(suiting, chosen.lookups[0])
            spelling = spelling or lookup.suited_spellings[0]
        number = fresh_run_number(self.keys.mark_id) if number is None else number & MAX_RUN
        keys, seed = self.keys.epochs[chosen.number], os.urandom(prf.KEY_BYTES)
        return Run(self.profile, chosen, keys, carrier, steps, number, seed, spelling, lookup)

    def check_can_steer(self) -> None:
        if self.keys.role == "prober":
            raise InputError(
                "a prober's key makes probes but cannot answer them, so it cannot serve",
                "use the owner's key, or one from `loromark key export server`",
            )

    def detect(self, text: str, *, now: float | None = None) -> Probe | None:
        """The probe that this request carries, or None if it has none that may still steer."""
        if probe := self.detect_reference(text, now=now) or self.detect_question(text, now=now):
            return probe
        task = self.profile.parameters.split_request(text)
        return task and next(self._open_tasks(text, [task], self.steering_epochs), None)

    def detect_question(
        self, text: str, tool: str | None = None, *, now: float | None = None
    ) -> Probe | None:
        """The question whose token is in the text, and which this tool, if given, looks up."""
        epochs = [
            epoch
            for epoch in self.steering_epochs
            if any(tool in (None, lookup.tool) for lookup in epoch.lookups)
        ]
        return _first_unexpired(self._open_questions(text, epochs, MAX_STEERING_TOKENS), now)

    def detect_reference(self, text: str, *, now: float | None = None) -> Probe | None:
        """Like `detect`, for text that is not the whole task, such as a tool's argument."""
        tokens = reference.unverified_numbers(text, MAX_STEERING_TOKENS)
        return _first_unexpired(self._open_tokens(text, tokens, self.steering_epochs), now)

    def find_probes(self, text: str) -> list[Probe]:
        """Every distinct probe in a transcript, expired ones too: an old trace still verifies."""
        epochs = list(self.epochs.values())
        tasks = self.profile.parameters.search_transcript(text)
        tokens = reference.unverified_numbers(text)
        found = (
            *self._open_tokens(text, tokens, epochs),
            *self._open_questions(text, epochs),
            *self._open_tasks(text, tasks, epochs),
        )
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
        return matching[0] if isinstance(probe, str) else replace(matching[0], call=probe.call)

    def route(self, probe: Probe, *, licensee: str | None = None) -> list[Behavior]:
        """The behaviors that the probe must produce from this copy, or from a licensee's."""
        router = self.router(probe, licensee)
        return [router.epoch.catalogue[position] for position in router.positions()]

    def router(self, probe: Probe, licensee: str | None = None) -> Router:
        return Router(self._prove(probe, licensee), self.epoch(probe.epoch), probe)

    def receipt(self, probe: Probe, *, licensee: str | None = None) -> Receipt:
        """The words and numbers that a question must produce from this copy, or a licensee's."""
        if probe.carrier != "question":
            raise InputError("only a question has a receipt", 'use carrier="question"')
        words, numbers = (self.part_router(probe, part, licensee).positions() for part in PARTS)
        listed = self.receipt_words(probe.epoch)
        return Receipt(
            tuple(listed[each] for each in words),
            tuple(vocabulary.NUMBERS[each] for each in numbers),
        )

    def part_router(self, probe: Probe, part: Part, licensee: str | None = None) -> PartRouter:
        return PartRouter(self._prove(probe, licensee), self.epoch(probe.epoch), probe, part)

    def receipt_words(self, epoch: int) -> tuple[str, ...]:
        """The words that an epoch's receipts are made of. Scheme 1 has none."""
        if self.epoch(epoch).scheme == 1:
            return ()
        return vocabulary.draw(self.keys.epochs[epoch].embed).receipt

    def record(self, probe: Probe, tool: str, *, licensee: str | None = None) -> Record:
        """What one of the question's lookups answers."""
        from loromark.carriers import wording  # Kept off the relay's start-up path.

        receipt, lookups = self.receipt(probe, licensee=licensee), self.epoch(probe.epoch).lookups
        if (lookup := next((each for each in lookups if each.tool == tool), None)) is None:
            known = ", ".join(each.tool for each in lookups) or "none"
            raise InputError(f"{tool!r} is no lookup of this mark", f"its lookups are: {known}")
        return wording.record(probe, lookup, receipt, self.route(probe, licensee=licensee))

    def _prove(self, probe: Probe, licensee: str | None) -> bytes:
        prove = self.keys.epochs[self.epoch(probe.epoch).number].prove
        if prove is None:
            raise InputError(
                "a prober's key makes probes but cannot compute a route",
                "record the replies with `loromark probe --bundle FILE`, and audit that",
            )
        if licensee is not None and licensee != self.keys.licensee:
            if self.keys.role == "licensee":
                raise InputError("a licensee's key gives only its own route", "use the owner's key")
            prove = licensee_key(prove, licensee)
        return prove

    def epoch(self, number: int) -> Epoch:
        if number not in self.epochs:
            known = ", ".join(map(str, sorted(self.epochs)))
            raise InputError(f"this mark has no epoch {number}", f"its epochs are: {known}")
        return self.epochs[number]

    def disclosed(self, number: int) -> int | None:
        """When the epoch's key was given away, by any record that this machine has."""
        keys = self.keys.epochs[number]
        return keys.disclosed or self.epochs[number].disclosed or machine.recall_disclosure(keys)

    def undisclosed(self, number: int | None) -> Epoch:
        """That epoch, by default the current one, provided that its key is still secret."""
        epoch = self.current if number is None else self.epoch(number)
        if self.disclosed(epoch.number) is not None:
            raise InputError(
                f"the key of epoch {epoch.number} was disclosed, so its new probes get no bound",
                "use an epoch whose key is still secret; `loromark key rotate` starts one",
            )
        return epoch

    def _steps(self, epoch: Epoch, carrier: Carrier, steps: int | None) -> int:
        if carrier == "parameters":
            fixed = self.profile.parameters.steps or epoch.stream_steps
            if steps not in (None, fixed):
                raise InputError(
                    f"the parameters carrier has no room for a step count: it always has {fixed}",
                    "leave the steps out, or set `steps` under [parameters] in the profile",
                )
            return fixed
        probing, least = self.profile.probing, int(carrier != "question")
        if steps is None:
            steps = probing.steps if least else probing.question_steps * bool(epoch.catalogue)
        if not isinstance(steps, int) or not least <= steps <= MAX_STEPS:
            raise InputError(f"a probe cannot have {steps} steps", f"use {least} to {MAX_STEPS}")
        if steps and not epoch.catalogue:
            raise InputError(
                "this mark has no catalogue, so a question has no steps", "leave the steps out"
            )
        return steps

    def _open_questions(
        self, text: str, epochs: list[Epoch], limit: int | None = None
    ) -> Iterator[Probe]:
        keys = {e.number: self.keys.epochs[e.number] for e in epochs if e.scheme > 1}
        for number, found in islice(question.unverified_tokens(text, keys), limit):
            epoch, sealed = self.epochs[number], question.unseal(keys[number], found)
            # Whoever holds a prober's key could seal steps that no catalogue can give.
            if sealed and (epoch.catalogue or not sealed.claims.steps):
                yield question_probe(text, epoch, sealed, epoch.lookups)

    def _open_tokens(
        self, text: str, tokens: Iterable[int], epochs: list[Epoch]
    ) -> Iterator[Probe]:
        for token in tokens:
            for epoch in epochs:
                keys = self.keys.epochs[epoch.number]
                if epoch.catalogue and (opened := reference.unseal(keys, token)):
                    yield reference_probe(text, epoch, *opened)

    def _open_tasks(
        self, text: str, tasks: Iterable[UnverifiedTask], epochs: list[Epoch]
    ) -> Iterator[Probe]:
        parameters = self.profile.parameters
        for task in tasks:
            for epoch in epochs:
                keys = self.keys.epochs[epoch.number]
                if epoch.catalogue and (sigma := parameters.unseal(keys, task)):
                    steps = self._steps(epoch, "parameters", None)
                    token = parameters.spell(task.value)
                    probe = Probe(text, "parameters", epoch.number, steps, token, sigma)
                    yield replace(probe, fresh_bits=task.fresh_bits)


def _first_unexpired(probes: Iterable[Probe], now: float | None) -> Probe | None:
    return next((p for p in probes if not p.expired(time.time() if now is None else now)), None)


def _check_carrier(epoch: Epoch, carrier: Carrier, spelling: Spelling | None) -> None:
    if carrier not in CARRIERS:
        raise InputError(f"unknown carrier {carrier!r}", f"use {' or '.join(CARRIERS)}")
    if spelling not in (None, *SPELLINGS):
        raise InputError(f"unknown spelling {spelling!r}", f"use {' or '.join(SPELLINGS)}")
    if carrier == "question" and not epoch.has_questions:
        raise InputError(
            f"epoch {epoch.number} of this mark has no lookups, so it answers no questions",
            "run `loromark init` again, or pass `lookups` to loromark.create",
        )
    if carrier != "question" and spelling:
        raise InputError("only a question has a spelling", "use --carrier question with it")
    if carrier != "question" and not epoch.catalogue:
        raise InputError(
            f"the {carrier} carrier needs a catalogue, and this mark has none",
            "use --carrier question",
        )
