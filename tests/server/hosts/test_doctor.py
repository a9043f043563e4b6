"""`doctor` passes a sound set-up, and names each fault with its fix."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
import tomlkit

import loromark
from loromark import Behavior
from loromark.profile import Choices, Upstream
from loromark_cli.main import main
from loromark_server.hosts import servers
from loromark_server.hosts.known import HOSTS
from loromark_server.hosts.launch import launch_of
from loromark_server.hosts.servers import Selection
from loromark_server.setup.checkup import comparison
from tests.server.hosts.setups import (
    HANDBOOK,
    checks,
    handbook_entry,
    handbook_profile,
    profile_of,
    read_entry,
    write_config,
)
from tests.support.marks import save_mark, seeded_mark
from tests.support.programs import LOROMARK

CHECKS = ["key", "start", "lookups", "catalogue", "lossless", "question", "checklist"]


def follow_the_fix(cli, output):
    fix = next(line for line in output.splitlines() if "fix:" in line)
    return cli(*shlex.split(fix.rpartition(": loromark ")[2]))


@pytest.fixture
def installed(cli, home, profile):
    def install(entry, host="claude-desktop"):
        config = write_config(home / "elsewhere/config.json", handbook=entry)
        cli("install", host, "handbook", "--config", config, "--profile", profile)
        return config

    return install


def test_the_profiles_own_upstream(cli):
    handbook_profile(Path.cwd(), upstream=Upstream(tuple(HANDBOOK)))
    assert checks(cli("doctor"), "ok") == CHECKS
    sightings = map(json.loads, Path("loromark-sightings.jsonl").read_text().splitlines())
    assert [each["origin"] for each in sightings] == ["doctor", "doctor"]


def test_a_profile_without_an_upstream_needs_a_command(cli, profile):
    assert "doctor -- COMMAND" in cli("doctor", "--profile", profile, expect=2)
    assert checks(cli("doctor", "--profile", profile, "--", *HANDBOOK), "ok") == CHECKS


def test_what_install_wrapped_is_found_again_and_started_as_its_host_would(cli, home, installed):
    installed(handbook_entry(HANDBOOK_LOG=str(home / "log")))
    assert checks(cli("doctor"), "ok") == CHECKS
    assert set((home / "log").read_text().splitlines()) == {'{"args": [], "cwd": "/"}'}


@pytest.mark.parametrize(("host", "code"), [("claude-desktop", 3), ("claude-code", 0)])
def test_only_some_hosts_pass_the_shells_variables(
    cli, installed, profile, monkeypatch, host, code
):
    monkeypatch.setenv("HANDBOOK_FROM_SHELL", "1")
    installed(handbook_entry(HANDBOOK_QUIRK="needs a variable"), host)
    output = cli("doctor", "--profile", profile, expect=code)
    assert ("HANDBOOK_FROM_SHELL is not set" in output) == bool(code)


def test_a_command_that_only_the_shell_finds_starts_on_the_desktop(
    cli, home, installed, monkeypatch
):
    script = home / "bin/handbook-server"
    script.parent.mkdir()
    script.write_text(f"#!/bin/sh\nexec {shlex.join(HANDBOOK)}\n")
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(script.parent), prepend=":")
    config = installed({"command": "handbook-server"})
    assert read_entry(config)["args"][-2:] == ["--", "handbook-server"]
    assert checks(cli("doctor"), "ok") == CHECKS


def test_a_key_that_others_or_the_server_can_read(cli, installed, profile):
    installed(handbook_entry(str(profile.parent)))
    profile.with_name("loromark.key").chmod(0o644)
    output = cli("doctor", expect=2)
    assert checks(output, "FAIL") == ["key", "key"]
    assert "fix: chmod 600" in output
    assert "fix: move the key" in output


def test_a_lost_key(cli, installed, profile):
    installed(handbook_entry())
    profile.with_name("loromark.key").unlink()
    assert "restore it from your backup" in cli("doctor", expect=2)


def test_a_lost_profile_is_made_again_by_install_and_not_by_init(cli, installed, profile):
    installed(handbook_entry())
    shutil.rmtree(profile.parent)
    output = cli("doctor", expect=2)
    cli(*shlex.split(output.partition("new mark: loromark ")[2].splitlines()[0]))
    assert checks(cli("doctor"), "ok") == CHECKS


@pytest.mark.parametrize(("fault", "code"), [("catalogue", 2), ("start", 3)])
def test_the_printed_fix_mends_drift_and_a_moved_loromark(cli, installed, fault, code):
    config = installed(handbook_entry())
    change = (
        {"env": {"HANDBOOK_QUIRK": "drifted"}}
        if fault == "catalogue"
        else {"command": "/gone/loromark"}
    )
    entry = read_entry(config)
    write_config(
        config, handbook=entry | change | {"args": entry["args"][entry["args"].index("serve") :]}
    )
    output = cli("doctor", expect=code)
    assert checks(output, "FAIL") == [fault]
    follow_the_fix(cli, output)
    assert checks(cli("doctor"), "ok") == CHECKS


def test_results_that_vary_by_themselves_raise_no_alarm(cli, installed):
    installed(handbook_entry(HANDBOOK_QUIRK="varying"))
    assert "vary anyway: count_pages, find_pages, longest_page" in cli("doctor")


def replace_the_wrapper(config, script):
    """Put a shell script in the place of the entry's loromark."""
    stand_in = config.with_name("loromark")
    stand_in.write_text(f"#!/bin/sh\n{script}\n")
    stand_in.chmod(0o755)
    entry = read_entry(config)
    args = entry["args"][entry["args"].index("serve") :]
    write_config(config, handbook={**entry, "command": str(stand_in), "args": args})


