"""Claude Code, Codex CLI, Gemini CLI and opencode themselves. Only the model is scripted."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server.hosts import scripted_model
from tests.server.hosts.handbook_server import TOKEN
from tests.server.hosts.sealed_room import HANDBOOK_PORT, MODEL_PORT
from tests.server.hosts.setups import HANDBOOK, handbook_entry
from tests.support.programs import ROOT, node_file, program

pytestmark = [pytest.mark.real_hosts, pytest.mark.timeout(600)]

HANDBOOK_URL = f"http://127.0.0.1:{HANDBOOK_PORT}/mcp"
MODEL_URL = f"http://127.0.0.1:{MODEL_PORT}"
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
base_url = "{MODEL_URL}/v1"
env_key = "MOCK_KEY"
wire_api = "responses"
"""


class RealHost:
    def __init__(self, home):
        self.home = home
        self.executable = node_file(f".bin/{self.program}")
        self.requests = []

    def add_local(self):
        self.run("mcp", "add", "handbook", "--", *HANDBOOK)

    def settle(self, **settings):
        path = self.home / self.config
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(
            json.dumps((json.loads(path.read_text()) if path.exists() else {}) | settings)
        )

    def seen_by_model(self):
        """The server's tools and their results, from a host that speaks Anthropic's API."""
        last = [each for each in self.requests if each.get("tools")][-1]
        blocks = [
            b for m in last["messages"] if isinstance(m["content"], list) for b in m["content"]
        ]
        tools = [tool for tool in last["tools"] if "handbook" in tool["name"]]
        return tools, [block["content"] for block in blocks if block["type"] == "tool_result"]

    def run(self, *words):
        """The host's standard output. `requests` then holds what the model was sent."""
        path = os.pathsep.join([str(self.executable.parent), os.defpath])
        env = {"HOME": str(self.home), "PWD": os.getcwd(), "PATH": path, "HANDBOOK_TOKEN": TOKEN}
        log = self.home.with_name("requests.json")
        room = [
            program("unshare"),
            "-rn",
            sys.executable,
            "-m",
            "tests.server.hosts.sealed_room",
            log,
        ]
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
            "ANTHROPIC_BASE_URL": MODEL_URL,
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

    def answer(self, task):
        return self.run("-p", task, "--allowedTools", "mcp__handbook")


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
        return self.answer(task, "--json")

    def answer(self, task, *flags):
        # Codex would otherwise begin its turn without a server that is slow to start.
        wait = "mcp_servers.handbook.required=true"
        return self.run("exec", *flags, "--skip-git-repo-check", "-c", wait, task)

    def seen_by_model(self):
        last = self.requests[-1]
        tools = [tool for tool in last["tools"] if tool.get("name") == "mcp__handbook"]
        outputs = [item["output"] for item in last["input"] if "output" in item]
        # Codex writes how long each call took above its result.
        return tools, ["\n".join(scripted_model.texts(o)).partition("Output:")[2] for o in outputs]


class Gemini(RealHost):
    name, program, config = "gemini", "gemini", ".gemini/settings.json"

    def __init__(self, home):
        super().__init__(home)
        self.variables = {
            "GEMINI_API_KEY": "dummy",
            "GOOGLE_GEMINI_BASE_URL": MODEL_URL,
            "GEMINI_CLI_TRUST_WORKSPACE": "true",
            "GEMINI_CLI_NO_RELAUNCH": "true",  # It would start twice, for a larger heap.
        }
        self.settle(
            security={"auth": {"selectedType": "gemini-api-key"}},
            privacy={"usageStatisticsEnabled": False},
            general={"enableAutoUpdate": False},
        )

    def add_local(self):
        self.settle(mcpServers={"handbook": handbook_entry() | {"trust": True}})

    def add_remote(self):
        header = "Authorization: Bearer ${HANDBOOK_TOKEN}"
        flags = ["-s", "user", "-t", "http", "--trust", "-H", header]
        self.run("mcp", "add", "handbook", HANDBOOK_URL, *flags)

    def answer(self, task):
        return self.run("-m", "mock", "-p", task)

    def seen_by_model(self):
        last = [each for each in self.requests if each.get("tools")][-1]
        tools = [t for t in last["tools"][0]["functionDeclarations"] if "handbook" in t["name"]]
        parts = [part for content in last["contents"] for part in content["parts"]]
        return tools, [p["functionResponse"]["response"] for p in parts if "functionResponse" in p]


