"""Which probes and replies count, whose copy is named, and what is refused."""

import dataclasses
import json
import math
import subprocess
import sys
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loromark import Behavior, Call, InputError, Mark
from loromark.scheme.epoch import Epoch
from loromark_verifier import Reply, verify
from loromark_verifier.reply import Testimony
from loromark_verifier.simulation.edits import damage, rename
from tests.support.marks import FIXED_TIME, MESSAGE, numbered_tools, seeded_mark, seeded_probes
from tests.verifier.evidence.suspects import VARIANTS, calls_of, with_licensees

MARK = seeded_mark(VARIANTS)
PROBES = seeded_probes(MARK, 4)
REPLIES = [(probe, MARK.route(probe)) for probe in PROBES]
PROBE, ROUTE = REPLIES[0]


def with_epoch_keys(mark, **changes):
    epochs = {1: dataclasses.replace(mark.keys.epochs[1], **changes)}
    return Mark(mark.profile, dataclasses.replace(mark.keys, epochs=epochs))


@pytest.mark.parametrize(
    "spell",
    [
        lambda b: Call(b.tool, b.arguments),
        lambda b: (b.tool, b.arguments),
        lambda b: [b.tool, json.dumps(b.arguments)],
        lambda b: {"tool": b.tool, "arguments": b.arguments},
        lambda b: {"name": b.tool, "input": b.arguments},
        lambda b: {"function": {"name": b.tool, "arguments": json.dumps(b.arguments)}},
    ],
)
def test_every_spelling_of_a_trace_gives_the_same_evidence(spell):
    assert verify(MARK, [(PROBE.text, map(spell, ROUTE))]).bits == verify(MARK, REPLIES[:1]).bits


def test_a_probe_counts_once_however_it_is_spelt():
    once = verify(MARK, [(PROBE, ROUTE)])
    again = [(PROBE, ROUTE), (PROBE.text, ROUTE), (f"Reworded: {PROBE.token.upper()}", ROUTE)]
    verdict = verify(MARK, again)
    assert (verdict.bits, len(verdict.probes)) == (once.bits, 1)
    assert "more than once" in verdict.notes[0]


def test_a_task_counts_once_however_it_is_spaced():
    probe = MARK.trigger("List the orders", carrier="parameters")
    spellings = (probe.text, probe.text.upper().replace(" ", "  "))
    assert len(verify(MARK, [(text, MARK.route(probe)) for text in spellings]).probes) == 1


def test_the_first_reply_counts_and_not_the_best():
    assert verify(MARK, [(PROBE, []), (PROBE, ROUTE)]).bits == pytest.approx(0, abs=1e-9)


def test_the_order_of_a_runs_replies_is_not_a_choice():
    assert verify(MARK, REPLIES[::-1]) == verify(MARK, REPLIES)


def test_evidence_is_reported_probe_by_probe():
    verdict = verify(MARK, REPLIES, threshold=200)
    totals = [each.total_bits for each in verdict.probes]
    assert totals == pytest.approx([24, 48, 72, 96], abs=4)
    assert (verdict.bits, verdict.verified, verdict.message) == (totals[-1], False, None)


@pytest.mark.parametrize(
    ("indices", "incomplete"), [((0, 1, 2), False), ((0, 2), True), ((1, 2), True)]
)
def test_a_gap_in_a_run_is_flagged(indices, incomplete):
    other_run = [(probe, []) for probe in seeded_probes(MARK, 3, run=1)]
    assert verify(MARK, [*(REPLIES[n] for n in indices), *other_run]).incomplete is incomplete


@pytest.mark.parametrize(
    ("kept", "outcome"), [(52, "accepted"), (18, "accepted"), (17, "too few steps")]
)
def test_the_papers_rule_needs_one_whole_copy_of_the_message(kept, outcome):
    mark = seeded_mark(64)
    [probe] = seeded_probes(mark, steps=52)
    verdict = verify(mark, [(probe, mark.route(probe)[:kept])])
    assert (verdict.paper_rule, verdict.verified) == (outcome, True)
    assert verdict.message == (MESSAGE if outcome == "accepted" else None)


def test_one_deleted_step_defeats_the_papers_rule_only():
    mark = seeded_mark(64)
    [probe] = seeded_probes(mark, steps=52)
    verdict = verify(mark, [(probe, mark.route(probe)[1:])])
    assert (verdict.paper_rule, verdict.message) == ("rejected", MESSAGE)


@pytest.mark.parametrize("field", ["calls", "answer"])
def test_a_reply_with_one_reading_pays_nothing_for_the_other(field):
    verdict = verify(MARK, [(p, Reply(**{field: calls_of(route)})) for p, route in REPLIES])
    assert (verdict.reading, verdict.bits) == (field, verify(MARK, REPLIES).bits)


def test_two_readings_cost_a_bit():
    verdict = verify(MARK, [(PROBE, Reply((Call("Bash"),), calls_of(ROUTE)))])
    assert verdict.bits == pytest.approx(verify(MARK, REPLIES[:1]).bits - 1, abs=0.01)


@pytest.mark.parametrize(
    ("copies", "edit"),
    [
        pytest.param(1000, damage(replaced=0.3), id="replaced"),
        pytest.param(50, rename(), id="renamed"),
        pytest.param(50, lambda calls, *_: calls[-12:], id="only the end"),
    ],
)
def test_the_copy_that_answered_is_named(copies, edit):
    mark = with_licensees(seeded_mark(64), copies)
    [probe] = seeded_probes(mark, steps=52)
    route = calls_of(mark.route(probe, licensee="customer-37"))
    verdict = verify(mark, [(probe, edit(route, mark.catalogue, Random(0)))])
    assert (verdict.licensee, verdict.copies_tried) == ("customer-37", copies + 1)


