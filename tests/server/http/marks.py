"""The marks that suit the test servers' tools."""

from dataclasses import replace

from loromark import Behavior, Lookup, Mark
from loromark.credentials import credential_hash
from loromark.profile import Licensee
from tests.support.marks import seeded_mark

ORDERS = Lookup(
    "find_order", "reference", "identifier", structured='{"title": "{receipt}", "items": 2}'
)


def shop_mark(seed=0):
    echoes = [Behavior("echo", {"text": f"word {number}"}) for number in range(16)]
    return seeded_mark(echoes, seed, lookups=[ORDERS])


def with_licensees(mark, **credentials):
    licensees = tuple(
        Licensee(name, 1, credential_hash(mark.keys.mark_id, credential))
        for name, credential in credentials.items()
    )
    keys = replace(mark.keys, licensees=tuple(credentials))
    return Mark(mark.profile._replace(licensees=licensees), keys)