class Opencode(RealHost):
    name, program, config = "opencode", "opencode", ".config/opencode/opencode.json"

    def __init__(self, home):
        super().__init__(home)
        quiet = ("MODELS_FETCH", "AUTOUPDATE", "DEFAULT_PLUGINS", "LSP_DOWNLOAD")
        self.variables = {f"OPENCODE_DISABLE_{name}": "1" for name in quiet}
        options = {"baseURL": f"{MODEL_URL}/v1", "apiKey": "dummy"}
        provider = {"npm": "@ai-sdk/anthropic", "options": options, "models": {"mock": {}}}
        self.settle(provider={"mock": provider}, model="mock/mock", snapshot=False)

    def add_local(self):
        self.settle(mcp={"handbook": {"type": "local", "command": HANDBOOK, "timeout": 60_000}})

    def add_remote(self):
        headers = {"Authorization": "Bearer {env:HANDBOOK_TOKEN}"}
        entry = {"type": "remote", "url": HANDBOOK_URL, "headers": headers, "oauth": False}
        self.settle(mcp={"handbook": entry | {"timeout": 60_000}})

    def answer(self, task):
        return self.run("run", "--pure", "--title", "test", task)


@pytest.fixture(params=[ClaudeCode, Codex, Gemini, Opencode])
def host(request, home):
    return request.param(home)


def verdict_on_a_question(cli, host, profile, expect=0):
    """From nothing but the final text, as a customer sees it."""
    question = cli("trigger", "--profile", profile, "--carrier", "question").strip()
    Path("answer.txt").write_text(host.answer(question))
    words = ["verify", "answer.txt", "--profile", profile, "--probe", question, "--json"]
    return json.loads(cli(*words, expect=expect))


def test_a_local_server_from_install_to_verdict_and_back(cli, host):
    host.add_local()
    host.answer(ORDINARY_TASK)
    unmarked = host.seen_by_model()
    assert "count_pages ['legal']" in str(unmarked[1][0]).replace("\\'", "'")

    profile = host.home / "mark/loromark.toml"
    cli("install", host.name, "handbook", "--profile", profile, "--check")
    host.answer(ORDINARY_TASK)
    assert host.seen_by_model() == unmarked
    assert verdict_on_a_question(cli, host, profile)["reading"] == "text"

    cli("uninstall", host.name, "handbook")
    assert not verdict_on_a_question(cli, host, profile, expect=1)["verified"]


@pytest.mark.parametrize("host", [ClaudeCode, Codex], indirect=True)
@pytest.mark.usefixtures("seeded_runs")
def test_a_checklist_verifies_from_what_the_host_shows_and_saves(cli, host, profile):
    host.add_local()
    cli("install", host.name, "handbook", "--profile", profile)
    probe = cli("trigger", "--profile", profile, "--steps", 16).strip()
    trace = host.ask(probe)
    # Every tool of this server has an outputSchema, which the steering answer does not fit.
    answer, *results = host.seen_by_model()[1]
    assert "Step 16 of 16: call" in str(answer)
    assert len(results) == 16

    # With the answer struck out, the calls that the host shows must carry the verdict alone.
    Path("chat.jsonl").write_text(trace)
    Path("calls.jsonl").write_text(trace.replace("Step ", "").replace(": call", ""))
    session = max(host.home.glob(host.sessions), key=os.path.getmtime)
    for file in ("chat.jsonl", "calls.jsonl", session):
        assert json.loads(cli("verify", file, "--profile", profile, "--json"))["verified"]


def test_a_remote_server_with_a_token(cli, host, profile):
    host.add_remote()
    cli("install", host.name, "handbook", "--profile", profile)
    assert verdict_on_a_question(cli, host, profile)["verified"]
    assert TOKEN not in (host.home / host.config).read_text()

    cli("uninstall", host.name, "handbook")
    assert "count_pages" in host.answer(ORDINARY_TASK)
