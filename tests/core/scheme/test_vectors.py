"""The known answers of docs/vectors.json, which pin the scheme for probes already sent."""

import json

import pytest

from loromark import Behavior, Mark
from loromark.carriers import reference
from loromark.profile import Profile
from loromark.scheme import keys
from loromark.scheme.epoch import Epoch
from tests.core.scheme import second_implementation as second
from tests.support.programs import ROOT

MARKS = json.loads((ROOT / "docs" / "vectors.json").read_text("utf-8"))["marks"]
VALID = [(vector, case) for vector in MARKS for case in vector["valid"]]
INVALID = [(vector, case) for vector in MARKS for case in vector["invalid"]]
CLAIMS = ("expiry", "steps", "run", "index")


def mark_of(vector):
    catalogue = tuple(Behavior.stored(*entry) for entry in vector["catalogue"])
    epoch = Epoch(vector["epoch"], vector["message"], catalogue, vector["repeats"])
    ring = keys.KeyRing.from_master(bytes.fromhex(vector["master"])).with_epoch(epoch)
    return Mark(Profile(ring.mark_id, (epoch,)), ring)


@pytest.mark.parametrize("vector", MARKS)
def test_keys_and_digests(vector):
    mark = mark_of(vector)
    derived = mark.keys.epochs[vector["epoch"]]
    computed = {
        "signing_key": keys.signing_seed(mark.keys.master),
        "epoch_key": keys.epoch_key(mark.keys.master, vector["epoch"]),
        "detect": derived.detect,
        "embed": derived.embed,
        "prove": derived.prove,
        "licensee_prove": keys.licensee_key(derived.prove, vector["licensee"]),
        "catalogue_digest": mark.current.catalogue_digest,
        "epoch_digest": mark.current.digest,
    }
    assert {name: value.hex() for name, value in computed.items()}.items() <= vector.items()
    assert mark.keys.mark_id == vector["mark_id"]


@pytest.mark.parametrize(("vector", "case"), VALID)
def test_a_probe_is_made_read_and_routed(vector, case):
    mark = mark_of(vector)
    probe = mark.authenticate(case["text"])
    assert (probe.sigma.hex(), probe.steps) == (case["sigma"], case["steps"])
    assert mark.router(probe).positions() == case["route"]
    assert mark.router(probe, vector["licensee"]).positions() == case["licensee_route"]
    if case["carrier"] == "reference":
        claims = reference.Claims(*(case[name] for name in CLAIMS))
        assert reference.seal(mark.keys.epochs[probe.epoch], claims)[0] == case["text"]
    else:
        token, _ = mark.profile.parameters.seal(mark.keys.epochs[probe.epoch], case["task"])
        assert case["text"].endswith(token)


@pytest.mark.parametrize(("vector", "case"), INVALID)
def test_an_invalid_probe_is_no_probe(vector, case):
    assert mark_of(vector).detect(case["text"], now=0) is None


@pytest.mark.parametrize(("vector", "case"), VALID)
def test_the_specification_alone_gives_the_same_answers(vector, case):
    derived = second.keys(bytes.fromhex(vector["master"]), vector["epoch"])
    if case["carrier"] == "reference":
        text, sigma = second.reference(derived, *(case[name] for name in CLAIMS))
    else:
        text, sigma = second.parameters(derived, case["task"])
    settings = (vector["catalogue"], vector["message"], vector["repeats"])
    route = second.route(derived["prove"], sigma, *settings, case["steps"], case["index"])
    assert (text, route) == (case["text"], case["route"])
