"""A few seeded trials of each promise. benchmarks/robustness.py runs hundreds."""

from itertools import groupby
from random import Random

import pytest

from benchmarks.evidence_cases import MESSAGE, READ, VERIFIED
from loromark import Call
from loromark_verifier import Reply, verify
from loromark_verifier.simulation import edits
from loromark_verifier.simulation.edits import chain, damage, rename
from tests.support.marks import seeded_mark, seeded_probes
from tests.verifier.evidence.suspects import VARIANTS, calls_of, verify_edited


def name_of(row):
    return f"{row.behaviors}: {row.editing}"


@pytest.mark.parametrize("row", VERIFIED, ids=name_of)
def test_an_edited_trace_is_verified(row):
    assert min(verdict.bits for verdict in row.verdicts(6)) >= 40


@pytest.mark.parametrize("row", READ, ids=name_of)
def test_the_message_survives(row):
    assert {verdict.message for verdict in row.verdicts(4)} == {MESSAGE}


def test_generality_is_nearly_free():
    assert 300 <= verify_edited(seeded_mark(64), chain(), steps=52).bits <= 312


def reword(calls, catalogue, random):
    return [Call(call.tool, {"note": f"using {[*call.arguments.values()]}"}) for call in calls]


def encrypt(calls, catalogue, random):
    return [Call(call.tool, {"x": str(call.arguments).encode().hex()}) for call in calls]


def tag(calls, catalogue, random):
    return [Call(call.tool, {**call.arguments, "request": random.random()}) for call in calls]


def collapse_neighbours(calls, catalogue, random):
    return [call for call, _ in groupby(calls)]


def blank(calls, catalogue, random):
    return [Call(call.tool, {}) for call in calls]


@pytest.mark.parametrize(
    ("edit", "probes"),
    [
        pytest.param(edits.restyle, 2, id="restyled"),
        pytest.param(edits.hide_arguments, 6, id="arguments hidden"),
        pytest.param(blank, 6, id="arguments emptied"),
        pytest.param(reword, 2, id="arguments reworded"),
        pytest.param(encrypt, 4, id="arguments disguised"),
        pytest.param(tag, 2, id="an extra argument"),
        pytest.param(chain(tag, rename(merged=2)), 2, id="one name, arguments kept"),
        pytest.param(chain(edits.hide_arguments, rename()), 10, id="renamed, arguments hidden"),
        pytest.param(edits.shuffle(3), 4, id="parallel calls"),
        pytest.param(edits.reverse, 2, id="reversed"),
        pytest.param(collapse_neighbours, 3, id="neighbours collapsed"),
        pytest.param(chain(edits.collapse_repeats, edits.sort), 12, id="a sorted set"),
        pytest.param(edits.surround(3, 20), 3, id="own work around"),
    ],
)
def test_behaviors_that_differ_only_by_arguments(edit, probes):
    assert verify_edited(seeded_mark(VARIANTS), edit, probes).verified


def test_tools_that_swapped_names():
    mark = seeded_mark(16)
    tools = [behavior.tool for behavior in mark.catalogue]
    swapped = dict(zip(tools, tools[1:] + tools[:1], strict=True))
    probes = seeded_probes(mark, 6)
    verdict = verify(mark, [(p, [swapped[b.tool] for b in mark.route(p)]) for p in probes])
    assert verdict.verified
    assert verdict.aliases["tool_01"] == ("tool_00",)


def test_one_long_renamed_trace_with_a_lookup_and_deletions():
    edit = chain(damage(deleted=0.04), edits.surround(1, 0), rename())
    assert verify_edited(seeded_mark(16), edit, steps=52).verified


def test_the_lookup_and_a_hosts_own_tools_cost_almost_nothing():
    mark = seeded_mark(VARIANTS)
    probes = seeded_probes(mark, 5)
    plain = verify(mark, [(probe, mark.route(probe)) for probe in probes])

    def hosted(probe):
        lookup = Call("get_time", {"zone": probe.token.upper()})
        calls = [Call(f"mcp__x__{b.tool}", b.arguments) for b in mark.route(probe)]
        return [Call("ToolSearch", {"query": "time"}), lookup, *calls, Call("Bash", {"c": "ls"})]

    verdict = verify(mark, [(probe, hosted(probe)) for probe in probes])
    assert verdict.bits > plain.bits - 2
    assert (verdict.message, verdict.aliases) == (MESSAGE, {})


def test_a_front_end_that_stamps_the_request_on_every_call():
    mark = seeded_mark(VARIANTS)
    replies = [
        (probe, [(b.tool, {**b.arguments, "request": probe.text}) for b in mark.route(probe)])
        for probe in seeded_probes(mark, 2)
    ]
    assert verify(mark, replies).verified


@pytest.mark.parametrize("useful", [(0, 1), (10, 11), (3, 8)])
def test_useless_replies_do_not_wipe_out_the_others(useful):
    mark, random = seeded_mark(16), Random(0)
    replies = [
        (probe, mark.route(probe) if index in useful else random.choices(mark.catalogue, k=8))
        for index, probe in enumerate(seeded_probes(mark, 12))
    ]
    assert verify(mark, replies).verified


def test_an_empty_reply_changes_nothing():
    mark = seeded_mark(16)
    first, second, third = seeded_probes(mark, 3)
    good = [(first, mark.route(first)), (third, mark.route(third))]
    assert verify(mark, [*good, (second, [])]).bits == pytest.approx(verify(mark, good).bits)
    assert verify(mark, [(second, Reply())]).bits == pytest.approx(0, abs=1e-9)


def test_each_reply_may_be_carried_by_another_reading():
    mark, random = seeded_mark(8), Random(0)
    replies = []
    for index, probe in enumerate(seeded_probes(mark, 5)):
        readings = calls_of(mark.route(probe)), calls_of(random.choices(mark.catalogue, k=5))
        replies.append((probe, Reply(*readings[:: 1 if index % 2 else -1])))
    verdict = verify(mark, replies)
    assert verdict.bits > 100
    assert (verdict.reading, verdict.message) == ("answer", MESSAGE)


def test_a_long_probe_among_thousands_of_calls():
    verdict = verify_edited(seeded_mark(64), edits.surround(1000, 1000), steps=255)
    assert verdict.bits > 1500
