"""The audit accepts honest evidence and rejects each kind of tampering."""

import base64
import json
import time
from pathlib import Path

import pytest
import rfc8785
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from securesystemslib import dsse, signer

import loromark
from loromark import InputError
from loromark.scheme.keys import key_of, signing_seed
from loromark_verifier.custody import envelope
from loromark_verifier.custody.bundle import Bundle, SentProbe
from loromark_verifier.custody.certificate import Certificate
from loromark_verifier.custody.disclosure import Disclosure
from loromark_verifier.custody.envelope import Envelope, Signature, public_key
from tests.support.marks import seeded_mark
from tests.verifier.custody.conftest import bundled, exchanges_with, resign, trace_of

STRANGER = bytes(32)


def test_an_honest_bundle_names_the_copy(case):
    result = json.loads(case.audit("--certificate", case.published, "--json").out)
    assert (result["verified"], result["licensee"]) == (True, "globex")
    assert result["message"] == "(c) Acme"
    assert "good faith" not in case.audit("--signer", result["signer"]).out


def test_an_innocent_suspect_is_exit_1(case):
    other = seeded_mark(16, seed=5)
    earlier = [each._replace(raw=trace_of(other, each.probe)) for each in case.exchanges]
    earlier[1] = earlier[1]._replace(raw="", error="timed out")
    case.bundle.write_bytes(bundled(case.prober, earlier))
    assert "(1 failed)" in case.audit(expect=1).out


@pytest.mark.parametrize(
    ("part", "model"), [("bundle", Bundle), ("disclosure", Disclosure), ("published", Certificate)]
)
def test_every_changed_byte_is_rejected(case, part, model, tmp_path):
    path = getattr(case, part)
    data = path.read_bytes()
    for at in range(len(data)):
        path.write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        with pytest.raises(InputError):
            Envelope.read(path, part).open(model)
    path.write_bytes(data[:40] + bytes([data[40] ^ 1]) + data[41:])
    assert "changed" in case.audit("--certificate", case.published, expect=2).err


def swap(table):
    table["replies"][:2] = reversed(table["replies"][:2])


def drop_whole(table):
    del table["probes"][1], table["replies"][1]
    for place, probe in enumerate(table["probes"]):
        probe["reply"] = place


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (swap, "paired with the reply to another"),
        (drop_whole, "probe 2 of its run is missing"),
        (lambda table: table["replies"].pop(), "reply to probe 4 is missing"),
        (lambda table: table["probes"].pop(), "whose probe is missing"),
        (lambda table: table["probes"].append(table["probes"][0]), "twice"),
        (lambda table: table["probes"][1].update(reply=0), "whose probe is missing"),
        (lambda table: table["probes"][0].update(text="hello"), "not made with this key"),
        (lambda table: table["probes"][0].update(recorded=int(time.time()) + 9), "after the key"),
    ],
)
def test_rearranged_replies_are_rejected_even_when_signed_again(case, change, complaint):
    resign(case.bundle, Bundle, STRANGER, change)
    assert complaint in case.audit(expect=2).err


def test_a_bundle_signed_by_someone_else_fails_the_pinned_signer(case):
    referee = json.loads(case.audit("--json").out)["signer"]
    resign(case.bundle, Bundle, STRANGER, lambda table: None)
    assert "check 1 failed" in case.audit("--signer", referee, expect=2).err


@pytest.mark.parametrize(
    ("change", "subject"),
    [
        (lambda table: table.update(key="ab" * 32), "key"),
        (lambda table: table.update(message="(c) Evil"), "message"),
        (lambda table: table["behaviors"].reverse(), "catalogue"),
        (lambda table: table["licensees"].insert(0, "lucky"), "licensees"),
        (lambda table: table["receipts"].update(salt="00" * 16), "epoch"),
        (lambda table: table.update(receipts=None), "epoch"),
    ],
)
def test_the_owner_cannot_disclose_something_else(case, change, subject):
    resign(case.disclosure, Disclosure, signing_seed(loromark.load().keys.master), change)
    assert f"does not commit to the disclosed {subject}" in case.audit(expect=2).err


def test_another_epoch_or_certificate_is_rejected(case, cli):
    cli("certificate", "--out", case.published)
    assert "another certificate" in case.audit("--certificate", case.published, expect=2).err
    cli("key", "rotate")
    cli("key", "disclose", 2, "--out", case.disclosure)
    assert "disclose epoch 1" in case.audit(expect=2).err


def test_a_later_licensee_does_not_spoil_an_old_bundle(case, cli):
    cli("licensee", "add", "initech", "--out", "../initech")
    cli("key", "disclose", 1, "--out", case.disclosure)
    assert json.loads(case.audit("--json").out)["copies_tried"] == 3


def test_files_saved_again_by_an_editor_still_pass(case):
    for path in (case.bundle, case.disclosure):
        text = json.dumps(json.loads(path.read_text()), indent=2).replace("\n", "\r\n")
        path.write_bytes(text.encode("utf-16"))
    assert "Verified" in case.audit().out


