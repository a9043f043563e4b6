"""What real frameworks write about a run gives that run's calls. Only the model is scripted."""

import pytest

from loromark_verifier.traces import read_trace
from tests.verifier.traces import dumps

FRAMEWORKS = ["langchain", "pydantic_ai", "openai_agents", "smolagents", "model_sdks", "a2a"]


def calls_in(text):
    return [tuple(call) for call in read_trace(text).calls if call.tool != "final_answer"]


def last_words(text):
    said = (
        p.text for p in read_trace(text, texts=True).passages if p.role in ("assistant", "output")
    )
    return any("Done." in each for each in said)


@pytest.mark.anyio
@pytest.mark.parametrize("framework", FRAMEWORKS)
async def test_every_dump_of_a_run_gives_its_calls(framework):
    written = await getattr(dumps, framework)()
    read = {way: calls_in(text) for way, text in written.items()}
    assert read == dict.fromkeys(written, dumps.SCRIPT)
    # Wherever a dump holds the last words, they are the assistant's.
    unheard = [way for way, text in written.items() if "Done." in text and not last_words(text)]
    assert unheard == ["str"] * (framework == "langchain")  # That form leaves out the roles.
