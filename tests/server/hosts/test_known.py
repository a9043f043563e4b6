"""Each host's files are found by that host's own rules, and what it would trip on is named."""

import codecs
import json
import socket
import subprocess
from pathlib import Path

import pytest
import tomlkit
import yaml

from loromark_server.hosts import servers
from loromark_server.hosts.entry import Entry
from loromark_server.hosts.files.syntax import TOML, YAML
from loromark_server.hosts.host import Folders
from loromark_server.hosts.known import HOSTS
from loromark_server.hosts.launch import launch_of
from loromark_server.hosts.servers import Selection
from tests.server.hosts.handbook_server import TOKEN
from tests.server.hosts.setups import HANDBOOK, checks, handbook_entry, write_config

EVERY_HOST = sorted({host.name for host in HOSTS.values()})


@pytest.fixture
def refusing_port():
    with socket.socket() as never_listening:
        never_listening.bind(("127.0.0.1", 0))
        yield never_listening.getsockname()[1]


def write_entry(name, path, entry=None):
    """A file of this host's with the server `handbook`."""
    host = HOSTS[name]
    content = {"handbook": entry or Entry(host.form, {}).command_fields(HANDBOOK)}
    for key in reversed(host.tables[0]):
        content = {key: content}
    dump = {TOML: tomlkit.dumps, YAML: yaml.safe_dump}.get(host.syntax, json.dumps)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dump(content))
    return path


def own_file(name):
    return next(iter(HOSTS[name].user_files(Folders())))


def in_use(name):
    return servers.find(Selection(HOSTS[name], "handbook")).servers[0]


def listed_by(server):
    """What the entry answers when it is started as its host would."""
    start = launch_of(server, server.entry)
    request = '{"jsonrpc": "2.0", "id": 1, "method": "tools/list"}\n'
    options = {"env": start.env, "input": request, "text": True, "capture_output": True}
    return subprocess.run(start.upstream.command, **options).stdout


@pytest.mark.parametrize("name", EVERY_HOST)
def test_each_host_is_found_at_its_place_and_gets_its_file_back(cli, profile, name):
    assert "--config" in cli("install", name, expect=2)
    config = write_entry(name, own_file(name))
    original = config.read_bytes()
    assert f"To wrap one: loromark install {name} handbook\n" in cli("install", name)
    assert "did you mean handbook?" in cli("install", name, "handbok", expect=2)
    assert "warning" not in cli("install", name, "handbook", "--profile", profile)
    assert in_use(name).entry.wrapper.upstream == HANDBOOK
    cli("uninstall", name, "handbook")
    assert config.read_bytes() == original


@pytest.mark.parametrize(
    ("name", "platform", "place"),
    [
        ("claude-desktop", "darwin", "Library/Application Support/Claude"),
        ("claude-desktop", "linux", "xdg/Claude"),
        ("claude-desktop", "win32", "Local/Packages/Claude_pzs8/LocalCache/Roaming/Claude"),
        ("vscode", "darwin", "Library/Application Support/Code/User"),
        ("vscode", "win32", "AppData/Roaming/Code/User"),
        ("zed", "darwin", ".config/zed"),
        ("zed", "linux", "xdg/zed"),
        ("zed", "win32", "AppData/Roaming/Zed"),
        ("devin", "win32", "AppData/Roaming/devin"),
        ("cline", "win32", ".cline/data/settings"),
        ("opencode", "win32", "xdg/opencode"),
        ("goose", "darwin", "xdg/goose"),
        ("goose", "win32", "AppData/Roaming/Block/goose/config"),
    ],
)
def test_places_on_other_systems(home, name, platform, place):
    (home / "Local/Packages/Claude_pzs8/LocalCache/Roaming").mkdir(parents=True)
    at = Folders(platform, {"LOCALAPPDATA": f"{home}/Local", "XDG_CONFIG_HOME": f"{home}/xdg"})
    assert next(iter(HOSTS[name].user_files(at))).parent == home / place


@pytest.mark.parametrize(
    ("name", "variable", "below"),
    [
        ("claude-code", "CLAUDE_CONFIG_DIR", ".claude.json"),
        ("codex", "CODEX_HOME", "config.toml"),
        ("gemini", "GEMINI_CLI_HOME", ".gemini/settings.json"),
        ("gemini", "GEMINI_CLI_SYSTEM_SETTINGS_PATH", ""),
        ("vscode", "VSCODE_PORTABLE", "user-data/User/mcp.json"),
        ("cline", "CLINE_DIR", "data/settings/cline_mcp_settings.json"),
        ("cline", "CLINE_DATA_DIR", "settings/cline_mcp_settings.json"),
        ("cline", "CLINE_MCP_SETTINGS_PATH", ""),
        ("opencode", "OPENCODE_CONFIG", ""),
        ("opencode", "OPENCODE_CONFIG_DIR", "opencode.json"),
        ("goose", "GOOSE_PATH_ROOT", "config/config.yaml"),
    ],
)
@pytest.mark.parametrize("folder", [".", ".."])
def test_a_variable_moves_the_file(home, monkeypatch, name, variable, below, folder):
    write_entry(name, own_file(name))
    moved = write_entry(name, home / "moved" / below)
    monkeypatch.setenv(variable, str(home / "moved"))
    monkeypatch.chdir(folder)
    assert in_use(name).file.path == moved


def test_copilots_home_is_followed(home, monkeypatch):
    write_entry("vscode", home / ".copilot/mcp-config.json")
    moved = write_entry("vscode", home / "moved/mcp-config.json")
    monkeypatch.setenv("COPILOT_HOME", str(moved.parent))
    assert servers.find(Selection(HOSTS["vscode"])).paths == [moved]


