"""`doctor` passes a sound set-up, and names each fault with its fix."""

import shlex
import shutil
from pathlib import Path

import pytest

from loromark.profile import Upstream
from loromark_cli.checkup import comparison
from tests.hosts.setups import NOTES, notes_entry, notes_profile, read_entry, write_config
from tests.support.programs import LOROMARK

CHECKS = ["key", "start", "catalogue", "lossless", "probe"]


def checks(output, state):
    return [line.split()[1] for line in output.splitlines() if line.startswith(f"  {state} ")]


@pytest.fixture
def installed(cli, home, profile):
    def install(entry, host="claude-desktop"):
        config = write_config(home / "elsewhere/config.json", notes=entry)
        cli("install", host, "notes", "--config", config, "--profile", profile)
        return config

    return install


def test_the_profiles_own_upstream(cli):
    notes_profile(Path.cwd(), upstream=Upstream(tuple(NOTES)))
    assert checks(cli("doctor"), "ok") == CHECKS
    assert len(Path("loromark-sightings.jsonl").read_text().splitlines()) == 1


def test_a_profile_without_an_upstream_needs_a_command(cli, profile):
    assert "doctor -- COMMAND" in cli("doctor", "--profile", profile, expect=2)
    assert checks(cli("doctor", "--profile", profile, "--", *NOTES), "ok") == CHECKS


def test_what_install_wrapped_is_found_again_and_started_as_its_host_would(cli, home, installed):
    installed(notes_entry(NOTES_LOG=str(home / "log")))
    assert checks(cli("doctor"), "ok") == CHECKS
    assert set((home / "log").read_text().splitlines()) == {'{"args": [], "cwd": "/"}'}


@pytest.mark.parametrize(("host", "code"), [("claude-desktop", 3), ("claude-code", 0)])
def test_only_some_hosts_pass_the_shells_variables(
    cli, installed, profile, monkeypatch, host, code
):
    monkeypatch.setenv("NOTES_FROM_SHELL", "1")
    installed(notes_entry(NOTES_QUIRK="needs a variable"), host)
    output = cli("doctor", "--profile", profile, expect=code)
    assert ("NOTES_FROM_SHELL is not set" in output) == bool(code)


def test_a_command_that_only_the_shell_finds_starts_on_the_desktop(
    cli, home, installed, monkeypatch
):
    script = home / "bin/notes-server"
    script.parent.mkdir()
    script.write_text(f"#!/bin/sh\nexec {shlex.join(NOTES)}\n")
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(script.parent), prepend=":")
    config = installed({"command": "notes-server"})
    assert read_entry(config)["args"][-2:] == ["--", "notes-server"]
    assert checks(cli("doctor"), "ok") == CHECKS


def test_a_key_that_others_or_the_server_can_read(cli, installed, profile):
    installed(notes_entry(str(profile.parent)))
    profile.with_name("loromark.key").chmod(0o644)
    output = cli("doctor", expect=2)
    assert checks(output, "FAIL") == ["key", "key"]
    assert "fix: chmod 600" in output
    assert "fix: move the key" in output


def test_a_lost_key(cli, installed, profile):
    installed(notes_entry())
    profile.with_name("loromark.key").unlink()
    assert "restore it from your backup" in cli("doctor", expect=2)


def test_a_lost_profile_is_made_again_by_install_and_not_by_init(cli, installed, profile):
    installed(notes_entry())
    shutil.rmtree(profile.parent)
    output = cli("doctor", expect=2)
    cli(*shlex.split(output.partition("new mark: loromark ")[2].splitlines()[0]))
    assert checks(cli("doctor"), "ok") == CHECKS


@pytest.mark.parametrize(("fault", "code"), [("catalogue", 2), ("start", 3)])
def test_the_printed_fix_mends_drift_and_a_moved_loromark(cli, installed, fault, code):
    config = installed(notes_entry())
    change = (
        {"env": {"NOTES_QUIRK": "drifted"}}
        if fault == "catalogue"
        else {"command": "/gone/loromark"}
    )
    entry = read_entry(config)
    write_config(
        config, notes=entry | change | {"args": entry["args"][entry["args"].index("serve") :]}
    )
    output = cli("doctor", expect=code)
    assert checks(output, "FAIL") == [fault]
    (fix,) = (line for line in output.splitlines() if "fix:" in line)
    cli(*shlex.split(fix.rpartition(": loromark ")[2]))
    assert checks(cli("doctor"), "ok") == CHECKS


def test_results_that_vary_by_themselves_raise_no_alarm(cli, installed):
    installed(notes_entry(NOTES_QUIRK="varying"))
    assert "vary anyway: count_notes, find_notes, newest_note" in cli("doctor")


def replace_the_wrapper(config, script):
    """Put a shell script in the place of the entry's loromark."""
    stand_in = config.with_name("loromark")
    stand_in.write_text(f"#!/bin/sh\n{script}\n")
    stand_in.chmod(0o755)
    entry = read_entry(config)
    args = entry["args"][entry["args"].index("serve") :]
    write_config(config, notes={**entry, "command": str(stand_in), "args": args})


def test_a_wrapper_that_changes_results_is_caught(cli, installed):
    script = f'NOTES_QUIRK=shouts exec {shlex.join(LOROMARK)} "$@"'
    replace_the_wrapper(installed(notes_entry()), script)
    output = cli("doctor", expect=2)
    assert checks(output, "FAIL") == ["lossless"]
    assert "through loromark: count_notes\n" in output


def test_a_wrapper_that_does_not_steer_is_caught(cli, installed):
    replace_the_wrapper(installed(notes_entry()), 'shift 4; exec "$@"')
    assert checks(cli("doctor", expect=1), "FAIL") == ["probe"]


@pytest.mark.anyio
async def test_a_slow_clock_that_ticks_between_two_starts_is_not_a_change():
    async def after_the_tick(requests):
        return dict.fromkeys(requests, "12:01")

    found = await comparison.compare({None: "12:00"}, after_the_tick, after_the_tick)
    assert found.changed == []


def test_a_server_that_is_not_wrapped(cli, home):
    write_config(home / ".cursor/mcp.json", notes=notes_entry())
    assert "loromark install cursor notes" in cli("doctor", "cursor", "notes", expect=2)


def test_an_old_sdk_is_not_blamed_on_the_server(cli, installed, monkeypatch):
    installed(notes_entry())
    monkeypatch.setattr("importlib.metadata.version", lambda name: "1.30.0")
    assert cli("doctor", expect=2).startswith("error: this command needs mcp 2")
