"""`install` and `uninstall` as a user runs them."""

import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import loromark
from loromark.profile import Upstream
from loromark_server.hosts import changes, servers
from loromark_server.hosts.known import HOSTS
from loromark_server.hosts.launcher import may_be_cleared
from tests.server.hosts.handbook_server import TOKEN
from tests.server.hosts.setups import (
    HANDBOOK,
    files_under,
    handbook_entry,
    handbook_profile,
    profile_of,
    read_entry,
    write_config,
)
from tests.support import programs

NEVER_STARTED = {"command": "no-such-server", "args": ["--flag"]}


def test_a_first_install_makes_a_mark_and_an_entry_that_starts_from_anywhere(cli, home):
    entry = {**handbook_entry("--token", TOKEN, "pos1tional", API="env-s3cret"), "timeout": 5}
    config = write_config(
        servers.read_paths(HOSTS["claude-desktop"])[0], handbook=entry, other=NEVER_STARTED
    )
    original = config.read_bytes()

    output = cli("install", "claude-desktop", "handbook", "--message", "(c) Acme")

    assert "question   verified" in output
    wrapped = read_entry(config)
    profile = profile_of(wrapped)
    assert wrapped["args"][wrapped["args"].index("--") + 1 :] == [entry["command"], *entry["args"]]
    assert (wrapped["env"], wrapped["timeout"]) == (entry["env"], 5)
    assert loromark.load(profile).message == "(c) Acme"
    assert profile.is_relative_to(home)
    assert not list(Path.cwd().iterdir())
    for secret in (TOKEN, "pos1tional", "env-s3cret"):
        assert secret not in output + profile.read_text()
    started = subprocess.run(
        [wrapped["command"], *wrapped["args"]],
        input='{"jsonrpc": "2.0", "id": 1, "method": "tools/list"}\n',
        env={},
        cwd="/",
        capture_output=True,
        text=True,
    )
    assert "find_pages" in started.stdout
    doctor, probe = (s for s in output.splitlines() if s.startswith("  loromark "))
    assert "verified" in cli(*shlex.split(doctor)[1:])
    asked = programs.loromark(*shlex.split(probe)[1:])
    assert loromark.load(profile).find_probes(asked.stdout + asked.stderr)

    key = profile.with_name("loromark.key").read_bytes()
    cli("uninstall", "claude-desktop", "handbook")
    assert config.read_bytes() == original
    cli("install", "claude-desktop", "handbook")
    assert read_entry(config) == wrapped
    assert profile.with_name("loromark.key").read_bytes() == key


def test_a_flag_that_a_hint_suggests_takes_effect_once(cli, home):
    entry = handbook_entry(HANDBOOK_QUIRK="unannotated")
    config = write_config(home / ".cursor/mcp.json", handbook=entry)
    assert "--allow count_pages" in cli("install", "cursor", "handbook")
    cli("install", "cursor", "handbook", "--allow", "count_pages")
    assert loromark.load(profile_of(read_entry(config))).catalogue
    assert "Nothing changed" in cli("install", "cursor", "handbook", "--allow", "count_pages")


def test_a_dry_run_writes_and_starts_nothing(cli, home):
    write_config(home / ".cursor/mcp.json", handbook=handbook_entry(HANDBOOK_LOG=str(home / "log")))
    before = sorted(home.rglob("*")), files_under(home)
    assert "+ args: serve --profile" in cli("install", "cursor", "handbook", "--dry-run")
    assert (sorted(home.rglob("*")), files_under(home)) == before


def test_a_second_install_changes_nothing_even_through_another_host(cli, home, profile):
    write_config(Path(".mcp.json"), handbook=NEVER_STARTED)
    cli("install", "claude-code", "handbook", "--profile", profile)
    before = files_under(home)
    assert "already wrapped" in cli("install", "claude-code", "handbook", "--profile", profile)
    assert "already wrapped" in cli("install", "vscode", "handbook")
    assert files_under(home) == before