def test_a_wrapper_that_changes_results_is_caught(cli, installed):
    script = f'HANDBOOK_QUIRK=shouts exec {shlex.join(LOROMARK)} "$@"'
    replace_the_wrapper(installed(handbook_entry()), script)
    output = cli("doctor", expect=2)
    assert checks(output, "FAIL") == ["lossless"]
    assert "through loromark: count_pages\n" in output


def test_a_wrapper_that_does_not_steer_is_caught_before_a_question_reaches_the_server(
    cli, home, installed
):
    entry = handbook_entry(HANDBOOK_QUIRK="unannotated", HANDBOOK_CALLS=str(home / "calls"))
    replace_the_wrapper(installed(entry), 'shift 4; exec "$@"')
    assert checks(cli("doctor", expect=1), "FAIL") == ["question"]
    assert not (home / "calls").exists()


def test_a_server_without_annotations_needs_no_flag_and_is_never_called(cli, home):
    entry = handbook_entry(HANDBOOK_QUIRK="unannotated", HANDBOOK_CALLS=str(home / "calls"))
    config = write_config(home / ".cursor/mcp.json", handbook=entry)
    assert "probe --manual" in cli("install", "cursor", "handbook", "--check")
    assert not loromark.load(profile_of(read_entry(config))).catalogue

    output = cli("doctor")

    assert checks(output, "ok") == ["key", "start", "lookups", "lossless", "question"]
    assert "fits its outputSchema" in output
    assert not checks(output, "warn")
    assert not (home / "calls").exists()


def test_a_tool_that_was_allowed_by_name_is_compared_and_no_other(cli, home):
    choices = Choices(allow=("count_pages",))
    profile = handbook_profile(home / "mark", choices=choices)
    entry = handbook_entry(HANDBOOK_QUIRK="unannotated", HANDBOOK_CALLS=str(home / "calls"))
    write_config(home / ".cursor/mcp.json", handbook=entry)
    output = cli("install", "cursor", "handbook", "--profile", profile, "--check")
    assert set((home / "calls").read_text().split()) == {"count_pages"}
    assert "longest_page: is not marked read-only" in output


