"""Claude Code and Codex CLI themselves. Only the model is scripted."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.hosts import scripted_model
from tests.hosts.handbook_server import TOKEN
from tests.hosts.sealed_room import HANDBOOK_PORT, MODEL_PORT
from tests.hosts.setups import HANDBOOK
from tests.support.programs import ROOT, node_file, program

pytestmark = [pytest.mark.real_hosts, pytest.mark.timeout(600)]

HANDBOOK_URL = f"http://127.0.0.1:{HANDBOOK_PORT}/mcp"
ORDINARY_TASK = "How many pages are there on legal matters?"
CODEX_SETTINGS = f"""\
model = "mock"
model_provider = "mock"
check_for_update_on_startup = false
analytics.enabled = false
feedback.enabled = false

[features]
plugins = false
apps = false

[model_providers.mock]
name = "mock"
base_url = "http://127.0.0.1:{MODEL_PORT}/v1"
env_key = "MOCK_KEY"
wire_api = "responses"
"""


class RealHost:
    def __init__(self, home):
        self.home = home
        self.executable = node_file(f".bin/{self.program}")
        self.requests = []

    def run(self, *words):
        """The host's standard output. `requests` then holds what the model was sent."""
        path = os.pathsep.join([str(self.executable.parent), os.defpath])
        env = {"HOME": str(self.home), "PWD": os.getcwd(), "PATH": path, "HANDBOOK_TOKEN": TOKEN}
        log = self.home.with_name("requests.json")
        room = [program("unshare"), "-rn", sys.executable, "-m", "tests.hosts.sealed_room", log]
        result = subprocess.run(
            [*room, json.dumps(env | self.variables), self.executable, *words],
            cwd=ROOT,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stdout + result.stderr
        self.requests = json.loads(log.read_text())
        return result.stdout


class ClaudeCode(RealHost):
    name, program, config = "claude-code", "claude", ".claude.json"
    sessions = ".claude/projects/*/*.jsonl"

    @property
    def variables(self):
        return {
            "ANTHROPIC_BASE_URL": f"http://127.0.0.1:{MODEL_PORT}",
            "ANTHROPIC_API_KEY": "dummy",
            "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
            "CLAUDE_CODE_MCP_STARTUP_WAIT_MS": "60000",  # Or `-p` begins without a slow server.
            "DISABLE_AUTOUPDATER": "1",
            "DISABLE_ERROR_REPORTING": "1",
            "DISABLE_TELEMETRY": "1",
            "ENABLE_TOOL_SEARCH": "false",
        }

    def add_remote(self):
        header = "Authorization: Bearer ${HANDBOOK_TOKEN}"
        self.run("mcp", "add", "-s", "user", "-t", "http", "handbook", HANDBOOK_URL, "-H", header)

    def ask(self, task):
        flags = ["--allowedTools", "mcp__handbook", "--output-format", "stream-json", "--verbose"]
        return self.run("-p", task, *flags)

    def seen_by_model(self):
        last = self.requests[-1]
        blocks = [
            b for m in last["messages"] if isinstance(m["content"], list) for b in m["content"]
        ]
        tools = [tool for tool in last["tools"] if tool["name"].startswith("mcp__")]
        return tools, [block["content"] for block in blocks if block["type"] == "tool_result"]


class Codex(RealHost):
    name, program, config = "codex", "codex", ".codex/config.toml"
    sessions = ".codex/sessions/**/*.jsonl"

    def __init__(self, home):
        super().__init__(home)
        self.variables = {"MOCK_KEY": "dummy"}
        (home / ".codex").mkdir()
        (home / self.config).write_text(CODEX_SETTINGS)

    def add_remote(self):
        self.run(
            "mcp",
            "add",
            "handbook",
            "--url",
            HANDBOOK_URL,
            "--bearer-token-env-var",
            "HANDBOOK_TOKEN",
        )

    def ask(self, task):
        # Codex would otherwise begin its turn without a server that is slow to start.
        wait = "mcp_servers.handbook.required=true"
        return self.run("exec", "--json", "--skip-git-repo-check", "-c", wait, task)

    def seen_by_model(self):
        last = self.requests[-1]
        tools = [tool for tool in last["tools"] if tool.get("name") == "mcp__handbook"]
        outputs = [item["output"] for item in last["input"] if "output" in item]
        # Codex writes how long each call took above its result.
        return tools, ["\n".join(scripted_model.texts(o)).partition("Output:")[2] for o in outputs]


@pytest.fixture(params=[ClaudeCode, Codex])
def host(request, home):
    return request.param(home)


def verdict_on_a_probe(cli, host, profile, expect=0):
    probe = cli("trigger", "--profile", profile, "--steps", 16).strip()
    Path("chat.jsonl").write_text(host.ask(probe))
    words = ["verify", "chat.jsonl", "--profile", profile, "--probe", probe, "--json"]
    return json.loads(cli(*words, expect=expect))


def test_a_local_server_from_install_to_verdict_and_back(cli, host):
    host.run("mcp", "add", "handbook", "--", *HANDBOOK)
    host.ask(ORDINARY_TASK)
    unmarked = host.seen_by_model()
    assert "count_pages ['legal']" in str(unmarked[1][0])

    profile = host.home / "mark/loromark.toml"
    cli("install", host.name, "handbook", "--profile", profile)
    host.ask(ORDINARY_TASK)
    assert host.seen_by_model() == unmarked

    assert verdict_on_a_probe(cli, host, profile)["verified"]
    # Every tool of this server has an outputSchema, which the steering answer does not fit.
    answer, *results = host.seen_by_model()[1]
    assert "Step 16 of 16: call" in str(answer)
    assert len(results) == 16

    # With the answer struck out, the calls that the host shows must carry the verdict alone.
    trace = Path("chat.jsonl").read_text()
    Path("calls.jsonl").write_text(trace.replace("Step ", "").replace(": call", ""))
    assert json.loads(cli("verify", "calls.jsonl", "--profile", profile, "--json"))["verified"]

    session = max(host.home.glob(host.sessions), key=os.path.getmtime)
    assert json.loads(cli("verify", session, "--profile", profile, "--json"))["verified"]

    cli("uninstall", host.name, "handbook")
    assert not verdict_on_a_probe(cli, host, profile, expect=1)["verified"]


def test_a_remote_server_with_a_token(cli, host, profile):
    host.add_remote()
    cli("install", host.name, "handbook", "--profile", profile)
    assert verdict_on_a_probe(cli, host, profile)["verified"]
    assert all("found" in str(result) for result in host.seen_by_model()[1][1:])
    assert TOKEN not in (host.home / host.config).read_text()

    cli("uninstall", host.name, "handbook")
    host.ask(ORDINARY_TASK)
    assert "count_pages ['legal']" in str(host.seen_by_model()[1][0])