@pytest.mark.parametrize("carrier", ["reference", "parameters"])
def test_the_owners_own_bundle_rests_on_good_faith(cli, tmp_path, carrier):
    mark = loromark.load()
    probe = mark.trigger(steps=48, carrier=carrier)
    (tmp_path / "trace.json").write_text(trace_of(mark, probe))
    cli("verify", "../trace.json", "--probe", probe.text, "--bundle", "bundle.json")
    cli("key", "rotate")
    cli("key", "disclose", 1, "--out", "one.json")
    result = json.loads(cli("audit", "bundle.json", "--key", "one.json", "--json").out)
    assert "good faith" in result["unknown"][0]


def test_public_files_hold_no_secret(case):
    keys, epochs = loromark.load().keys, loromark.load().epochs
    secrets = [keys.master, signing_seed(keys.master), key_of(keys.master, epochs[2])]
    retired = [key_of(keys.master, epochs[1]), keys.epochs[1].detect, keys.epochs[1].prove]
    for path in (case.bundle, case.published, case.disclosure):
        payload = base64.b64decode(json.loads(path.read_text())["payload"]).decode()
        hidden = secrets if path == case.disclosure else secrets + retired
        assert not [secret for secret in hidden if secret.hex() in payload]
        if path == case.published:
            assert not [word for word in ("Acme", "globex", "tool_") if word in payload]


def test_another_dsse_library_accepts_the_certificate(case):
    theirs = dsse.Envelope.from_dict(json.loads(case.published.read_text()))
    public = Ed25519PublicKey.from_public_bytes(bytes.fromhex(json.loads(theirs.payload)["signer"]))
    key = signer.SSlibKey.from_crypto(public, keyid=next(iter(theirs.signatures)))
    assert theirs.verify([key], threshold=1) == {key.keyid: key}


def test_a_suspect_that_makes_the_next_probe_cannot_spoil_an_honest_bundle(case):
    first, second, *rest = case.exchanges
    exchanges = [first._replace(raw=second.probe.text), second, *rest]
    case.bundle.write_bytes(bundled(case.prober, exchanges))
    assert "(1 failed)" in case.audit().out


def test_a_copy_that_the_certificate_lacks_is_said_to_be_untried(cli):
    cli("key", "export", "prober", "--out", "../referee")
    cli("licensee", "add", "late", "--out", "../late")
    prober = loromark.load("../referee")
    bundle = bundled(prober, exchanges_with(loromark.load("../late"), prober))
    Path("bundle.json").write_bytes(bundle)
    cli("key", "rotate")
    cli("key", "disclose", 1, "--out", "one.json")
    assert "later licensee" in cli("audit", "bundle.json", "--key", "one.json", expect=1).out


def test_no_bundle_is_made_that_an_audit_would_refuse(case, monkeypatch):
    late = [each._replace(recorded=int(time.time()) + 9) for each in case.exchanges]
    with pytest.raises(InputError, match="no audit accepts"):
        bundled(loromark.load(), late)
    monkeypatch.setattr(envelope, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="that an audit reads"):
        bundled(case.prober, case.exchanges)


def test_the_credentials_in_a_saved_trace_stay_out_of_its_bundle(cli):
    mark = loromark.load()
    probe = mark.trigger(steps=16)
    request = {
        "url": "https://example.com/chat?key=SECRET-in-1-query",
        "headers": [
            {"name": "Authorization", "value": "Bearer sk-SECRET/1+SECRET2=="},
            {"name": "Cookie", "value": 'side=response; sid="SECRETcookie"; b=SECRET-3'},
        ],
        "cookies": [{"name": "sid", "value": "SECRETcookie"}],
        "postData": {"text": json.dumps({"api_key": "SECRET-in-body", "prompt": probe.text})},
    }
    calls = [{"name": b.tool, "arguments": {}} for b in mark.route(probe)]
    response = {"content": {"text": json.dumps({"tool_calls": calls})}}
    har = {"log": {"entries": [{"request": request, "response": response}]}}
    Path("saved.har").write_text(json.dumps(har, indent=1))
    verdict = json.loads(cli("verify", "saved.har", "--bundle", "bundle.json", "--json").out)
    assert "SECRET" not in Envelope.read(Path("bundle.json"), "bundle").open(Bundle).replies[0]
    cli("key", "rotate")
    cli("key", "disclose", 1, "--out", "one.json")
    audit = json.loads(cli("audit", "bundle.json", "--key", "one.json", "--json").out)
    assert audit["bits"] == verdict["bits"]


def test_a_report_replaces_a_report_and_no_other_page(case):
    for _ in range(2):
        case.audit("--report", "report.html")
    Path("chat.html").write_text("<!DOCTYPE html><title>A saved chat</title>")
    assert "is not a report" in case.audit("--report", "chat.html", expect=2).err


@pytest.mark.parametrize("repeats", [1, 2000])
def test_a_file_that_is_written_in_slices_is_the_librarys_canonical_json(repeats):
    text = "".join(map(chr, (*range(0x100), 0x2028, 0xFFFF, 0x1F600)))
    probe = SentProbe(text=text, reply=0, recorded=0, error=None, select=None)
    certificate = Envelope(payloadType="", payload="", signatures=[Signature(keyid="", sig="")])
    fields = {"certificate": certificate, "parameters": "", "probes": [probe]}
    replies = [text * repeats, ""]
    bundle = Bundle(version=2, signer=public_key(STRANGER), replies=replies, **fields)
    data = b"".join(envelope.sealed_file(bundle, STRANGER))
    assert data == rfc8785.dumps(json.loads(data))
    assert Envelope.model_validate_json(data).open(Bundle) == bundle
