"""The known answers of docs/vectors-2.json, which pin scheme 2 for questions already sent."""

import hashlib
import json

import pytest

from loromark import Behavior, Mark
from loromark.carriers import question
from loromark.carriers.claims import Claims
from loromark.profile import Profile
from loromark.scheme import vocabulary, word_list
from loromark.scheme.epoch import Epoch
from loromark.scheme.keys import KeyRing
from tests.core.scheme import second_implementation as second
from tests.support.programs import ROOT

VECTORS = json.loads((ROOT / "docs" / "vectors-2.json").read_text("utf-8"))
MARKS = VECTORS["marks"]
VALID = [(vector, case) for vector in MARKS for case in vector["valid"]]
CLAIMS = ("expiry", "steps", "run", "index")


def mark_of(vector):
    catalogue = tuple(Behavior.stored(*entry) for entry in vector["catalogue"])
    settings = (vector["epoch"], vector["message"], catalogue, vector["repeats"])
    epoch = Epoch(*settings, salt=bytes.fromhex(vector["salt"]))
    ring = KeyRing.from_master(bytes.fromhex(vector["master"])).with_epoch(epoch)
    return Mark(Profile(ring.mark_id, (epoch,)), ring)


def test_the_word_list():
    listed = " ".join(sorted(word_list.WORDS)).encode()
    assert hashlib.sha256(listed).hexdigest() == VECTORS["word_list_sha256"]


@pytest.mark.parametrize("vector", MARKS)
def test_keys_and_vocabulary(vector):
    keys = mark_of(vector).keys.epochs[vector["epoch"]]
    assert keys.digest.hex() == vector["epoch_digest"]
    assert all(getattr(keys, name).hex() == vector[name] for name in ("detect", "embed", "prove"))
    drawn = [list(words[:4]) for words in vocabulary.draw(keys.embed)]
    assert drawn == [vector["first_receipt_words"], vector["first_token_words"]]


@pytest.mark.parametrize(("vector", "case"), VALID)
def test_a_question_is_made_read_and_answered(vector, case):
    mark, claims = mark_of(vector), Claims(*(case[name] for name in CLAIMS))
    keys = mark.keys.epochs[vector["epoch"]]
    assert question.seal(keys, case["spelling"], claims, case["nonce"]).token == case["token"]
    probe = mark.authenticate(case["token"])
    assert (probe.sigma.hex(), probe.spelling) == (case["sigma"], case["spelling"])
    assert (probe.expires / 3600, probe.steps, probe.run, probe.index) == claims
    assert mark.router(probe).positions() == case["route"]
    for licensee, name in ((None, "receipt"), (vector["licensee"], "licensee_receipt")):
        words, numbers = mark.receipt(probe, licensee=licensee)
        assert [*words, *numbers] == case[name]


@pytest.mark.parametrize("vector", MARKS)
def test_an_invalid_token_is_no_probe(vector):
    assert [mark_of(vector).find_probes(token) for token in vector["invalid"]] == [[]] * 4


@pytest.mark.parametrize(("vector", "case"), VALID)
def test_the_specification_alone_gives_the_same_answers(vector, case):
    number, message, repeats, catalogue = map(
        vector.get, ("epoch", "message", "repeats", "catalogue")
    )
    digest = second.salted_digest(
        number, message, repeats, catalogue, bytes.fromhex(vector["salt"])
    )
    keys = second.keys(bytes.fromhex(vector["master"]), number, digest)
    receipt_words, token_words = second.vocabulary(keys, word_list.WORDS)
    fields = (case[name] for name in ("spelling", *CLAIMS, "nonce"))
    token, sigma = second.question(keys, token_words, *fields)
    receipt = second.receipt(keys["prove"], sigma, digest, receipt_words, message, case["index"])
    assert (token, receipt) == (case["token"], case["receipt"])
    if case["steps"]:
        settings = (catalogue, message, repeats, case["steps"], case["index"], digest)
        assert second.route(keys["prove"], sigma, *settings) == case["route"]
