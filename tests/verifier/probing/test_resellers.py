"""Careful resellers, in real processes. Each shows only text, and `probe` has no flags for it."""

from dataclasses import replace

import pytest

from loromark import Mark
from loromark.profile import Licensee
from loromark.storage import issuing
from tests.support.marks import MESSAGE, save_mark
from tests.verifier.probing.conftest import questioning_mark, reselling, ways
from tests.verifier.targets.conftest import wrapped


def questions_until_the_verdict(result):
    assert result.code == 0, result.err
    assert not result.json["incomplete"]
    return next(n for n, p in enumerate(result.json["probes"], 1) if p["total_bits"] >= 40)


@pytest.mark.parametrize(
    ("reseller", "within"),
    [
        ("rewords", 1),
        ("one-call", 1),
        ("hides-errors", 1),
        ("blocks-phrases", 2),
        ("masks-numbers", 4),
        ("translates", 4),
        ("masks-identifiers", 8),
        ("blocks-identifiers", 8),
    ],
)
@pytest.mark.usefixtures("seeded_runs")
def test_a_careful_reseller_is_verified(probe, owner, thief, reseller, within):
    result = probe(*thief(reseller), profile=owner)
    assert questions_until_the_verdict(result) <= within
    assert len(result.replies) <= 8


def test_one_of_a_thousand_licensees_is_named(probe, tmp_path):
    base, names = questioning_mark(), [f"customer-{number}" for number in range(1000)]
    profile = base.profile._replace(licensees=tuple(Licensee(name, 1) for name in names))
    mark = Mark(profile, replace(base.keys, licensees=tuple(names)))
    copy = save_mark(issuing.issue(mark, "licensee", licensee="customer-617"), tmp_path / "copy")
    with reselling(wrapped(copy)) as named:
        result = probe(*named("relays"), profile=save_mark(mark, tmp_path))
    assert questions_until_the_verdict(result) <= 2
    assert (result.json["licensee"], result.json["message"]) == ("customer-617", MESSAGE)
    assert ways(result) == ["code", "code"]
