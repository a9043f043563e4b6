"""The sieve lets ordinary messages by unparsed, and no probe, however its JSON is spelt."""

import json
import time
import uuid
from random import Random

import pytest

import loromark
from loromark import Lookup, Mark
from loromark.profile import Probing
from loromark.scheme.probe import SPELLINGS
from loromark_server.steering import decisions
from loromark_server.steering.sieve import Sieve
from tests.server.stdio.wire import call
from tests.support.marks import seeded_mark
from tests.support.programs import ROOT

NAMES = ("find", "docs/read", "größe", "a b#c")
MARK = seeded_mark(8, lookups=[Lookup(name, "query") for name in NAMES])
may_hold_probe = Sieve(MARK).may_hold_probe
PROSE = 'Note: she said "wait" to the long-delayed C-4 van.\n' * 400

WRITERS = {
    "compact": lambda value: json.dumps(value, separators=(",", ":"), ensure_ascii=False),
    "escaped": lambda value: json.dumps(value, sort_keys=True).replace("/", "\\/"),
    "spaced": lambda value: json.dumps(value, separators=(" ,\t", "  :  "), ensure_ascii=False),
    "in a batch": lambda value: json.dumps([call("other", {"name": "x"}), value]),
    "hidden": lambda value: json.dumps(value).replace("-", "\\u002d").replace("me", "\\u006de"),
}


def with_context(probe):
    message = call("other", {})
    message["params"]["_meta"] = {"loromark/context": {"probe": probe.text, "step": 0}}
    return message


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_no_probe_passes(write):
    checklist = MARK.trigger().token
    code = MARK.trigger(spelling="code").token
    messages = [
        call("find", {"owner": code[:19], "limit": 10, "repository": code[20:]}),
        call("other", {"text": checklist.upper()}),
        call("other", {"text": f"{PROSE}{uuid.uuid4()} {checklist}{PROSE}"}),
        call("find", {"query": checklist}),
        with_context(MARK.trigger(carrier="parameters")),
        *(
            call(name, {**beside, "query": MARK.trigger(spelling=spelling).token})
            for name in NAMES
            for spelling in SPELLINGS
            for beside in ({}, {"context": PROSE})
        ),
    ]
    for message in messages:
        assert decisions.inspect(MARK, write(message).encode()).answer


def test_a_probe_that_lasts_a_year_does_not_pass_and_an_old_one_does():
    lasting = Mark(MARK.profile._replace(probing=Probing(hours=24 * 366)), MARK.keys)
    old = MARK.start_run().probe(0, now=time.time() - 48 * 3600)
    assert may_hold_probe(lasting.trigger().token.encode())
    assert not may_hold_probe(old.token.encode())


def test_a_probe_of_scheme_1_does_not_pass_however_late_it_expires():
    mark = loromark.load(ROOT / "tests" / "fixtures" / "format1")
    probe = mark.start_run().probe(0, now=time.time() * 2)
    assert Sieve(mark).may_hold_probe(probe.token.encode())


def test_ordinary_calls_pass():
    random = Random(0)
    for tool in ("find", "other") * 200:
        identifier = uuid.UUID(bytes=random.randbytes(16), version=4)
        arguments = {"id": str(identifier), "commit": random.randbytes(20).hex(), "q": "a kettle"}
        assert not may_hold_probe(json.dumps(call(tool, arguments)).encode())
    assert not may_hold_probe(json.dumps(call("other", {"text": PROSE})).encode())
