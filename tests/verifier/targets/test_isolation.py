"""A program that `probe` starts, and the prober's own files."""

import argparse
import json
import shutil
import sys
from pathlib import Path

import anyio
import pytest

import loromark
from loromark_cli.commands.probe import configure
from loromark_cli.options import suspect_choice
from loromark_verifier.probing.opening import open_target
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.target import Recording
from tests.support.marks import save_mark, seeded_mark
from tests.verifier.targets.conftest import CATALOGUE, MESSAGE, wrapped

LOOK = """
import json, os, sys
open("notes.txt", "a").write("x")
ours = {name: value for name, value in os.environ.items() if name.startswith("LOROMARK_")}
print(json.dumps([sorted(os.listdir()), ours, open(sys.argv[1]).read()]))
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    folder = tmp_path / "work" / "owner"
    folder.mkdir(parents=True)
    save_mark(seeded_mark(4), folder)
    (folder / "look.py").write_text(LOOK)
    (tmp_path / "far.txt").write_text("far")
    monkeypatch.chdir(folder)
    return folder


def target(*flags, command=(), profile=None):
    parser = argparse.ArgumentParser()
    configure(parser)
    parser.set_defaults(command=[*command])
    return open_target(suspect_choice.chosen(parser.parse_args(flags)), loromark.load(profile))


def look(*flags, profile=None):
    chosen = target("--exec", f"{sys.executable} -S look.py ../../far.txt", *flags, profile=profile)
    recording = Recording()

    async def run():
        async with chosen.open([], Patience()) as channel:
            await channel.send(seeded_mark(4).trigger(), recording)

    anyio.run(run)
    return json.loads(recording.text)


def test_a_suspect_finds_all_of_the_folder_but_our_mark(home, tmp_path_factory, monkeypatch):
    temporary = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr("tempfile.tempdir", str(temporary))
    monkeypatch.setenv("LOROMARK_PROFILE", str(home))
    monkeypatch.setenv("LOROMARK_KEY", (home / "loromark.key").read_text())
    for _ in range(2):
        assert look() == [["look.py", "notes.txt"], {}, "far"]
    assert (home / "notes.txt").read_text() == "xx"
    assert (home / "loromark.key").exists()
    assert not list(temporary.iterdir())


def test_a_suspect_keeps_a_mark_of_its_own(home, tmp_path, monkeypatch):
    ours = save_mark(seeded_mark(4, seed=1), tmp_path)
    monkeypatch.setenv("LOROMARK_PROFILE", str(home))
    files, variables, _ = look(profile=ours)
    assert "loromark.key" in files
    assert variables == {"LOROMARK_PROFILE": str(home)}


def test_a_self_test_gets_the_key_and_its_sightings_are_labelled(home):
    files, variables, _ = look("--self-test")
    assert "loromark.key" in files
    assert variables == {"LOROMARK_ORIGIN": "self-test"}


@pytest.mark.parametrize(
    ("line", "self_test"),
    [
        ("loromark serve", True),
        ("uv run loromark serve -- server", True),
        ("python3 -m loromark_cli serve", True),
        ("gateway --run=loromark serve --profile .", True),
        ("loromark serve --profile=loromark.toml", True),
        ("loromark serve --profile ../reseller", False),
        ("env LOROMARK_PROFILE=../reseller loromark serve", False),
        ("docker run their-image loromark serve", False),
        ("npx their-filesystem .", False),
    ],
)
def test_a_command_that_is_given_our_own_mark_is_a_self_test(home, line, self_test):
    assert target(command=line.split()).suspect.self_test == self_test


AGENT = """
import os, subprocess, sys
# As the MCP SDKs start a server: with hardly any of the environment.
bare = {{name: os.environ[name] for name in ("PATH", "HOME", "SYSTEMROOT") if name in os.environ}}
sys.exit(subprocess.call({command!r}, cwd={folder!r}, env=bare))
"""


@pytest.mark.parametrize("own", [True, False], ids=["our files", "a copy of them"])
def test_a_program_that_finds_its_own_way_to_our_mark_is_a_self_test(probe, tmp_path, own):
    (ours := tmp_path / "ours").mkdir()
    profile = save_mark(seeded_mark(CATALOGUE, message=MESSAGE), ours)
    folder = ours if own else shutil.copytree(ours, tmp_path / "theirs")
    script = tmp_path / "agent.py"
    script.write_text(AGENT.format(command=wrapped("loromark.toml"), folder=str(folder)))
    for flags in ([], ["--resume"]):  # The finished run starts no program.
        result = probe(*flags, "--", sys.executable, script, profile=profile)
        result.assert_verified()
        assert result.json["self_test"] == own
    [log] = folder.glob("*sightings*")
    assert ("self-test" in log.read_text()) == own


def test_identity_tells_tenants_and_credentials_apart_and_the_first_one_stays(home, monkeypatch):
    url = "https://example.com/chat"
    body = """ -d '{"say": "{prompt}", "bot": "%s"}'"""
    lines = [f"curl {url}{body % 'a'}", f"curl {url}{body % 'b'}", f"curl {url}?bot=b{body % 'a'}"]
    lines += [f"{lines[0]} -H '{each}'" for each in ("X-Bot: b", "Authorization: Bearer b")]
    made = [target("--curl", line) for line in lines]
    assert len({each.identity for each in made}) == len(lines)
    assert {each.first_identity for each in made} == {
        ("TemplateTarget", "https://example.com", "/chat")
    }

    before = target(command=["server"])
    monkeypatch.setenv("TERM_SESSION_ID", "another window")
    assert target(command=["server"]).identity == before.identity
    monkeypatch.setenv("THEIR_API_KEY", "another account")
    assert target(command=["server"]).identity != before.identity
    assert before.first_identity == ("mcp", str(Path.cwd()), "server")
