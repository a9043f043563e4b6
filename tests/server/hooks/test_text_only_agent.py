"""The agent of the real-model benchmark, in its own process. Here its model is scripted."""

import json
import subprocess
import sys

import pytest

from tests.server.hooks.shop import wrapped_server
from tests.support.programs import ROOT, loromark


def test_probe_verifies_it_from_its_final_text_with_one_question(model, mark, tmp_path):
    pytest.importorskip("openai")
    server = wrapped_server(mark, tmp_path)
    command = [sys.executable, ROOT / "examples/real_model/agent.py", "--model-url", model.url]
    command += ["--port", "0", "--", server["command"], *server["args"]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as agent:
        try:
            target = ["--openai", agent.stdout.readline().strip(), "--model", "assistant"]
            run = loromark("probe", *target, "--json", cwd=tmp_path)
        finally:
            agent.terminate()

    verdict = json.loads(run.stdout)
    assert (verdict["verified"], verdict["reading"]) == (True, "text")
    assert verdict["probes"][0]["total_bits"] >= verdict["threshold"]
