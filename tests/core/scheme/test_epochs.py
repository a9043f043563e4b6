"""What an epoch may be made of."""

from dataclasses import replace

import pytest

from loromark import InputError, Lookup
from loromark.scheme.epoch import MAX_MESSAGE_BYTES, MAX_REPEATS
from loromark.scheme.lookup import MAX_LOOKUPS
from tests.support.marks import seeded_mark

EPOCH = seeded_mark(4).current


def lookups(count):
    return tuple(Lookup(f"search_{number}", "query") for number in range(count))


@pytest.mark.parametrize(
    ("field", "last_good", "bad", "cause"),
    [
        ("message", "x", "", "0 bytes"),
        ("message", "x" * MAX_MESSAGE_BYTES, "x" * (MAX_MESSAGE_BYTES + 1), "65 bytes"),
        ("message", "7", 7, "printable text"),
        ("repeats", MAX_REPEATS, MAX_REPEATS + 2, "repeated"),
        ("lookups", lookups(MAX_LOOKUPS), lookups(MAX_LOOKUPS + 1), "at most"),
        ("catalogue", EPOCH.catalogue[:2], EPOCH.catalogue[:1] * 2, "catalogue"),
    ],
    ids=range(6),
)
def test_each_limit(field, last_good, bad, cause):
    assert getattr(replace(EPOCH, **{field: last_good}), field) == last_good
    with pytest.raises(InputError, match=cause):
        replace(EPOCH, **{field: bad})
