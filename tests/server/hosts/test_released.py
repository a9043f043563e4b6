"""What the first release's `install` left in a home folder still works, and comes off whole."""

import json
import shlex
import sys
import sysconfig
from pathlib import Path

import pytest

import loromark
from tests.server.hosts.setups import HANDBOOK, checks, read_entry, write_config
from tests.support.programs import ROOT

WRAPPED = {
    "cursor": ".cursor/mcp.json",
    "codex": ".codex/config.toml",
    "windsurf": ".codeium/windsurf/mcp_config.json",
    "gemini": "project/.gemini/settings.json",  # Above the current folder, where Gemini is blind.
}


@pytest.fixture(autouse=True)
def released_home(home, monkeypatch):
    places = {
        "@HOME": home,
        "@PYTHON": sys.executable,
        "@SERVER": HANDBOOK[-1],
        "@LOROMARK": Path(sysconfig.get_path("scripts"), "loromark"),
    }
    for name, text in json.loads((ROOT / "tests/fixtures/format1-hosts.json").read_text()).items():
        for placeholder, place in places.items():
            text = text.replace(placeholder, str(place))
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
        (home / name).chmod(0o600)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home / ".config"))
    Path("sub").mkdir()
    monkeypatch.chdir("sub")


@pytest.mark.parametrize("with_backup", [True, False])
@pytest.mark.parametrize("host", WRAPPED)
def test_its_entries_are_given_back(cli, home, host, with_backup):
    config = home / WRAPPED[host]
    backup = config.with_name(f"{config.name}.loromark-1.bak")
    original = backup.read_text()
    if not with_backup:
        backup.unlink()
    cli("uninstall", host, "handbook")
    assert config.read_text().replace(" ", "") == original.replace(" ", "")


def test_an_entry_that_was_brought_up_to_date_is_still_given_back(cli, home):
    config = home / WRAPPED["codex"]
    cli("install", "codex", "handbook")
    assert "HTTPS_PROXY" in config.read_text()
    cli("uninstall", "codex", "handbook")
    assert config.read_text() == config.with_name("config.toml.loromark-1.bak").read_text()


def test_doctor_finds_its_mark_spares_what_is_private_and_leads_to_questions(cli, home):
    for host in ("codex", "windsurf", "gemini"):
        (home / WRAPPED[host]).unlink()
    config, profile = home / WRAPPED["cursor"], home / "mark/loromark.toml"
    env = {"HANDBOOK_QUIRK": "private and full", "HANDBOOK_CALLS": str(home / "calls")}
    write_config(config, handbook=read_entry(config) | {"env": env})
    earlier = loromark.load(profile).trigger()

    output = cli("doctor")

    assert checks(output, "warn") == ["lookups", "catalogue"]
    assert "checklist" in checks(output, "ok")
    assert "list_inbox: may show your mail" in output
    assert "find_rules: finds real entries" in output
    assert "list_inbox" not in (home / "calls").read_text()

    cli(*shlex.split(output.partition("earlier probe: loromark ")[2].splitlines()[0]))
    output = cli("doctor")
    assert "question" in checks(output, "ok")
    assert not checks(output, "warn")
    assert loromark.load(profile).detect(earlier.text) == earlier
