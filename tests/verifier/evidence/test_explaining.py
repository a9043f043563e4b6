"""The picture of route against trace, the editing in words, and the aliases."""

from collections import Counter
from random import Random

import pytest

from loromark_verifier import verify
from loromark_verifier.simulation import edits
from loromark_verifier.simulation.edits import chain, damage, rename
from tests.support.marks import seeded_mark, seeded_probes
from tests.verifier.evidence.suspects import VARIANTS, fates, verify_edited

MARK = seeded_mark(64)
[PROBE] = seeded_probes(MARK, steps=20)
ROUTE = MARK.route(PROBE)
SPARE = next(behavior for behavior in MARK.catalogue if behavior not in ROUTE)


def test_each_edit_is_shown_where_it_was_made():
    trace = [*ROUTE[:3], SPARE, *ROUTE[4:8], *ROUTE[9:14], SPARE, *ROUTE[14:], "Bash"]
    verdict = verify(MARK, [(PROBE, trace)])
    edited = {place: fate for place, fate in enumerate(fates(verdict)) if fate != "matched"}
    assert edited == {3: "replaced", 8: "dropped", 14: "inserted", 21: "inserted"}
    assert verdict.editing == "steps replaced, steps dropped, calls inserted"


def test_a_foreign_call_in_a_steps_place_is_a_replacement():
    verdict = verify(MARK, [(PROBE, ["ToolSearch", *ROUTE[:5], "Bash", *ROUTE[6:]])])
    assert fates(verdict) == ["inserted", *["matched"] * 5, "replaced", *["matched"] * 14]


def test_a_route_inside_other_work_is_shown_in_one_piece():
    work = Random(0).choices(MARK.catalogue, k=300)
    verdict = verify(MARK, [(PROBE, [*work, *ROUTE, *work])])
    assert fates(verdict) == ["inserted"] * 300 + ["matched"] * 20 + ["inserted"] * 300


@pytest.mark.parametrize(
    ("edit", "editing", "matched"),
    [
        (chain(), "none", 52),
        (damage(replaced=0.7), "steps replaced", 16),
        (damage(deleted=0.5), "steps dropped", 26),
        (damage(inserted=1), "calls inserted", 52),
        (edits.shuffle(), "order changed", 52),
        (edits.reverse, "order reversed", 52),
        (rename(), "tools renamed", 52),
    ],
)
def test_the_editing_is_named_and_only_true_matches_are_shown(edit, editing, matched):
    verdict = verify_edited(MARK, edit, steps=52)
    assert (verdict.editing, Counter(fates(verdict))["matched"]) == (editing, matched)


def test_collapsed_repeats_and_hidden_arguments_are_named():
    mark = seeded_mark(VARIANTS)
    assert verify_edited(mark, edits.collapse_repeats, 8).editing == "repeats collapsed"
    assert verify_edited(mark, edits.hide_arguments, 8).editing == "arguments hidden"


def test_an_innocent_trace_is_not_searched_for_matches():
    tools = [behavior.tool for behavior in MARK.catalogue] * 20  # It holds every route, in order.
    verdict = verify(MARK, [(PROBE, tools)])
    by_position = sum(tool == step.tool for tool, step in zip(tools, ROUTE, strict=False))
    assert fates(verdict).count("matched") == by_position


def test_nor_is_a_useless_reply_in_a_verified_run():
    first, second = seeded_probes(MARK, 2, steps=20)
    verdict = verify(MARK, [(first, ROUTE), (second, MARK.catalogue)])
    assert (verdict.verified, verdict.editing) == (True, "none")
    assert fates(verdict, 1).count("matched") <= 2


@pytest.mark.parametrize("edit", [chain(), damage(deleted=0.125, inserted=0.125), edits.shuffle()])
def test_aliases_are_inferred(edit):
    verdict = verify_edited(seeded_mark(8), chain(edit, rename()), 16)
    assert verdict.aliases == {f"zq{n}x": (f"tool_{n:02}",) for n in range(8)}


def test_a_merged_name_lists_its_tools():
    verdict = verify_edited(seeded_mark(4), rename(merged=2), 12)
    aliases = {name: sorted(tools) for name, tools in verdict.aliases.items()}
    assert aliases == {"zq0x": ["tool_00", "tool_01"], "zq1x": ["tool_02", "tool_03"]}


def test_a_renamed_tool_that_kept_its_arguments_is_an_alias_too():
    catalogue = [each for each in VARIANTS if each.tool == "get_time"]
    verdict = verify_edited(seeded_mark(catalogue), rename(), 4)
    assert verdict.aliases == {"zq0x": ("get_time",)}


def test_a_restyled_name_is_no_alias():
    verdict = verify_edited(seeded_mark(VARIANTS), edits.restyle, 2)
    assert (verdict.editing, verdict.aliases) == ("none", {})