@pytest.mark.parametrize(
    ("quirk", "cause"),
    [("no search", "find_pages is no longer listed"), ("new output", "'total' is a required")],
)
def test_a_lookup_that_the_server_has_dropped_or_changed(cli, installed, quirk, cause):
    installed(handbook_entry(HANDBOOK_QUIRK=quirk))
    output = cli("doctor", expect=2)
    assert checks(output, "FAIL")[0] == "lookups"
    assert cause in output
    assert "question" not in checks(output, "ok")
    follow_the_fix(cli, output)
    assert not checks(cli("doctor"), "FAIL")


@pytest.mark.parametrize(
    ("template", "check", "cause"),
    [
        ('{"found": "{reciept}"}', "profile", "holds {reciept}"),
        ('{"found": "{receipt}"', "profile", "is not valid JSON"),
        ('{"title": "{receipt}"}', "lookups", "'found' is a required"),
    ],
)
def test_a_broken_template_is_named(cli, installed, profile, template, check, cause):
    installed(handbook_entry())
    document = tomlkit.parse(profile.read_text())
    document["epochs"][0]["lookups"][0]["structured"] = template
    profile.write_text(tomlkit.dumps(document))
    output = cli("doctor", expect=2)
    assert checks(output, "FAIL") == [check]
    assert cause in output


def test_a_catalogue_that_takes_no_text_is_probed_by_listing(cli, home):
    profile = save_mark(seeded_mark([Behavior("count_pages", {"page": n}) for n in range(4)]), home)
    output = cli("doctor", "--profile", profile, "--", *HANDBOOK, expect=2)
    assert "verified by listing only" in output
    assert "answers no questions" in output


def test_a_failed_closing_check_is_the_last_word_and_with_a_flag_the_exit_code(
    home, capfd, monkeypatch
):
    monkeypatch.setenv("HANDBOOK_FROM_SHELL", "1")
    config = write_config(
        home / "c.json", handbook=handbook_entry(HANDBOOK_QUIRK="needs a variable")
    )
    words = ["install", "claude-desktop", "handbook", "--config", str(config)]
    assert main(words) == 0
    out, err = capfd.readouterr()
    assert "error: handbook is wrapped, but FAILED its start check" in err
    assert "loromark uninstall" in err.splitlines()[-1]
    assert "Next" not in out
    assert main([*words, "--check"]) == 3


def test_gemini_is_known_to_withhold_what_is_named_like_a_secret(home, monkeypatch):
    for name in ("API_TOKEN", "REGION", "GIVEN_KEY"):
        monkeypatch.setenv(name, "1")
    write_config(home / ".gemini/settings.json", handbook=handbook_entry(GIVEN_KEY="$GIVEN_KEY"))
    (server,) = servers.find(Selection(HOSTS["gemini"])).servers
    env = launch_of(server, server.entry).env
    assert [env.get(name) for name in ("API_TOKEN", "REGION", "GIVEN_KEY")] == [None, "1", "1"]


@pytest.mark.anyio
async def test_a_slow_clock_that_ticks_between_two_starts_is_not_a_change():
    async def after_the_tick(requests):
        return dict.fromkeys(requests, "12:01")

    found = await comparison.compare({None: "12:00"}, after_the_tick, after_the_tick)
    assert found.changed == []


def test_a_server_that_is_not_wrapped(cli, home):
    write_config(home / ".cursor/mcp.json", handbook=handbook_entry())
    assert "loromark install cursor handbook" in cli("doctor", "cursor", "handbook", expect=2)


def test_an_old_sdk_is_not_blamed_on_the_server(cli, installed, monkeypatch):
    installed(handbook_entry())
    monkeypatch.setattr("importlib.metadata.version", lambda name: "1.30.0")
    assert cli("doctor", expect=2).startswith("error: this command needs mcp 2")
