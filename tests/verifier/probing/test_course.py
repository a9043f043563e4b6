"""Which way is tried next, and when a run ends. A suspect here is a function of the probe."""

import json
from dataclasses import replace

import pytest

from loromark import InputError, Lookup, Mark
from loromark.storage.issuing import issue
from loromark_verifier.probing.session import Plan, Session
from loromark_verifier.probing.ways import Way, Wishes, plan
from tests.support.marks import seeded_mark
from tests.verifier.probing.conftest import SEARCH, questioning_mark
from tests.verifier.targets.conftest import CATALOGUE

pytestmark = pytest.mark.usefixtures("seeded_runs")  # A chance match changes the course.

MARK = questioning_mark()
BY_ID = Lookup("get_order", "id", "identifier", spellings=("uuid",))


def upgraded(mark, **changes):
    """The mark with one more epoch, which has questions."""
    number = mark.current.number + 1
    epoch = replace(mark.current, number=number, lookups=(SEARCH,), salt=bytes([number]) * 16)
    epochs = (*mark.profile.epochs[:-1], replace(mark.current, **changes), epoch)
    return Mark(mark.profile._replace(epochs=epochs), mark.keys.with_epoch(epoch))


def planned(mark, **wishes):
    return [Way.of(run) for run in plan(mark, Wishes(**wishes))]


def run(mark, suspect, budget=None):
    session = Session(mark, plan(mark), Plan(budget))
    while not session.course.finished():
        probe = session.begin(session.course.choose())
        session.settle(suspect(probe) or "No such entry.", "answered")
    return session.tally


def record(probe, mark=MARK):
    return mark.record(probe, "search").text if probe.carrier == "question" else None


def spellings(tally):
    return [attempt.way.spelling for attempt in tally.attempts]


def test_questions_come_first_then_the_checklist_then_earlier_epochs():
    mark = upgraded(seeded_mark(CATALOGUE))
    assert [(way.epoch, way.spelling or way.carrier, way.steps) for way in planned(mark)] == [
        (2, "code", 0),
        (2, "words", 0),
        (2, "hex", 0),
        (2, "uuid", 0),
        (2, "code", 8),
        (2, "reference", 8),
        (1, "reference", 8),
        (2, "words", 8),
    ]
    assert len({run.number for run in plan(mark)}) == 1


def test_a_lookup_gets_only_the_spellings_that_its_schema_admits():
    ways = planned(questioning_mark((BY_ID, SEARCH)))
    assert [(way.lookup, way.spelling) for way in ways[:3]] == [
        ("get_order(id)", "uuid"),
        ("search(topic)", "words"),
        ("search(topic)", "code"),
    ]
    assert {way.spelling for way in ways if way.lookup == "get_order(id)"} == {"uuid"}


@pytest.mark.parametrize(
    "wishes",
    [
        {"carrier": "question"},
        {"carrier": "reference"},
        {"carrier": "parameters"},
        {"spelling": "hex"},
        {"steps": 0},
        {"steps": 3},
        {"epoch": 1},
    ],
)
def test_what_the_user_fixed_holds_for_every_way(wishes):
    ((name, value),) = wishes.items()
    assert {getattr(way, name) for way in planned(upgraded(MARK), **wishes)} == {value}


@pytest.mark.parametrize(
    ("mark", "wishes", "message"),
    [
        (seeded_mark(CATALOGUE), {"carrier": "question"}, "has no lookups"),
        (seeded_mark(CATALOGUE), {"spelling": "words"}, "has no lookups"),
        (seeded_mark([], lookups=[SEARCH]), {"carrier": "reference"}, "needs a catalogue"),
        (MARK, {"carrier": "reference", "spelling": "hex"}, "only a question has a spelling"),
    ],
)
def test_a_wish_that_no_epoch_can_meet_is_refused(mark, wishes, message):
    with pytest.raises(InputError, match=message):
        planned(mark, **wishes)


def test_a_disclosed_epoch_is_never_tried():
    assert {way.epoch for way in planned(upgraded(upgraded(MARK), disclosed=1))} == {3, 1}


def test_a_copy_of_an_earlier_epoch_is_found_and_the_run_has_no_gap():
    tally = run(upgraded(MARK), lambda probe: probe.epoch == 1 and record(probe))
    probes = [(each.probe.epoch, each.probe.index) for each in tally.exchanges]
    assert probes == [*((2, index) for index in range(6)), (1, 0), (1, 1)]
    assert (tally.verdict.message, tally.verdict.incomplete) == (MARK.message, False)


def test_a_way_that_works_is_kept_through_a_miss_and_left_when_it_dries_up():
    def suspect(probe):
        return " ".join(MARK.receipt(probe).words) if probe.index in (0, 2) else None

    session = Session(MARK, plan(MARK), Plan(threshold=200))
    for _ in range(7):
        session.settle(suspect(session.begin(session.course.choose())) or "No.", "answered")
    assert spellings(session.tally) == ["code"] * 6 + ["words"]


def test_a_way_that_brings_little_is_returned_to_after_the_others():
    def suspect(probe):
        if probe.spelling == "hex":
            return f"It is {MARK.receipt(probe).words[0]}, I think."
        return None

    tally = run(MARK, suspect)
    assert tally.verified
    assert spellings(tally)[:4] == ["code", "words", "hex", "uuid"]
    assert set(spellings(tally)[-4:]) == {"hex"}


def test_an_innocent_suspect_is_given_up_on_once_every_way_was_tried():
    tally = run(MARK, lambda probe: "Error 404: we have 250 entries, and that is not one.")
    assert not tally.verified
    assert {attempt.way for attempt in tally.attempts} == set(planned(MARK))
    assert len(tally.attempts) < 32


def test_a_run_does_not_wait_for_a_message_that_cannot_be_read():
    def suspect(probe):
        return " ".join(map(str, MARK.receipt(probe).numbers[:2]))

    tally = run(MARK, suspect)
    assert (tally.verified, tally.verdict.message) == (True, None)
    assert len(tally.attempts) <= 6 + len(planned(MARK))


def test_a_suspect_that_stops_answering_after_the_verdict_is_not_pestered():
    tally = run(MARK, lambda probe: probe.index == 0 and record(probe))
    assert (tally.verified, spellings(tally)) == (True, ["code"] * 4)


def test_a_referee_finds_the_way_from_candidates_and_is_not_misled_by_a_habit():
    footer = " Call 555 210 777 for help."

    def suspect(probe):
        return (record(probe) if probe.spelling == "hex" else "Nothing.") + footer

    tally = run(issue(MARK, "prober"), suspect)
    assert tally.verdict is None
    assert spellings(tally)[:3] == ["code", "words", "hex"]
    assert set(spellings(tally)[3:]) == {"hex"}
    assert len(tally.attempts) <= 8


def test_a_referee_tries_every_way_on_a_suspect_whose_prose_is_full_of_numbers():
    def suspect(probe):
        return " or ".join(str(200 + 10 * probe.index + place) for place in range(4))

    tally = run(issue(MARK, "prober"), suspect)
    assert {attempt.way for attempt in tally.attempts} == set(planned(MARK))


def test_a_referee_stays_with_a_checklist_whose_calls_show():
    def suspect(probe):
        route = MARK.route(probe) if probe.carrier == "reference" else []
        return json.dumps([{"tool": step.tool, "arguments": step.arguments} for step in route])

    tally = run(issue(MARK, "prober"), suspect, budget=9)
    assert [attempt.way.carrier for attempt in tally.attempts[5:]] == ["reference"] * 4
