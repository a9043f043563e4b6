"""The ways in which a mark can be probed for, in the order in which they are worth trying."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from loromark import InputError, Mark
from loromark.run import Run, fresh_run_number
from loromark.scheme.epoch import Epoch
from loromark.scheme.lookup import Lookup
from loromark.scheme.probe import SPELLINGS, Carrier, Spelling

_LEADING_LOOKUPS = 3  # Any others wait until the checklist and the earlier epochs have had a turn.


class Wishes(NamedTuple):
    """What the user fixed. The rest is open."""

    carrier: Carrier | None = None
    spelling: Spelling | None = None
    steps: int | None = None
    epoch: int | None = None


class Way(NamedTuple):
    """What the probes of one `Run` have in common."""

    epoch: int
    carrier: Carrier
    steps: int
    spelling: Spelling | None = None
    lookup: str | None = None  # As `tool(argument)`.

    @classmethod
    def of(cls, run: Run) -> Way:
        lookup = run.lookup and f"{run.lookup.tool}({run.lookup.argument})"
        return cls(run.epoch.number, run.carrier, run.steps, run.spelling, lookup)

    def __str__(self) -> str:
        if self.carrier != "question":
            what = "the checklist" if self.carrier == "reference" else "a task with parameters"
            return f"{what} of epoch {self.epoch}"
        steps = f" and {self.steps} steps" if self.steps else ""
        token = f"a {self.spelling} token{steps}"
        return f"a question of epoch {self.epoch} for {self.lookup}, with {token}"


class _Form(NamedTuple):
    carrier: Carrier
    steps: int | None
    spelling: Spelling | None = None
    lookup: Lookup | None = None


def plan(
    mark: Mark, wishes: Wishes | None = None, number: int | None = None, newest: int | None = None
) -> list[Run]:
    """One `Run` for each way, all with one number. No epoch after `newest` is among them."""
    wishes = wishes or Wishes()
    number = fresh_run_number(mark.keys.mark_id) if number is None else number
    first = mark.undisclosed(newest if wishes.epoch is None else wishes.epoch)
    epochs = [first]
    if wishes.epoch is None:  # A stolen copy never upgrades.
        earlier = (epoch for epoch in mark.epochs.values() if epoch.number < first.number)
        epochs += [epoch for epoch in earlier if mark.disclosed(epoch.number) is None]
    runs: dict[Way, Run] = {}
    refusals = []
    for forms in (_likely_forms, _other_forms):
        for epoch in epochs:
            for form in forms(mark, epoch, wishes):
                try:
                    run = mark.start_run(epoch=epoch.number, number=number, **form._asdict())
                except InputError as error:
                    refusals.append(error)
                else:
                    runs.setdefault(Way.of(run), run)
    if not runs:
        raise refusals[0]
    return list(runs.values())


def narrow(runs: list[Run], wishes: Wishes) -> list[Run]:
    """Those of a resumed run that its new options leave."""
    for name, wished in wishes._asdict().items():
        values = [getattr(Way.of(run), name) for run in runs]
        if wished is not None and wished not in values:
            had = f"no --{name}" if values[0] is None else f"--{name} {values[0]}"
            raise InputError(f"the run to resume has {had}", "keep that, or drop --resume")
        runs = [run for run, value in zip(runs, values, strict=True) if wished in (None, value)]
    return runs


def _likely_forms(mark: Mark, epoch: Epoch, wishes: Wishes) -> Iterator[_Form]:
    if _asks_questions(epoch, wishes):
        lookups = _lookups(epoch, wishes.spelling)
        first, *others = (_question(each, wishes) for each in lookups[:_LEADING_LOOKUPS])
        # Words come second: they alone pass a suspect that masks what looks like an identifier.
        yield from (first, *_respelt(lookups, wishes, "words"), *others)
        yield from _respelt(lookups, wishes, *lookups[0].suited_spellings, *SPELLINGS)
        yield from _with_steps(mark, wishes, first)
    if not _asks_questions(epoch, wishes) or not (wishes.carrier or wishes.spelling):
        carrier = wishes.carrier or ("question" if wishes.spelling else "reference")
        yield _Form(carrier, wishes.steps, wishes.spelling)


def _other_forms(mark: Mark, epoch: Epoch, wishes: Wishes) -> Iterator[_Form]:
    if _asks_questions(epoch, wishes):
        lookups = _lookups(epoch, wishes.spelling)
        yield from (_question(each, wishes) for each in lookups)
        for lookup in lookups[:_LEADING_LOOKUPS]:
            yield from _respelt([lookup], wishes, "words")
        for form in _respelt(lookups, wishes, "words"):
            yield from _with_steps(mark, wishes, form)


def _asks_questions(epoch: Epoch, wishes: Wishes) -> bool:
    return epoch.has_questions and wishes.carrier in (None, "question")


def _lookups(epoch: Epoch, spelling: Spelling | None) -> list[Lookup]:
    """Those whose schema admits the spelling, if any does."""
    suiting = [each for each in epoch.lookups if spelling in each.suited_spellings]
    return suiting or list(epoch.lookups)


def _question(lookup: Lookup, wishes: Wishes) -> _Form:
    return _Form("question", wishes.steps, wishes.spelling or lookup.suited_spellings[0], lookup)


def _respelt(lookups: list[Lookup], wishes: Wishes, *spellings: Spelling) -> Iterator[_Form]:
    """Each spelling with the first lookup that admits it."""
    for spelling in spellings if wishes.spelling is None else ():
        if lookup := next((each for each in lookups if spelling in each.suited_spellings), None):
            yield _Form("question", wishes.steps, spelling, lookup)


def _with_steps(mark: Mark, wishes: Wishes, form: _Form) -> Iterator[_Form]:
    """For a suspect that spoils the receipt, but shows its calls or tells of them."""
    probing = mark.profile.probing
    if wishes.steps is None and not probing.question_steps:
        yield form._replace(steps=probing.steps)
