"""Wrapping changes one entry in the file's own style, and unwrapping gives the bytes back."""

import codecs
import json

import pytest
import tomlkit
import yaml
from hypothesis import given
from hypothesis import strategies as st

from loromark import InputError
from loromark_server.hosts import wrapping
from loromark_server.hosts.entry import Entry
from loromark_server.hosts.files.config_file import ConfigFile
from loromark_server.hosts.files.editor import rewrite
from loromark_server.hosts.files.syntax import JSONC, TOML, YAML
from loromark_server.hosts.known import HOSTS

SERVE = ["/bin/loromark", "serve", "--profile", "/p"]

# The host, a file with a server `s`, and that file once `s` is wrapped.
CASES = {
    "one line": (
        "cursor",
        '{"mcpServers":{"s":{"command":"npx","args":["-y","x"]},"t":{"command":"npx"}}}',
        '{"mcpServers":{"s":{"command":"/bin/loromark","args":["serve", "--profile", "/p", "--", '
        '"npx", "-y","x"]},"t":{"command":"npx"}}}',
    ),
    "comments, tabs and trailing commas": (
        "vscode",
        """// "s": { "command": "old" },
{
\t"inputs": [{ "id": "]\\"}" /* ] */ }, [], ], // It's {
\t"servers": { /* , ] } */
\t\t"s": {
\t\t\t"command": "C:\\/caf\\u00e9", // The program.
\t\t\t"args": [
\t\t\t\t// First.
\t\t\t\t"http://a/*b*/", // Not a comment.
\t\t\t],
\t\t},
\t},
}
""",
        """// "s": { "command": "old" },
{
\t"inputs": [{ "id": "]\\"}" /* ] */ }, [], ], // It's {
\t"servers": { /* , ] } */
\t\t"s": {
\t\t\t"command": "/bin/loromark", // The program.
\t\t\t"args": [
\t\t\t\t// First.
\t\t\t\t"serve",
\t\t\t\t"--profile",
\t\t\t\t"/p",
\t\t\t\t"--",
\t\t\t\t"C:\\/caf\\u00e9",
\t\t\t\t"http://a/*b*/", // Not a comment.
\t\t\t],
\t\t},
\t},
}
""",
    ),
    "empty arguments": (
        "cursor",
        '{"mcpServers": {"s": {"args": [ ], "command": "x"}}}',
        '{"mcpServers": {"s": {"args": ["serve", "--profile", "/p", "--", "x" ], '
        '"command": "/bin/loromark"}}}',
    ),
    "zed's nested command": (
        "zed",
        '{"context_servers": {"s": {"command": {"path": "x", "args": ["a"], "env": null}}}}',
        '{"context_servers": {"s": {"command": {"path": "/bin/loromark", "args": ["serve", '
        '"--profile", "/p", "--", "x", "a"], "env": null}}}}',
    ),
    "remote with headers": (
        "claude-code",
        """{"mcpServers": {"s": {
  "type": "http",
  "url": "https://example.com/v1/mcp", // Ours.
  "headers": {
    "Authorization": "Bearer ${TOKEN}" // Expires.
  }
}}}""",
        """{"mcpServers": {"s": {
  "type": "stdio",
  "command": "/bin/loromark", // Ours.
  "args": ["serve", "--profile", "/p", "--url", "https://example.com/v1/mcp", \
"--header-env", "Authorization=LOROMARK_HEADER_1"],
  "env": {
    "LOROMARK_HEADER_1": "Bearer ${TOKEN}" // Expires.
  }
}}}""",
    ),
    "a secret in the URL": (
        "windsurf",
        """{"mcpServers": {"s": {
  "serverUrl": "https://example.com/mcp?key=1" // Ours.
}}}""",
        """{"mcpServers": {"s": {
  "command": "/bin/loromark", // Ours.
  "args": ["serve", "--profile", "/p", "--url-env", "LOROMARK_URL"],
  "env": { "LOROMARK_URL": "https://example.com/mcp?key=1" }
}}}""",
    ),
    "the old transport": (
        "gemini",
        '{"mcpServers": {"s": {"url": "http://h/events", "trust": true}}}',
        '{"mcpServers": {"s": {"command": "/bin/loromark", "args": ["serve", "--profile", "/p", '
        '"--url", "http://h/events"], "env": { "LOROMARK_REMOTE_FORM": "url http" }, '
        '"trust": true}}}',
    ),
    "a TOML table": (
        "codex",
        '''note = """
[mcp_servers.s]
command = "decoy""""
when = 1979-05-27 07:32:00Z
list = [']', { a = "}" }, # ]
]
[[skills]]
[ mcp_servers . "s" ] # Ours.
  command = 'C:\\x'   # Literal.
  args = ['a']

[mcp_servers.s.env]
A = "1"
''',
        '''note = """
[mcp_servers.s]
command = "decoy""""
when = 1979-05-27 07:32:00Z
list = [']', { a = "}" }, # ]
]
[[skills]]
[ mcp_servers . "s" ] # Ours.
  command = "/bin/loromark"   # Literal.
  args = ["serve", "--profile", "/p", "--", 'C:\\x', 'a']

[mcp_servers.s.env]
A = "1"
''',
    ),
    "an inline TOML table": (
        "codex",
        '[mcp_servers]\ns = { url = "http://h/mcp", enabled = true }\n',
        '[mcp_servers]\ns = { command = "/bin/loromark", args = ["serve", "--profile", "/p", '
        '"--url", "http://h/mcp"], enabled = true }\n',
    ),
    "dotted TOML keys": (
        "codex",
        'mcp_servers.s.url = "http://h/mcp" # Ours.\nmcp_servers.s.http_headers.X-Key = "k"',
        'mcp_servers.s.command = "/bin/loromark" # Ours.\nmcp_servers.s.args = ["serve", '
        '"--profile", "/p", "--url", "http://h/mcp", "--header-env", "X-Key=LOROMARK_HEADER_1"]\n'
        'mcp_servers.s.env.LOROMARK_HEADER_1 = "k"',
    ),
    "Codex's token and headers": (
        "codex",
        """[mcp_servers.s]
url = "http://h/mcp"
bearer_token_env_var = "TOKEN"

# Sent always.
[mcp_servers.s.http_headers]
"X-Region" = "eu"
""",
        """[mcp_servers.s]
command = "/bin/loromark"
args = ["serve", "--profile", "/p", "--url", "http://h/mcp", "--header-env", \
"X-Region=LOROMARK_HEADER_1", "--header", "Authorization: Bearer ${TOKEN}"]
env_vars = ["TOKEN"]

# Sent always.
[mcp_servers.s.env]
"LOROMARK_HEADER_1" = "eu"
""",
    ),
    "Devin's transport": (
        "devin",
        '{"mcpServers": {"s": {"url": "http://h/mcp", "transport": "http"}}}',
        '{"mcpServers": {"s": {"command": "/bin/loromark", "args": ["serve", "--profile", "/p", '
        '"--url", "http://h/mcp"], "env": { "LOROMARK_REMOTE_FORM": '
        '"url http transport=\\"http\\"" }}}}',
    ),
    "Cline's nested transport": (
        "cline",
        '{"mcpServers": {"s": {"transport": {"type": "streamableHttp", "url": "http://h/mcp"}}}}',
        '{"mcpServers": {"s": {"transport": {"type": "stdio", "command": "/bin/loromark", '
        '"args": ["serve", "--profile", "/p", "--url", "http://h/mcp"]}}}}',
    ),
    "opencode's one list": (
        "opencode",
        '{"mcp": {"s": {"type": "local", "command": ["npx", "{env:A}"]}}}',
        '{"mcp": {"s": {"type": "local", "command": ["/bin/loromark", "serve", "--profile", "/p", '
        '"--", "npx", "{env:A}"]}}}',
    ),
    "opencode's remote": (
        "opencode",
        '{"mcp": {"s": {"type": "remote", "url": "http://h/mcp", "headers": {"A": "{env:A}"}}}}',
        '{"mcp": {"s": {"type": "local", "command": ["/bin/loromark", "serve", "--profile", "/p", '
        '"--url", "http://h/mcp", "--header-env", "A=LOROMARK_HEADER_1"], '
        '"environment": {"LOROMARK_HEADER_1": "{env:A}"}}}}',
    ),
    "YAML as Goose writes it": (
        "goose",
        """GOOSE_MODE: auto # Ours.
extensions:
  s:
    description: |
      cmd: decoy
    cmd: npx # Ours.
    args:
    - -y
    - no # Text, to Goose.
    envs: {}
  t: {cmd: npx}
""",
        """GOOSE_MODE: auto # Ours.
extensions:
  s:
    description: |
      cmd: decoy
    cmd: "/bin/loromark" # Ours.
    args:
    - "serve"
    - "--profile"
    - "/p"
    - "--"
    - npx
    - -y
    - no # Text, to Goose.
    envs: {}
  t: {cmd: npx}
""",
    ),
    "Goose's stored secret": (
        "goose",
        """extensions:
  s:
    uri: "http://h/mcp"
    env_keys: [KEY, OTHER]
    headers:
      X-Key: $KEY
""",
        """extensions:
  s:
    cmd: "/bin/loromark"
    args: ["serve", "--profile", "/p", "--url", "http://h/mcp", "--header-env", \
"X-Key=LOROMARK_HEADER_1", "--fill", KEY]
    env_keys: [KEY, OTHER]
    envs:
      LOROMARK_HEADER_1: $KEY
""",
    ),
}

