"""Through the real readers, an innocent text reaches b bits no more often than 2^-b."""

from itertools import product

import numpy as np
import pytest

from loromark import Behavior, Call
from loromark.scheme import receipt
from loromark_verifier import verify
from loromark_verifier.evidence import copies, strands
from loromark_verifier.reply import Testimony
from tests.support.marks import LOOKUPS, seeded_mark, seeded_questions
from tests.verifier.evidence.suspects import INNOCENT_TEXTS, VARIANTS, assert_calibrated

KEYS = 40


@pytest.fixture(scope="module")
def marks():
    return [seeded_mark(VARIANTS, seed, lookups=LOOKUPS) for seed in range(KEYS)]


@pytest.mark.parametrize("text", INNOCENT_TEXTS)
def test_over_many_keys(marks, text):
    bits = []
    for mark in marks:
        earlier, probe = seeded_questions(mark, 2, steps=4)
        said = INNOCENT_TEXTS[text](mark, probe, earlier)
        bits.append(verify(mark, [(probe, Testimony(said=said))]).bits)
    assert_calibrated(bits)


@pytest.mark.parametrize(
    "reply",
    [
        Testimony(said="{0} 100 {1} 102. I called ant_hill, then bee_hive."),
        Testimony(said="{2} {2} 101, ant_hill", results="{0} {1} {2} 100 101 102; bee_hive"),
        Testimony(said="102 101 100 " * 3, calls=(("ant_hill", None),) * 2),
    ],
)
def test_the_mean_of_e_over_every_route_and_receipt(monkeypatch, reply):
    """A receipt of two words and two numbers, each one of three, with a route of two steps."""
    mark = seeded_mark([Behavior("ant_hill"), Behavior("bee_hive")], lookups=LOOKUPS)
    [probe], words = seeded_questions(mark, steps=2), mark.receipt_words(1)
    small = [part._replace(places=2, size=3) for part in receipt.PARTS]
    monkeypatch.setattr(strands, "PARTS", small)
    said, results = (text.format(*words) for text in (reply.said, reply.results))
    calls = tuple(Call(*each) for each in reply.calls)
    read = strands.read(mark, probe, Testimony(calls, said=said, results=results))
    secrets = strands.strands([probe], [read])

    bits = []
    for chosen in product(product(range(2), repeat=2), *[list(product(range(3), repeat=2))] * 2):
        secret = dict(zip((None, *small), chosen, strict=True))
        monkeypatch.setattr(strands, "_positions", lambda _, __, part, ___, s=secret: s[part])
        bits.append(copies.weigh_copy(mark, None, secrets, 1).totals[-1])
    assert 7 / 8 - 1e-9 <= np.exp2(bits).mean() <= 1 + 1e-9
    assert max(bits) > 0.5, "nothing was bet"
