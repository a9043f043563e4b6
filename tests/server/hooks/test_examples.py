"""Runs every example. Most share this process, because a framework takes seconds to import."""

import contextlib
import io
import runpy
import subprocess
import sys

import pytest

from tests.support.programs import ROOT

EXAMPLES = ROOT / "examples"
# For each file: a module that it needs, and how its framework names an OpenAI model.
NEEDS = {
    "hand_written_loop.py": ("openai", ""),
    "langchain_hook.py": ("langchain_openai", "openai:"),
    "langchain_mcp.py": ("fastmcp", "openai:"),
    "langgraph_hook.py": ("langchain_openai", "openai:"),
    "openai_agents_hook.py": ("agents", ""),
    "openai_agents_listing.py": ("agents", ""),
    "openai_agents_mcp.py": ("agents", ""),
    "pydantic_ai_hook.py": ("pydantic_ai", "openai-chat:"),
    "pydantic_ai_mcp.py": ("pydantic_ai.mcp", "openai-chat:"),
    "smolagents_hook.py": ("smolagents", ""),
    "smolagents_mcp.py": ("mcpadapt", ""),
}
FILES = [
    pytest.param(name, marks=[pytest.mark.mcp1] if name == "smolagents_mcp.py" else [])
    for name in NEEDS
]
REPORT = "Followed: 4 of the route's 4 steps\nVerdict: verified"


@pytest.fixture
def run(monkeypatch):
    def run(name, *arguments):
        pytest.importorskip(NEEDS[name][0], exc_type=ImportError)
        monkeypatch.syspath_prepend(EXAMPLES)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        # Not pytest's capture: mcp keeps the standard error that it finds when first imported.
        with contextlib.redirect_stdout(io.StringIO()) as output:
            runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return output.getvalue()

    return run


def test_every_example_is_run_and_listed():
    assert {path.name for path in EXAMPLES.glob("*.py")} == set(NEEDS)
    readme = (EXAMPLES / "README.md").read_text()
    assert [name for name in NEEDS if name not in readme] == []


@pytest.mark.parametrize("name", FILES)
def test_an_example_verifies_with_its_scripted_model(run, model, name):
    assert f"Model: scripted\n{REPORT}" in run(name)
    assert model.requests == []


@pytest.mark.parametrize("name", [name for name in NEEDS if name.endswith(("hook.py", "loop.py"))])
def test_an_example_uses_the_model_that_is_named(run, model, name):
    named = NEEDS[name][1] + "gpt-named"
    assert f"Model: {named}\n{REPORT}" in run(name, named)
    assert b'"gpt-named"' in model.requests[0]


@pytest.mark.usefixtures("seeded_runs")
def test_a_model_that_does_not_follow_is_reported_so(run, model):
    """The loopback model wants its look-up tool, and gives up when the listing lacks it."""
    output = run("openai_agents_listing.py", "gpt-named")
    assert "Verdict: not verified" in output
    assert "Followed: 4" not in output


def test_an_example_runs_as_a_program_and_leaves_nothing_behind(tmp_path):
    command = [sys.executable, EXAMPLES / "hand_written_loop.py"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert REPORT in result.stdout
    assert list(tmp_path.iterdir()) == []
