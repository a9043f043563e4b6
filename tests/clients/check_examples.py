"""Follows examples/clients/README.md with each framework. Only the model is scripted.

`.ci/frameworks` makes the environments and runs this. Its name keeps `pytest` from collecting it.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.clients.model_server import ModelServer
from tests.support.programs import ROOT, loromark

EXAMPLES = ROOT / "examples" / "clients"
FRAMEWORKS = sorted(path.name.removesuffix("_mcp.py") for path in EXAMPLES.glob("*.py"))
QUIET = {
    "OTEL_SDK_DISABLED": "true",
    "CREWAI_DISABLE_TELEMETRY": "true",
    "CREWAI_DISABLE_VERSION_CHECK": "true",
    "CREWAI_TRACING_ENABLED": "false",
    "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC": "1",
    "DISABLE_TELEMETRY": "1",
}


class Owner:
    """A home of their own, in which they have marked the shop."""

    def __init__(self, folder):
        self.folder = folder
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"
        self.env = {"HOME": str(folder), "PATH": path, "LANG": "C.UTF-8"}
        made = self.run("init", "--", sys.executable, ROOT / "examples" / "scaffold" / "shop.py")
        assert made.returncode == 0, made.stderr

    def run(self, *words):
        return loromark(*words, cwd=self.folder, env=self.env)

    def question(self):
        return self.run("trigger", "--carrier", "question").stdout.strip()

    def verdict(self, question, answer):
        (self.folder / "answer.txt").write_text(answer)
        judged = self.run("verify", "answer.txt", "--probe", question, "--json")
        assert judged.returncode in (0, 1), judged.stderr
        return json.loads(judged.stdout)


@pytest.fixture(scope="module")
def owner(tmp_path_factory):
    return Owner(tmp_path_factory.mktemp("owner"))


def ask(framework, owner, question):
    python = ROOT / ".ci" / "envs" / framework / "bin" / "python"
    with ModelServer() as model:
        settings = {
            "MODEL": "scripted",
            "OPENAI_BASE_URL": f"{model.origin}/v1",
            "ANTHROPIC_BASE_URL": model.origin,
            "NO_PROXY": "127.0.0.1",
            **dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY"), model.origin),
            **dict.fromkeys(("OPENAI_API_KEY", "ANTHROPIC_API_KEY"), "dummy"),
        }
        result = subprocess.run(
            [python, EXAMPLES / f"{framework}_mcp.py", question],
            cwd=owner.folder,
            env=owner.env | QUIET | settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        model.shutdown()
    assert result.returncode == 0, result.stderr
    assert model.refused == []
    return result.stdout


@pytest.mark.parametrize("framework", FRAMEWORKS)
def test_the_final_text_verifies(owner, framework):
    question = owner.question()
    answer = ask(framework, owner, question)
    verdict = owner.verdict(question, answer)
    assert (verdict["verified"], verdict["reading"]) == (True, "text"), answer


def test_another_owners_question_gets_the_shops_own_answer(owner, tmp_path):
    other = Owner(tmp_path)
    question = other.question()
    answer = ask("strands", owner, question)
    assert "There is no such order" in answer
    assert not other.verdict(question, answer)["verified"]