def test_another_profile_or_a_moved_loromark_is_written_in_without_wrapping_twice(
    cli, home, profile
):
    args = ["serve", "--profile", str(profile), "--", "server"]
    config = write_config(home / "c.json", handbook={"command": "/gone/loromark", "args": args})
    cli("install", "cursor", "handbook", "--config", config)
    assert os.path.exists(read_entry(config)["command"])
    assert read_entry(config)["args"][-5:] == args
    other = handbook_profile(home / "other", seed=1)
    cli("install", "cursor", "handbook", "--config", config, "--profile", other)
    assert read_entry(config)["args"][-5:] == ["serve", "--profile", str(other), "--", "server"]


@pytest.mark.parametrize(
    ("host", "text"),
    [
        ("cursor", '{"mcpServers": {"a": {"command": "x"}, "b": {"command": "x", "args": []}}}'),
        (
            "zed",
            '{"context_servers": {\n "a": {\n  "command": {\n   "path": "x" // Ours.\n  },\n },\n'
            ' "b": {"url": "https://h/mcp", "headers": {}},\n}}',
        ),
        (
            "vscode",
            '{"servers": {"a": {"type": "sse", "url": "http://h/e", "headers": {"A": "${a}"}},'
            '"b": {"url": "http://h/mcp?a=b", "env": {"B": "c"}, "type": "streamable-http"}}}',
        ),
        (
            "codex",
            "[mcp_servers.a]\ncommand='x'\n[mcp_servers.b]\nbearer_token_env_var='T' # Ours.\n"
            "url='http://h/mcp'\n[mcp_servers.b.env_http_headers]\nX='Y'\n",
        ),
        (
            "goose",
            "extensions:\n  a:\n    cmd: x # Ours.\n    args: []\n  b:\n    type: streamable_http\n"
            "    uri: http://h/mcp\n    envs: {}\n    env_keys:\n    - T\n"
            "    headers:\n      X-Key: Bearer ${T}\n",
        ),
        (
            "opencode",
            '{"mcp": {"a": {"type": "local", "command": ["x"]}, "servers": {"b": '
            '{"type": "remote", "oauth": false, "url": "http://h/mcp", "headers": {}}}}}',
        ),
    ],
    ids=lambda value: value[:6],
)
def test_uninstall_gives_the_original_bytes(cli, home, profile, host, text):
    config = home / "config"
    config.write_text(text)
    for name in "ab":
        cli("install", host, name, "--config", config, "--profile", profile)
    assert cli("install", host, "--config", config).count("[wrapped]") == 2
    for name in "ba":
        cli("uninstall", host, name, "--config", config)
    assert config.read_text() == text
    assert "not wrapped" in cli("uninstall", host, "a", "--config", config)


def test_uninstall_keeps_later_edits_and_needs_no_backup(cli, home, profile):
    config = write_config(home / ".cursor/mcp.json", handbook=NEVER_STARTED)
    cli("install", "cursor", "handbook", "--profile", profile)
    entry = read_entry(config)
    edited = {**entry, "args": [*entry["args"], "--new"], "env": {"A": "1"}}
    write_config(config, added=NEVER_STARTED, handbook=edited)
    for backup in config.parent.glob("*.bak"):
        backup.unlink()
    cli("uninstall", "cursor", "handbook")
    assert json.loads(config.read_text())["mcpServers"] == {
        "added": NEVER_STARTED,
        "handbook": {"command": "no-such-server", "args": ["--flag", "--new"], "env": {"A": "1"}},
    }


def test_links_and_permissions_stay_and_no_backup_is_overwritten(cli, home, profile):
    target = write_config(home / "dotfiles/mcp.json", a=NEVER_STARTED, b=NEVER_STARTED)
    target.chmod(0o640)
    link = home / "mcp.json"
    link.symlink_to(target)
    versions = []
    for name in "ab":
        versions.append(target.read_bytes())
        cli("install", "cursor", name, "--config", link, "--profile", profile)
    backups = sorted(home.glob("*.bak"))
    assert link.is_symlink()
    assert [each.read_bytes() for each in backups] == versions
    assert {each.stat().st_mode & 0o777 for each in (target, *backups)} == {0o640}


