"""Licensees, exported keys, rotation, and keys that survive kills and races."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import loromark
from loromark import InputError
from loromark.credentials import credential_hash
from loromark.scheme.keys import key_of, signing_seed
from tests.support.programs import LOROMARK
from tests.verifier.custody.conftest import trace_of


def verify(cli, copy, probe, expect=0):
    Path("trace.json").write_text(trace_of(copy, probe))
    return cli("verify", "trace.json", "--probe", probe.text, "--json", expect=expect)


def test_one_probe_tells_the_copies_apart(cli):
    for name in ("acme", "globex"):
        cli("licensee", "add", name, "--out", f"../{name}")
    probe = loromark.load().trigger(steps=24)
    for folder, licensee in ((".", None), ("../acme", "acme"), ("../globex", "globex")):
        result = json.loads(verify(cli, loromark.load(folder), probe).out)
        assert (result["licensee"], result["copies_tried"]) == (licensee, 3)


def test_each_role_holds_only_what_it_needs(cli):
    cli("licensee", "add", "acme", "--out", "../acme")
    cli("licensee", "add", "globex", "--out", "../licensee")
    for role in ("server", "prober"):
        cli("key", "export", role, "--out", f"../{role}")
    owner = loromark.load()
    never = [
        owner.keys.master,
        signing_seed(owner.keys.master),
        key_of(owner.keys.master, owner.current),
    ]
    for role in ("server", "prober", "licensee"):
        files = "".join(path.read_text() for path in Path("..", role).iterdir())
        assert not [secret for secret in never if secret.hex() in files]
        assert (
            (owner.keys.epochs[1].prove.hex() in files) == ("acme" in files) == (role == "server")
        )
        assert Path("..", role, "loromark.key").stat().st_mode & 0o777 == 0o600
        for words in (
            ["certificate"],
            ["key", "rotate"],
            ["key", "export", "server", "--out", "x"],
        ):
            assert f"{role}'s key" in cli(*words, "--profile", f"../{role}", expect=2).err
    probe = loromark.load("../prober").trigger()
    assert loromark.load("../server").route(probe) == owner.route(probe)
    with pytest.raises(InputError, match="cannot compute a route"):
        loromark.load("../prober").route(probe)
    with pytest.raises(InputError, match="only its own route"):
        loromark.load("../licensee").route(probe, licensee="acme")


def test_only_the_hash_of_a_credential_is_stored(cli, monkeypatch):
    monkeypatch.setenv("TOKEN", "sk-very-secret")
    cli("licensee", "add", "acme", "--credential-env", "TOKEN")
    mark = loromark.load()
    stored = mark.profile.licensees[0].credential
    assert stored == credential_hash(mark.keys.mark_id, "Bearer sk-very-secret")
    assert not [path for path in Path().iterdir() if "very-secret" in path.read_text()]
    taken = cli("licensee", "add", "globex", "--credential-env", "TOKEN", expect=2)
    assert "already selects acme" in taken.err
    slip = cli("licensee", "add", "globex", "--credential-env", "sk-very-secret", expect=2)
    assert "very-secret" not in slip.err


def test_rotation_keeps_old_traces_and_names_stale_copies(cli):
    cli("licensee", "add", "acme", "--out", "../acme")
    old_copy, old_probe = loromark.load("../acme"), loromark.load().trigger(steps=24)
    assert "loromark licensee add acme" in cli("key", "rotate").out
    assert "needs a new one" in cli("licensee", "list").out
    assert json.loads(verify(cli, old_copy, old_probe).out)["licensee"] == "acme"
    assert old_copy.detect(cli("trigger").out) is None
    assert old_copy.detect(cli("trigger", "--epoch", 1).out) is not None
    cli("licensee", "add", "acme", "--out", "../acme")
    assert loromark.load("../acme").detect(cli("trigger").out) is not None
    listed = json.loads(cli("licensee", "list", "--json").out)["licensees"]
    assert listed == [{"name": "acme", "epoch": 2, "hosted": False}]
    assert "still probe: 1." in cli("licensee", "add", "globex", "--out", "../globex").out


def test_a_disclosed_epoch_gives_no_new_bound(cli):
    before = loromark.load()
    old_probe = before.trigger(steps=24)
    later = before.start_run(steps=24).probe(0, now=old_probe.expires)
    assert "key rotate" in cli("key", "disclose", 1, "--out", "one.json", expect=2).err
    assert not Path("one.json").exists()
    cli("key", "rotate")
    cli("key", "disclose", 1, "--out", "one.json")
    assert "no bound" in cli("trigger", "--epoch", 1, expect=2).err
    assert loromark.load().detect(old_probe.text) is None
    assert "disclosed" in json.loads(verify(cli, before, old_probe).out)["notes"][0]
    assert "disclos" in verify(cli, before, later, expect=2).err


@pytest.mark.parametrize(
    "words",
    [
        ["key", "export", "server", "--out", "."],
        ["licensee", "add", "acme", "--out", "."],
        ["certificate", "--out", "loromark.key"],
        ["key", "disclose", "1", "--out", "loromark.toml"],
        ["verify", "loromark.toml", "--report", "loromark.key"],
        ["verify", "loromark.toml", "--bundle", "loromark.key"],
    ],
)
def test_no_output_replaces_the_owners_files(cli, words):
    cli("key", "rotate")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    cli(*words, expect=2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_earlier_certificate_is_kept(cli):
    cli("certificate")
    first = Path("loromark-certificate.json").read_bytes()
    assert "Kept" not in cli("certificate").out
    cli("key", "rotate")
    cli("certificate")
    assert [path.read_bytes() for path in Path().glob("loromark-certificate-*.json")] == [first]


def test_commands_at_once_lose_nothing(cli):
    commands = [["key", "rotate"]] * 3 + [["licensee", "add", n, "--out", f"../{n}"] for n in "abc"]
    running = [subprocess.Popen([*LOROMARK, *c], stdout=subprocess.DEVNULL) for c in commands]
    assert [process.wait() for process in running] == [0] * 6
    mark = loromark.load()
    assert sorted(mark.epochs) == [1, 2, 3, 4]
    assert sorted(each.name for each in mark.profile.licensees) == ["a", "b", "c"]


# Dies without any clean-up just before its Nth opening or renaming of a file for writing.
KILLED = """
import os, sys
from loromark_cli.main import main
left = int(sys.argv[1])
def count(event, details):
    global left
    writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
    if writes or event in ("os.rename", "os.chmod"):
        left -= 1
        if left == 0:
            os._exit(9)
sys.addaudithook(count)
sys.exit(main(sys.argv[2:]))
"""


def test_a_kill_at_any_write_loses_no_key(cli):
    master, probe = loromark.load().keys.master, loromark.load().trigger()
    for moment in range(1, 40):
        command = [sys.executable, "-B", "-c", KILLED, str(moment), "key", "rotate"]
        code = subprocess.run(command, capture_output=True).returncode
        mark = loromark.load()
        assert (mark.keys.master, mark.detect(probe.text)) == (master, probe)
        if code != 9:
            break
    assert (code, moment > 6) == (0, True)
    assert mark.current.number == max(mark.keys.epochs) > 1


def test_a_folder_that_cannot_be_written_adds_no_licensee(cli):
    cli("licensee", "add", "acme", "--out", "loromark.toml/acme", expect=2)
    assert loromark.load().keys.licensees == ()
