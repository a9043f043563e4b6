"""A `Probe` and a `Behavior` are frozen dataclasses to a program that holds one."""

import copy
import dataclasses
import pickle

import pytest

from loromark import Behavior, Probe
from tests.support.marks import LOOKUPS, seeded_mark, seeded_questions

MARK = seeded_mark(8, lookups=LOOKUPS)
[PROBE] = seeded_questions(MARK, steps=2)
BEHAVIOR = Behavior("find", {"b": 1, "a": 2})


def test_the_functions_of_dataclasses_take_them():
    reworded = dataclasses.replace(PROBE, text="Other words")
    assert (reworded.text, reworded, hash(reworded)) == ("Other words", PROBE, hash(PROBE))
    assert dataclasses.replace(PROBE, sigma=b"") != PROBE
    assert dataclasses.asdict(BEHAVIOR) == {"tool": "find", "arguments_json": '{"a": 2, "b": 1}'}
    assert dataclasses.asdict(PROBE)["expires"] == PROBE.expires
    assert [each.name for each in dataclasses.fields(Probe)][:3] == ["text", "carrier", "epoch"]


@pytest.mark.parametrize("value", [PROBE, BEHAVIOR, MARK.current])
def test_they_are_copied_whole_and_never_changed(value):
    assert pickle.loads(pickle.dumps(value)) == copy.deepcopy(value) == value
    name = value.__match_args__[0]
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(value, name, "other")
    with pytest.raises(dataclasses.FrozenInstanceError):
        delattr(value, name)


@pytest.mark.parametrize(
    ("values", "named"), [(5, {}), (13, {}), (6, {"text": ""}), (6, {"txet": ""})]
)
def test_wrong_fields_are_refused(values, named):
    with pytest.raises(TypeError, match="Probe takes text, carrier"):
        Probe(*[None] * values, **named)


def test_a_repr_holds_no_secret():
    shown = repr([PROBE, MARK.keys, MARK.start_run()])
    assert PROBE.token in shown
    assert not [quote for quote in ("=b'", '=b"') if quote in shown]