def test_the_number_of_copies_is_paid_for():
    verdict = verify(with_licensees(MARK, 15), REPLIES)
    assert verdict.bits == pytest.approx(verify(MARK, REPLIES).bits - 4)
    assert (verdict.verified, verdict.licensee) == (True, None)


def test_what_attribution_leaves_in_doubt_is_in_the_verdict():
    assert verify(MARK, [(PROBE, Testimony(notes=("Who spoke?",)))]).notes == ("Who spoke?",)


def test_nobody_is_named_below_the_threshold():
    mark = with_licensees(MARK, 3)
    verdict = verify(mark, [(PROBE, mark.route(PROBE, licensee="customer-1"))])
    assert verdict.bits > 15
    assert verdict.licensee is None


@pytest.mark.parametrize("answering", [(1,), (2,), (1, 2)])
def test_probes_of_several_epochs(answering):
    second = Epoch(2, "Second", tuple(numbered_tools(32)))
    profile = MARK.profile._replace(epochs=(MARK.current, second))
    mark = Mark(profile, MARK.keys.with_epoch(second))
    runs = [mark.start_run(epoch=epoch, number=0) for epoch in (1, 2)]
    probes = [run.probe(index, now=FIXED_TIME) for run in runs for index in range(5)]
    verdict = verify(mark, [(p, mark.route(p) if p.epoch in answering else ["x"]) for p in probes])
    assert verdict.bits == pytest.approx(sum((120, 200)[n - 1] for n in answering), abs=8)
    assert (verdict.message, verdict.incomplete) == (mark.epoch(answering[-1]).message, False)


def test_a_probe_from_before_a_disclosure_gets_a_note():
    verdict = verify(with_epoch_keys(MARK, disclosed=FIXED_TIME), REPLIES)
    assert verdict.verified
    assert "disclosed on 2027-01-15" in verdict.notes[0]


def test_a_probe_from_after_a_disclosure_gets_no_bound():
    with pytest.raises(InputError, match="no bound"):
        verify(with_epoch_keys(MARK, disclosed=FIXED_TIME - 3600), REPLIES)


def test_a_probers_key_gives_no_verdict():
    with pytest.raises(InputError, match="cannot compute a route"):
        verify(with_epoch_keys(MARK, prove=None), REPLIES)


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([], "no probe"),
        (None, "as a list"),
        ([PROBE], "in a pair"),
        ((PROBE, ROUTE), "in a pair"),
        ([(PROBE, 7)], "not a trace"),
        ([(PROBE, None)], "not a trace"),
        ([(PROBE, ["get_time", 7])], "call 2 of a trace names no tool"),
        ([(PROBE, [{"arguments": {}}])], "names no tool"),
        ([("An ordinary request", ROUTE)], "not made with this key"),
        ([(seeded_probes(seeded_mark(seed=1))[0], ROUTE)], "not made with this key"),
        ([(dataclasses.replace(PROBE, sigma=bytes(32)), ROUTE)], "not made with this key"),
        ([(dataclasses.replace(PROBE, steps=7), ROUTE)], "not made with this key"),
    ],
)
def test_bad_input_is_refused(replies, cause):
    with pytest.raises(InputError, match=cause):
        verify(MARK, replies)


@pytest.mark.parametrize("threshold", [0, -1, math.nan, math.inf, 10**400, "40", None, True])
def test_a_nonsensical_threshold_is_refused(threshold):
    with pytest.raises(InputError, match="threshold"):
        verify(MARK, REPLIES, threshold=threshold)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=5,
)
CALLS = st.sampled_from(calls_of(VARIANTS)) | st.tuples(st.just("get_time") | st.text(), VALUES)


@pytest.mark.filterwarnings("error")
@settings(max_examples=60)
@given(st.lists(CALLS, max_size=12), st.lists(CALLS, max_size=3), st.booleans())
def test_any_trace_gives_a_finite_verdict_that_shows_every_step(calls, answer, guilty):
    verdict = verify(MARK, [(PROBE, Reply([*ROUTE * guilty, *calls], answer))], threshold=5)
    assert -24 <= verdict.bits <= 24
    assert [step.expected for step in verdict.probes[0].steps if step.expected] == ROUTE


def test_outsized_names_and_arguments_are_read_in_part():
    nested = {"zone": 10**5000}
    for _ in range(5000):
        nested = {"inner": [nested]}
    calls = [("a_" * 500_000, nested), ("get_time", {"zone": 10**5000}), ("x\ud800", "[" * 10**5)]
    assert verify(MARK, [(PROBE, [*ROUTE, *calls])]).bits > 15


def test_a_catalogue_that_hides_everything_without_its_arguments():
    mark = seeded_mark([Behavior("echo", {"n": n}) for n in range(4)])
    assert verify(mark, [(probe, ["echo"] * 8) for probe in seeded_probes(mark, 3)]).bits < 4


def test_importing_the_package_is_light():
    code = "import sys, loromark_verifier; print(*{'mcp', 'numpy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


def test_misleading_arguments_leave_what_the_names_show():
    mark = seeded_mark(VARIANTS)
    [probe] = seeded_probes(mark, steps=52)
    tools = [behavior.tool for behavior in mark.route(probe)]
    stamped = [Call(tool, {"note": "north/one"}) for tool in tools]
    assert verify(mark, [(probe, stamped)]).bits > verify(mark, [(probe, tools)]).bits - 1.1
