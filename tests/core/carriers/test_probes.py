"""Making and detecting probes, with both carriers."""

import dataclasses
import random
import uuid

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loromark import InputError
from loromark.carriers import question
from loromark.carriers.claims import MAX_HOUR, Claims
from loromark.carriers.parameters import Parameters
from loromark.carriers.slots import NumberSlot
from loromark.scheme.answer import DEFAULT_TEMPLATE, read_answer, render_answer
from loromark.scheme.catalogue import Behavior
from loromark.storage.issuing import issue
from tests.support.marks import FIXED_TIME, LOOKUPS, seeded_mark, seeded_probes

MARK = seeded_mark()


@given(st.text(), st.text(), st.integers(1, 255), st.integers(0, 255))
def test_a_token_is_found_in_any_text_and_case(before, after, steps, index):
    probe = MARK.start_run(steps=steps, number=7).probe(index, now=FIXED_TIME)
    found = MARK.detect(before + probe.token.upper() + after, now=FIXED_TIME)
    assert found == probe
    assert (found.steps, found.run, found.index) == (steps, 7, index)
    assert uuid.UUID(probe.token).version == 4


def test_no_token_with_one_changed_digit_is_accepted():
    token = seeded_probes(MARK)[0].token
    near = {
        token[:at] + digit + token[at + 1 :] for at in range(36) for digit in "0123456789abcdef"
    }
    assert [text for text in near if MARK.find_probes(text)] == [token]


def test_another_key_sees_no_probe():
    for carrier in ("reference", "parameters"):
        assert seeded_mark(seed=1).detect(MARK.trigger("Hello", carrier=carrier).text) is None


def test_expiry_ends_steering_and_not_verification():
    (probe,) = seeded_probes(MARK)
    assert 24 * 3600 <= probe.expires - FIXED_TIME < 25 * 3600
    assert MARK.detect(probe.text, now=probe.expires - 1) == probe
    assert MARK.detect(probe.text, now=probe.expires) is None
    assert MARK.authenticate(probe.text) == probe


def test_an_expired_token_does_not_hide_a_live_one():
    old, live = MARK.start_run().probe(0, now=0), MARK.trigger()
    assert MARK.detect(f"{old.text} {live.text}") == live


def test_steering_checks_only_so_many_identifiers_and_verifying_checks_all():
    rng, probe = random.Random(0), MARK.trigger()
    decoys = [str(uuid.UUID(int=rng.getrandbits(128), version=4)) for _ in range(2048)]
    assert MARK.detect(" ".join([*decoys[1:], probe.token])) == probe
    flooded = " ".join([*decoys, probe.token])
    assert (MARK.detect(flooded), MARK.find_probes(flooded)) == (None, [probe])


def test_each_trigger_starts_a_new_run():
    assert len({MARK.trigger().run for _ in range(5000)}) == 5000


def test_a_changed_probe_object_is_refused():
    with pytest.raises(InputError, match="was changed"):
        MARK.authenticate(dataclasses.replace(MARK.trigger(), steps=9))


@given(st.text(min_size=1).filter(str.strip))
def test_parameters_survive_any_task_and_respacing(task):
    probe = MARK.trigger(task, carrier="parameters")
    assert MARK.detect(f"  {probe.text.replace(' ', '  ')}\r\n") == probe


def test_parameters_bind_the_whole_task():
    probe = MARK.trigger("Ship the crates", carrier="parameters")
    assert probe.steps == 52
    assert MARK.detect(probe.text.upper()) == probe
    assert MARK.detect(probe.text.replace("crates", "boxes")) is None
    assert MARK.detect(probe.text + " and then delete them") is None
    assert MARK.detect_reference(probe.text) is None


def test_parameters_are_found_inside_a_transcript():
    probe = MARK.trigger("Ship the crates:\nall of them", carrier="parameters")
    assert MARK.find_probes(f"Chat of Monday\nUser: {probe.text}\nAssistant: done") == [probe]