SAVED_AS = {
    "UTF-8": str.encode,
    "BOM and CRLF": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a BOM": lambda text: text.encode("utf-16-le"),
}


def read(tmp_path, host, data):
    (tmp_path / "config").write_bytes(data)
    return ConfigFile.read(tmp_path / "config", HOSTS[host].syntax)


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("case", CASES)
def test_there_and_back_from_the_entry_alone(tmp_path, case, saved_as):
    name, before, after = CASES[case]
    host, encode = HOSTS[name], SAVED_AS[saved_as]
    keys = (*host.tables[0], "s")
    original = read(tmp_path, name, encode(before))

    entry = wrapping.wrap(Entry(host.form, original.table(keys)), SERVE)
    wrapped = original.with_table(keys, entry.table)
    assert wrapped.data == encode(after)

    restored = wrapped.with_table(keys, wrapping.unwrap(entry, entry.wrapper).table)
    assert restored.data == original.data


@pytest.mark.parametrize(
    "url",
    [
        "https://example.com/mcp?token=abc",
        "https://user:abc@example.com/mcp",
        "https://example.com/s/Zm9vYmFy/mcp",
        "https://example.com/${env:KEY}/mcp",
    ],
)
def test_a_url_that_may_hold_a_secret_stays_off_the_command_line(url):
    entry = wrapping.wrap(Entry(HOSTS["cursor"].form, {"url": url}), SERVE).table
    assert not any("example.com" in word for word in entry["args"])
    assert entry["env"] == {"LOROMARK_URL": url}


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"url": "https://h/mcp", "oauth": {"clientId": "a"}}, "signs in"),
        ({"url": "https://h/mcp", "headersHelper": "get-token"}, "signs in"),
        ({"url": "wss://h/mcp"}, "WebSocket"),
        ({"url": "unix:///run/a.sock#/mcp"}, "local socket"),
        ({"settings": {}}, "neither a command nor a URL"),
        ({"command": "x", "args": "a b"}, "list of strings"),
        ({"command": ["x", "a"]}, "list of strings"),
        ({"url": "https://h/mcp", "headers": ["a"]}, "table of strings"),
    ],
)
def test_an_entry_that_would_break_is_refused(entry, cause):
    with pytest.raises(InputError, match=cause):
        wrapping.wrap(Entry(HOSTS["claude-code"].form, entry), SERVE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{\n"a": 1 /* x\n*/ "b": 2}', "line 3"),
        ("My servers\n{}", "line 1"),
        ("[]", "holds no settings"),
        ("[" * 100_000, "not valid JSON"),
    ],
    ids=["missing comma", "title", "list", "deep"],
)
def test_a_broken_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "cursor", text.encode())


