"""What the first release signed and stored still opens."""

import json
import shutil
from pathlib import Path

import pytest

import loromark


@pytest.fixture(autouse=True)
def released_files(cli):
    shutil.copytree(Path(__file__).with_name("release1"), Path(), dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("bundle", "licensee", "bits", "doubt"),
    [("referee", "acme", 92.28, "UUID"), ("owner", None, 188.55, "first form")],
)
def test_its_bundles_audit_and_say_what_they_cannot_rule_out(cli, bundle, licensee, bits, doubt):
    files = ("--key", "disclosure.json", "--certificate", "certificate.json", "--report", "r.html")
    result = json.loads(cli("audit", f"{bundle}-bundle.json", *files, "--json").out)
    assert (result["licensee"], result["message"]) == (licensee, "(c) Acme")
    assert bits - 5 < result["bits"] < bits + 1  # A task's own words are no longer evidence.
    assert result["versions"]["bundle"] == {"release": "0.1.0", "readers": 1, "rule": 1}
    assert result["read_differently"] is None
    for words in (doubt, "first scheme", "did not record what it read"):
        assert words in " ".join(result["notes"])
        assert words in Path("r.html").read_text("utf-8")


def test_its_certificate_and_disclosure_are_written_again_byte_for_byte(cli):
    assert "was disclosed" in cli("certificate", "--epoch", 1, "--out", "one.json").err
    cli("key", "disclose", 1, "--out", "two.json")
    assert Path("one.json").read_bytes() == Path("certificate.json").read_bytes()
    assert Path("two.json").read_bytes() == Path("disclosure.json").read_bytes()


@pytest.mark.parametrize("still_secret", [False, True])
def test_a_recovered_key_trusts_no_retired_epoch_unless_told_to(cli, still_secret):
    before = loromark.load()
    shutil.copy("backup.key", "loromark.key")
    result = cli("key", "recover", *(("--still-secret", 1) if still_secret else ()))
    assert ("counts as disclosed" in result.err) != still_secret
    cli("trigger", "--epoch", 1, expect=0 if still_secret else 2)
    assert before.detect(cli("trigger").out).epoch == 2