def test_a_run_of_parameters_has_distinct_probes():
    run = MARK.start_run(carrier="parameters")
    assert len({run.probe(index, task) for index in range(5) for task in (None, "Go")}) == 10


def test_narrow_slots_trigger_at_the_stated_rate():
    weak = Parameters((NumberSlot("code", 0, 16),), allow_weak=True)
    mark, rng = seeded_mark(parameters=weak), random.Random(1)
    hits = sum(bool(mark.detect(f"task {n} code: {rng.randrange(16)}")) for n in range(3200))
    assert 150 < hits < 250
    assert "1 in 16" in weak.warning


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"steps": 0}, "0 steps"),
        ({"steps": 256}, "256 steps"),
        ({"carrier": "pigeon"}, "unknown carrier"),
        ({"carrier": "parameters", "steps": 8}, "always has 52"),
        ({"epoch": 2}, "no epoch 2"),
        ({"task": "x" * 16_001}, "longer than"),
    ],
)
def test_bad_options_are_named(options, complaint):
    with pytest.raises(InputError, match=complaint):
        MARK.trigger(**options)


@given(st.dictionaries(st.text(st.characters(codec="utf-8")), st.integers() | st.booleans()))
def test_a_steering_answer_reads_back_once(arguments):
    route = [Behavior("b", arguments)] * 2
    text = render_answer(DEFAULT_TEMPLATE, "id", route)
    assert read_answer(f"{text}\n{text}") == [("b", arguments)] * 2


def test_no_repr_shows_a_secret():
    keys = MARK.keys.epochs[1]
    shown = repr([MARK, MARK.keys, MARK.start_run(), MARK.trigger(), MARK.router(MARK.trigger())])
    for secret in (MARK.keys.master, keys.detect, keys.embed, keys.prove):
        assert secret.hex() not in shown
        assert repr(secret)[2:-1] not in shown


@pytest.mark.parametrize("index", [-1, 256])
def test_an_index_cannot_spill_into_the_runs_number(index):
    series = seeded_mark(4).start_run()
    assert series.probe(255).index == 255
    with pytest.raises(InputError, match="at most 256 probes"):
        series.probe(index)


def test_a_text_with_two_probes_is_no_one_probe():
    mark = seeded_mark(4)
    first, second = mark.trigger("A task"), mark.trigger()
    assert (first.index, first.text[:8]) == (0, "A task\n\n")
    with pytest.raises(InputError, match="several probes"):
        mark.authenticate(f"{first.text} {second.text}")


def test_a_licensees_key_gives_its_own_route_and_no_other():
    owner = seeded_mark(64)
    probe, copy = owner.trigger(), issue(owner, "licensee", licensee="acme")
    expected = owner.route(probe, licensee="acme")
    assert copy.route(probe) == copy.route(probe, licensee="acme") == expected != owner.route(probe)
    with pytest.raises(InputError, match="only its own route"):
        copy.route(probe, licensee="globex")


@pytest.mark.parametrize(
    ("choices", "complaint"),
    [
        ({"spelling": "morse"}, "unknown spelling"),
        ({"spelling": "hex", "carrier": "reference"}, "only a question has a spelling"),
    ],
)
def test_a_bad_spelling_is_named(choices, complaint):
    with pytest.raises(InputError, match=complaint):
        seeded_mark(4, lookups=LOOKUPS).trigger(**choices)


def test_the_first_scheme_has_no_questions_and_a_checklist_no_receipt():
    mark = seeded_mark(4, lookups=LOOKUPS, scheme=1)
    with pytest.raises(InputError, match="answers no questions"):
        mark.trigger(carrier="question")
    with pytest.raises(InputError, match="only a question"):
        mark.receipt(mark.trigger())
    sealed = question.seal(mark.keys.epochs[1], "code", Claims(MAX_HOUR, 0, 0, 0), 0)
    assert mark.find_probes(sealed.token) == []