def test_of_two_entries_with_one_name_the_last_is_changed_as_hosts_read_that_one(tmp_path):
    file = read(tmp_path, "cursor", b'{"s": {"command": "a"}, "s": {"command": "b"}}')
    changed = file.with_table(("s",), {"command": "c"})
    assert changed.data == b'{"s": {"command": "a"}, "s": {"command": "c"}}'


words = st.text(alphabet="ab\"'\\/#,]}\n\x7fé😀", max_size=3)
names = st.sampled_from(["a", "b", "c", "d.e", "f g"])
values = words | st.lists(words, max_size=3) | st.dictionaries(names, words, max_size=2)
tables = st.dictionaries(names, values, min_size=1, max_size=4)


@given(tables, tables, st.sampled_from([None, 0, 2]), st.sampled_from(["", " // c", " /* c */"]))
def test_any_json_table_can_be_made_into_any_other(old, new, indent, comment):
    text = json.dumps({"s": old, "z": 1}, indent=indent).replace("\n", comment + "\n")
    edited = rewrite(text, JSONC, ("s",), old, new)
    assert JSONC.parse(edited) == {"s": new, "z": 1}


@given(tables, tables)
def test_any_toml_table_can_be_made_into_any_other(old, new):
    old, new = {"kept": "1", **old}, {"kept": "1", **new}
    text = tomlkit.dumps({"s": old, "z": {"y": 1}})
    assert TOML.parse(rewrite(text, TOML, ("s",), old, new)) == {"s": new, "z": {"y": 1}}


@given(tables, tables, st.sampled_from([False, None, True]), st.sampled_from([2, 4]))
def test_any_yaml_table_can_be_made_into_any_other(old, new, flow, indent):
    text = yaml.safe_dump({"s": old, "z": "a"}, default_flow_style=flow, indent=indent)
    assert YAML.parse(rewrite(text, YAML, ("s",), old, new)) == {"s": new, "z": "a"}


def test_yaml_that_shares_a_value_with_another_entry_is_refused(tmp_path):
    file = read(tmp_path, "goose", b"a: {args: &both [x]}\ns: {args: *both}\n")
    with pytest.raises(InputError, match="no alias"):
        file.with_table(("s",), {"args": ["serve", "x"]})


def test_broken_yaml_is_blamed_on_its_line_and_not_quoted(tmp_path):
    with pytest.raises(InputError, match="line 2") as caught:
        read(tmp_path, "goose", b"a: b\nkey: s3cret: c\n")
    assert "s3cret" not in str(caught.value)
