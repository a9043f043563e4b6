"""Routes are uniform, and the paper's decoder reads them."""

from collections import Counter

import pytest

from loromark.scheme.majority import paper_rule
from tests.core.scheme import second_implementation as second
from tests.support.marks import seeded_mark, seeded_probes


def rule(mark, probes, edit=list):
    routers = [mark.router(probe) for probe in probes]
    return paper_rule(mark.current, [(router, edit(router.positions())) for router in routers])


@pytest.mark.parametrize("size", [2, 3, 7])
def test_pairs_of_steps_are_uniform_even_for_a_constant_message(size):
    mark = seeded_mark(size, message="@@@@")
    routes = [mark.router(probe).positions() for probe in seeded_probes(mark, 100, steps=100)]
    pairs = Counter(pair for route in routes for pair in zip(route[::2], route[1::2], strict=True))
    expected, freedom = 5000 / size**2, size**2 - 1
    assert len(pairs) == size**2
    chi_square = sum((count - expected) ** 2 / expected for count in pairs.values())
    assert chi_square < freedom + 5 * (2 * freedom) ** 0.5


def test_biased_words_are_rejected_as_specified():
    # With 1,000 behaviors, several words of every permutation fall in the biased tail.
    mark = seeded_mark(1000)
    (probe,) = seeded_probes(mark)
    step_key = second.mac(mark.keys.epochs[1].prove, "step", probe.sigma)
    expected = second.permutation(step_key, 3, mark.current.digest, 1000)
    assert mark.router(probe).permutation(3) == expected


@pytest.mark.parametrize(
    ("kept", "outcome"), [(52, "accepted"), (18, "accepted"), (17, "too few steps")]
)
def test_the_papers_rule_on_a_prefix(kept, outcome):
    mark = seeded_mark()
    assert rule(mark, seeded_probes(mark, steps=52), lambda route: route[:kept]) == outcome


def test_the_papers_rule_survives_erasures_and_not_a_deletion():
    mark = seeded_mark()
    probes = seeded_probes(mark, steps=52)
    assert rule(mark, probes, lambda route: [None] * 30 + route[30:]) == "accepted"
    assert rule(mark, probes, lambda route: route[1:]) == "rejected"


def test_short_probes_of_one_run_cover_the_message():
    mark = seeded_mark(20)
    assert rule(mark, seeded_probes(mark, 3)) == "too few steps"
    assert rule(mark, seeded_probes(mark, 4)) == "accepted"
    assert rule(mark, seeded_probes(mark, 25)) == "accepted"


def test_the_first_biased_word_is_rejected_too(monkeypatch):
    mark = seeded_mark(3)
    router = mark.router(seeded_probes(mark)[0])
    monkeypatch.setattr(router, "_words", lambda step: iter([65535, 65534, 0, 0]))
    assert router.permutation(0)[0] == 65534 % 3