def test_what_the_host_writes_during_a_survey_is_kept(home, profile):
    config = write_config(home / "c.json", handbook=NEVER_STARTED)
    (server,) = servers.servers_in(HOSTS["cursor"], [config])
    entry = changes.wrapped(server, ["--profile", str(profile)])
    write_config(config, handbook=NEVER_STARTED, new=NEVER_STARTED)
    changes.save(server, entry)
    assert (read_entry(config), read_entry(config, "new")) == (entry.table, NEVER_STARTED)
    with pytest.raises(loromark.InputError, match="meanwhile"):
        changes.save(server, entry)


def test_installs_at_the_same_time_all_land(cli, home, profile):
    write_config(home / ".cursor/mcp.json", **dict.fromkeys("abcd", NEVER_STARTED))
    with ThreadPoolExecutor() as pool:
        for name in "abcd":
            pool.submit(programs.loromark, "install", "cursor", name, "--profile", profile)
    assert cli("install", "cursor").count("[wrapped]") == 4


def test_claude_codes_local_scope_hides_the_others(cli, home, profile):
    scope = {"mcpServers": {"handbook": NEVER_STARTED}}
    config = home / ".claude.json"
    config.write_text(json.dumps({**scope, "projects": {"/other": scope, os.getcwd(): scope}}))
    shared = write_config(Path(".mcp.json"), handbook=NEVER_STARTED)
    cli("install", "claude-code", "handbook", "--profile", profile)
    after = json.loads(config.read_text())
    assert "serve" in after["projects"].pop(os.getcwd())["mcpServers"]["handbook"]["args"]
    assert after == {**scope, "projects": {"/other": scope}}
    assert read_entry(shared) == NEVER_STARTED


@pytest.mark.parametrize(
    ("host", "file", "given", "expected"),
    [
        ("vscode", ".vscode/mcp.json", "${workspaceFolderBasename}${/}${env:A}", "project/1"),
        ("vscode", ".vscode/mcp.json", "${input:api-key}", "2"),
        ("vscode", ".vscode/mcp.json", "~/a", "HOME/a"),
        ("claude-code", ".mcp.json", "${A} ${UNSET:-d}", "1 d"),
        ("claude-code", ".mcp.json", "a${UNSET}b", "a${UNSET}b"),  # As Claude Code 2.1 does.
        ("cursor", ".cursor/mcp.json", "a${env:UNSET}b", "ab"),
        ("gemini", ".gemini/settings.json", "$A pa$sword", "1 pa$sword"),
    ],
)
def test_variables_are_expanded_only_for_the_survey(
    cli, home, monkeypatch, host, file, given, expected
):
    monkeypatch.setenv("A", "1")
    monkeypatch.setenv("INPUT_API_KEY", "2")
    config = write_config(
        Path(file), handbook=handbook_entry(given, HANDBOOK_LOG=str(home / "log"))
    )
    output = cli("install", host, "handbook")
    assert ("starts without UNSET," in output) == ("UNSET}" in given)
    assert ("not set in this shell: UNSET\n" in output) == ("UNSET}" in given)
    assert "sword" not in output
    assert set((home / "log").read_text().splitlines()) == {
        json.dumps({"args": [expected.replace("HOME", str(home))], "cwd": os.getcwd()})
    }
    assert read_entry(config)["args"][-1] == given


