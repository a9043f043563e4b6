"""What real frameworks write about a run gives that run's calls. Only the model is scripted."""

import pytest

from loromark_verifier.traces import read_trace
from tests.traces import dumps

FRAMEWORKS = ["langchain", "pydantic_ai", "openai_agents", "smolagents", "model_sdks", "a2a"]


def calls_in(text):
    return [tuple(call) for call in read_trace(text).calls if call.tool != "final_answer"]


@pytest.mark.anyio
@pytest.mark.parametrize("framework", FRAMEWORKS)
async def test_every_dump_of_a_run_gives_its_calls(framework):
    written = await getattr(dumps, framework)()
    read = {way: calls_in(text) for way, text in written.items()}
    assert read == dict.fromkeys(written, dumps.SCRIPT)
