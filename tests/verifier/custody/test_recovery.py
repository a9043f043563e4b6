"""A restored backup never brings a disclosed key back."""

import shutil
from pathlib import Path

import pytest

import loromark
from loromark import machine


@pytest.fixture
def latest(cli):
    """A backup was made, and then epoch 1 and epoch 2 were disclosed."""
    shutil.copytree(".", "../backup")
    cli("licensee", "add", "acme", "--out", "../acme")
    for epoch in (1, 2):
        cli("key", "rotate")
        cli("key", "disclose", epoch, "--out", f"../{epoch}.json")
    return loromark.load()


def test_a_key_restored_alone_on_a_new_machine_is_brought_up_to_date(cli, latest):
    shutil.rmtree(machine.state_folder() / "disclosed")
    shutil.copy("../backup/loromark.key", ".")
    assert "lacks epoch 3" in cli("trigger", expect=2).err
    assert "2, 3" in cli("key", "recover").out
    mark, question = loromark.load(), latest.trigger(carrier="question")
    assert mark.receipt(question, licensee="acme") == latest.receipt(question, licensee="acme")
    assert mark.copies == latest.copies
    for epoch in (1, 2):
        assert "disclosed" in cli("trigger", "--epoch", epoch, expect=2).err
    cli("key", "disclose", 2, "--out", "again.json")
    assert Path("again.json").read_bytes() == Path("../2.json").read_bytes()
    assert Path("loromark.key").stat().st_mode & 0o777 == 0o600
    assert "already" in cli("key", "recover").out


def test_with_both_files_restored_nothing_is_issued_from_a_public_key(cli, latest):
    shutil.copytree("../backup", ".", dirs_exist_ok=True)
    for words in (["licensee", "add", "b"], ["key", "export", "prober"]):
        assert "was disclosed" in cli(*words, "--out", "../new", expect=2).err
    assert "reaches them" not in cli("key", "rotate").out
    assert latest.find_probes(cli("trigger").out) == []


def test_only_this_marks_owner_key_is_recovered(cli, latest):
    loromark.create(["a", "b"], "other", profile="../other/loromark.toml")
    for folder, complaint in (("other", "another mark"), ("acme", "licensee's key")):
        key = Path("..", folder, "loromark.key")
        before = key.read_bytes()
        assert complaint in cli("key", "recover", "--key", key, expect=2).err
        assert key.read_bytes() == before