@pytest.mark.parametrize(
    ("name", "repository", "takes_the_parents"),
    [
        ("gemini", ".", False),
        ("cursor", None, True),
        ("devin", ".", True),
        ("codex", ".", True),
        ("codex", None, False),
        ("opencode", None, True),
        ("opencode", "package", False),
    ],
)
def test_how_far_up_a_projects_file_counts(home, monkeypatch, name, repository, takes_the_parents):
    own = write_entry(name, own_file(name))
    parents = write_entry(name, Path(HOSTS[name].project_files[-1]).absolute())
    Path("package").mkdir()
    if repository:
        Path(repository, ".git").mkdir()
    monkeypatch.chdir("package")
    assert in_use(name).file.path == (parents if takes_the_parents else own)


def test_devins_file_comes_before_windsurfs(home):
    write_entry("windsurf", home / ".codeium/windsurf/mcp_config.json")
    newer = write_entry("windsurf", Folders().config / "devin/mcp_config.json")
    assert in_use("windsurf").file.path == newer


def test_an_entry_that_only_switches_another_on_is_not_the_one_to_wrap(home):
    own = write_entry("opencode", own_file("opencode"))
    write_entry("opencode", Path("opencode.json"), {"enabled": True})
    assert in_use("opencode").file.path == own


@pytest.mark.parametrize("name", ["codex", "cursor", "gemini", "cline"])
def test_a_remote_entry_keeps_the_proxy_that_its_host_would_not_hand_on(
    cli, profile, monkeypatch, handbook_over_http, refusing_port, name
):
    # The handbook plays the proxy as well. The URL is loopback, but not one that is exempt.
    url = f"http://127.1:{refusing_port}/mcp?key={TOKEN}"
    config = write_entry(name, own_file(name), {"url": url})
    original = config.read_bytes()
    monkeypatch.setenv("HTTP_PROXY", f"http://me:s3cret@127.0.0.1:{handbook_over_http.server_port}")
    cli("install", name, "handbook", "--profile", profile)
    assert "find_pages" in listed_by(in_use(name))
    assert handbook_over_http.paths[-1] == url
    assert "s3cret" not in config.read_text()
    cli("uninstall", name, "handbook")
    assert config.read_bytes() == original


def test_a_variable_that_is_set_later_is_missed_by_doctor_and_added_by_install(
    cli, profile, monkeypatch, handbook_url
):
    write_entry("gemini", own_file("gemini"), {"url": f"{handbook_url}?key={TOKEN}"})
    cli("install", "gemini", "handbook", "--profile", profile)
    monkeypatch.setenv("SSL_CERT_DIR", str(profile.parent))
    assert "would not hand SSL_CERT_DIR to loromark" in cli("doctor")
    assert "would not hand" not in cli("install", "gemini", "handbook")
    assert in_use("gemini").entry.env["LOROMARK_HOST_SSL_CERT_DIR"] == "${SSL_CERT_DIR}"


def test_a_secret_that_goose_stores_still_reaches_the_header(cli, monkeypatch, handbook_url):
    entry = {"type": "streamable_http", "uri": handbook_url, "env_keys": ["API_KEY"]}
    write_entry(
        "goose", own_file("goose"), entry | {"headers": {"Authorization": "Bearer $API_KEY"}}
    )
    monkeypatch.setenv("API_KEY", TOKEN)
    assert TOKEN not in cli("install", "goose", "handbook", "--check")


ENTRY = '{"command": "x"}'


@pytest.mark.parametrize(
    ("name", "data", "warning"),
    [
        ("claude-desktop", codecs.BOM_UTF8 + b'{"mcpServers": {"a": %b}}', "a byte-order mark"),
        ("vscode", codecs.BOM_UTF8 + b'{"servers": {"a": %b,}} // Fine.', None),
        ("gemini", b'{"mcpServers": {"a": %b,}} // Fine.', "has trailing commas"),
        ("cline", b'{"mcpServers": {"a": %b}} // Not fine.', "has comments"),
        ("cursor", b'{"mcpServers": {"a": {},\n"a": %b}}', "a is repeated, in lines 1 and 2"),
        ("cursor", b'{"mcpServers": {},\n"mcpServers": {"a": %b}}', "mcpServers is repeated"),
        ("goose", b"extensions:\n  b: %b\n  b: {}\n  a: {cmd: x}", "may refuse the file"),
        ("goose", b"extensions:\n  b: %b\n  a: {cmd: x, enabled: false}", "a is switched off"),
    ],
)
def test_what_the_host_would_trip_on_is_warned_of(cli, home, profile, name, data, warning):
    (home / "config").write_bytes(data % ENTRY.encode())
    output = cli("install", name, "a", "--config", home / "config", "--profile", profile)
    assert output.count("warning:") == bool(warning)
    assert (warning or "") in output


def test_doctor_warns_of_utf16_and_of_an_entry_that_hides_the_wrapped_one(cli, home, profile):
    config = write_config(own_file("cursor"), handbook=handbook_entry())
    config.write_bytes(config.read_text().encode("utf-16"))
    cli("install", "cursor", "handbook", "--profile", profile)
    write_config(Path(".cursor/mcp.json"), handbook=handbook_entry())
    output = cli("doctor", "cursor", "handbook")
    assert checks(output, "warn") == ["host", "host"]
    assert "expects UTF-8" in output
    assert "which is not wrapped" in output
