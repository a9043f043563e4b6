"""An audit trusts RULE_VERSION to say whether the same testimony still gets the same bits.

These are the bits that version 2 gave. If one changes, raise the version and record them anew.
"""

import pytest

from loromark_verifier import verify
from loromark_verifier.evidence import RULE_VERSION
from loromark_verifier.reply import Testimony
from loromark_verifier.simulation import edits
from tests.support.marks import LOOKUPS, seeded_mark, seeded_questions
from tests.verifier.evidence.suspects import PROSE, VARIANTS, title_of, verify_edited

MARK = seeded_mark(VARIANTS, lookups=LOOKUPS)
NOISE = edits.damage(replaced=0.2, deleted=0.1, inserted=0.1)
RENAMED = edits.chain(edits.rename(), edits.hide_arguments)
EDITED = {
    "untouched": (edits.chain(), 159.152657),
    "damaged": (NOISE, 36.561039),
    "unrelated": (edits.damage(replaced=1), -2.438692),
    "reversed": (edits.chain(NOISE, edits.reverse), 25.354205),
    "shuffled": (edits.shuffle(), 45.093013),
    "in batches": (edits.shuffle(3), 81.832023),
    "collapsed": (edits.collapse_repeats, 37.855583),
    "a window": (edits.window(0.5), 65.419104),
    "among others": (edits.surround(60, 60), 135.807157),
    "renamed": (edits.chain(NOISE, edits.rename()), 36.561039),
    "renamed, arguments hidden": (RENAMED, 28.312225),
    "renamed and shuffled": (edits.chain(RENAMED, edits.shuffle()), -0.160430),
    "merged": (edits.chain(edits.rename(merged=2), edits.hide_arguments), -0.160160),
}


def test_the_version():
    assert RULE_VERSION == 2


@pytest.mark.parametrize("name", EDITED)
def test_a_routes_bits(name):
    edit, bits = EDITED[name]
    assert verify_edited(MARK, edit, probes=3, steps=18).bits == pytest.approx(bits, abs=1e-5)


@pytest.mark.parametrize(
    ("said", "results", "bits"),
    [("{}", "", 75.834797), (PROSE + " {}", "{}", 74.873635), (PROSE, "", -2.129030)],
    ids=["alone", "among prose", "prose"],
)
def test_a_receipts_bits(said, results, bits):
    [probe] = seeded_questions(MARK)
    title = " ".join(title_of(MARK, probe))
    reply = Testimony(said=said.format(title), results=results.format(title))
    assert verify(MARK, [(probe, reply)]).bits == pytest.approx(bits, abs=1e-5)