@pytest.mark.parametrize(
    ("entry", "code", "advice"),
    [
        (handbook_entry("${input:api-key}"), 2, "set the environment variable INPUT_API_KEY"),
        (handbook_entry("${userHome}"), 2, "with --key"),
        ({**handbook_entry(), "cwd": "gone"}, 2, "correct `cwd`"),
        ({"command": f"npx server --key {TOKEN}"}, 2, "move them to `args`"),
        (NEVER_STARTED, 3, "was not found"),
        (handbook_entry(TOKEN, HANDBOOK_QUIRK="blurts", DATABASE=f"db:{TOKEN}"), 3, "cannot use"),
    ],
)
def test_a_failed_install_gives_a_next_step_and_writes_nothing(cli, home, entry, code, advice):
    write_config(home / ".cursor/mcp.json", handbook=entry)
    before = files_under(home)
    output = cli("install", "cursor", "handbook", expect=code)
    assert advice in output
    assert TOKEN not in output + cli("install", "cursor")
    assert files_under(home) == before


@pytest.mark.parametrize("secret_in", ["headers", "url"])
def test_a_remote_entry_works_and_its_secret_stays_off_the_command_line(
    cli, home, handbook_url, secret_in
):
    entry = {"type": "http", "url": f"{handbook_url}?key={TOKEN}"}
    if secret_in == "headers":
        entry |= {"url": handbook_url, "headers": {"Authorization": f"Bearer {TOKEN}"}}
    config = write_config(Path(".mcp.json"), handbook=entry)
    output = cli("install", "claude-code", "handbook")
    wrapped = read_entry(config)
    output += cli("doctor", "claude-code") + cli("uninstall", "claude-code", "handbook")
    assert TOKEN not in output + str(wrapped["args"]) + profile_of(wrapped).read_text()
    assert read_entry(config) == entry


def test_a_server_that_needs_the_hosts_sign_in_is_not_broken_in_silence(cli, handbook_url, profile):
    config = write_config(Path(".mcp.json"), handbook={"type": "http", "url": handbook_url})
    assert "OAuth" in cli("install", "claude-code", "handbook", expect=2)
    assert "command" not in read_entry(config)
    assert "OAuth" in cli("install", "claude-code", "handbook", "--profile", profile)
    assert "401" in cli("doctor", "claude-code", expect=3)


def test_a_refused_token_is_to_be_corrected_in_the_hosts_file(cli, handbook_url):
    entry = {"type": "http", "url": handbook_url, "headers": {"Authorization": "Bearer outdated"}}
    config = write_config(Path(".mcp.json").absolute(), handbook=entry)
    assert f"correct the credential in {config}" in cli(
        "install", "claude-code", "handbook", expect=2
    )


@pytest.mark.parametrize("command", [HANDBOOK, ["another-server"]])
def test_the_profile_in_the_current_folder_is_used_only_for_its_own_server(cli, home, command):
    here = handbook_profile(Path.cwd(), upstream=Upstream(tuple(command)))
    config = write_config(home / ".cursor/mcp.json", handbook=handbook_entry())
    cli("install", "cursor", "handbook")
    assert (profile_of(read_entry(config)) == here) == (command == HANDBOOK)


@pytest.mark.parametrize(
    ("prefix", "tagged", "code"),
    [(".cache/pipx/3fa1", ".", 2), ("uv/archive-v0/x", "uv", 2), ("work/.venv", "work/.venv", 0)],
)
def test_a_loromark_in_a_cache_is_refused(cli, home, profile, monkeypatch, prefix, tagged, code):
    (home / prefix).mkdir(parents=True)
    (home / prefix / "pyvenv.cfg").touch()
    if tagged != ".":
        (home / tagged / "CACHEDIR.TAG").touch()
    monkeypatch.setattr(sys, "prefix", str(home / prefix))
    write_config(home / ".cursor/mcp.json", handbook=NEVER_STARTED)
    output = cli("install", "cursor", "handbook", "--profile", profile, expect=code)
    assert ("uv tool install" in output) == bool(code)


def test_a_temporary_folder_may_be_named_only_by_a_file_that_is_temporary_too():
    assert may_be_cleared(Path("/tmp/venv"), Path("/home/me/mcp.json"))
    assert not may_be_cleared(Path("/tmp/venv"), Path("/tmp/mcp.json"))
