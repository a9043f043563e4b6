"""The edits, the rehearsal, and `loromark simulate`."""

import dataclasses
import json
from random import Random

import pytest

from loromark import Behavior, Call, Mark
from loromark_verifier.simulation import edits, probes_needed
from loromark_verifier.simulation.rehearsal import EDITINGS, RETELLINGS, rehearse
from tests.support.marks import LOOKUPS, numbered_tools, save_mark, seeded_mark
from tests.support.programs import loromark
from tests.verifier.evidence.suspects import calls_of, verify_edited, with_licensees

CATALOGUE = tuple(numbered_tools(4))


def test_a_replaced_step_is_always_another_behavior():
    calls = calls_of(CATALOGUE) * 25
    edited = edits.damage(replaced=0.7)(calls, CATALOGUE, Random(0))
    assert sum(before != after for before, after in zip(calls, edited, strict=True)) == 70


def test_shares_are_exact_and_do_not_overlap():
    calls = [Call(f"step {number:02}") for number in range(52)]
    edit = edits.damage(replaced=0.25, deleted=0.25, inserted=0.5)
    edited = edit(calls, CATALOGUE, Random(0))
    kept = [call.tool for call in edited if call in calls]
    assert (len(edited), len(kept), kept) == (65, 26, sorted(kept))


@pytest.mark.parametrize(("behaviors", "needed"), [(2, 6), (4, 3), (8, 2), (64, 1)])
def test_probes_needed_agrees_with_verify(behaviors, needed):
    mark = seeded_mark(behaviors)
    assert probes_needed(mark) == needed
    verdict = verify_edited(mark, edits.chain(), needed, seed=5)
    assert [each.total_bits >= 40 for each in verdict.probes] == [False] * (needed - 1) + [True]


def test_licensees_raise_the_number_of_probes():
    assert probes_needed(with_licensees(seeded_mark(64), 1000)) == 2


def test_an_edit_that_leaves_nothing_is_reported_as_hopeless():
    mark = seeded_mark([Behavior("echo", {"n": n}) for n in range(4)])
    assert rehearse(mark, edits.hide_arguments, 8, trials=1) == (None, None)


def test_the_command_lists_every_edit(tmp_path):
    options = ("--profile", save_mark(seeded_mark(64), tmp_path), "--trials", 1, "--steps", 20)
    report = json.loads(loromark("simulate", *options, "--json").stdout)
    needed = {row["edit"]: row["typical"] for row in report["edits"]}
    assert list(needed) == list(EDITINGS)
    assert 1 == needed["untouched"] < needed["all renamed, 25% replaced"]

    result = loromark("simulate", *options)
    lines = [line.split() for line in result.stdout.splitlines()]
    assert result.returncode == 0
    assert all([*name.split(), str(n), str(n)] in lines for name, n in needed.items())


def test_the_command_refuses_a_probers_key(tmp_path):
    owner = seeded_mark(8)
    epochs = {1: dataclasses.replace(owner.keys.epochs[1], prove=None)}
    keys = dataclasses.replace(owner.keys, role="prober", master=None, epochs=epochs)
    result = loromark("simulate", "--profile", save_mark(Mark(owner.profile, keys), tmp_path))
    assert (result.returncode, result.stdout) == (2, "")
    assert "prober's key" in result.stderr


def test_a_mark_with_no_catalogue_rehearses_its_questions(tmp_path):
    mark = seeded_mark(0, lookups=LOOKUPS)
    options = ("--profile", save_mark(mark, tmp_path), "--trials", 1)
    report = json.loads(loromark("simulate", *options, "--json").stdout)
    needed = {row["edit"]: row["typical"] for row in report["questions"]}
    assert (report["edits"], list(needed)) == ([], list(RETELLINGS))
    assert probes_needed(mark) == needed["the answer untouched"] == 1
    assert needed["translated: only numbers left"] == 2
    assert "Questions needed for 40 bits" in loromark("simulate", *options).stdout
