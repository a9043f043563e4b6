"""What each hook does with a question, on each real framework. Only the model is scripted."""

import asyncio
import json

import pytest

import loromark
from examples.scaffold import LOOKUPS
from examples.scaffold.shop import TOOLS
from loromark import Lookup
from loromark_verifier import verify
from tests.server.hooks import harnesses, model_server
from tests.server.hooks.shop import recorded_tools, route_of, shop_mark


def test_the_final_text_verifies_and_the_real_tool_never_sees_the_token(build, tmp_path):
    mark = loromark.create([], "(c) Acme", lookups=LOOKUPS, profile=tmp_path / "loromark.toml")
    probe, executed = mark.trigger(), []
    outcome = build(mark.path, recorded_tools(executed)).run(probe.text)

    assert (outcome.calls, executed) == ([tuple(probe.call)], [])
    assert verify(mark, [(probe, outcome.answer)]).verified
    [sighting] = (tmp_path / "loromark-sightings.jsonl").read_text().splitlines()
    assert json.loads(sighting)["probe"] == probe.token

    unmarked = build(None).run(probe.text)
    assert unmarked.calls == outcome.calls
    assert not verify(mark, [(probe, unmarked.answer)]).verified


def test_the_route_follows_the_look_up_in_a_stream(build, mark):
    """The scripted model cannot look up a token of words, so all of this is the hook's doing."""
    probe, executed = mark.trigger(spelling="words", steps=8), []
    outcome = asyncio.run(build(mark, recorded_tools(executed)).stream(probe.text))

    assert outcome.calls == [tuple(probe.call), *route_of(mark, probe)]
    assert executed == route_of(mark, probe)
    assert all(events[:9] == outcome.ids[:9] for events in outcome.streamed)
    assert mark.receipt(probe).words[0] in outcome.dump.lower()


@pytest.mark.parametrize(("tool", "argument"), [("order_status", "order"), ("note", "text")])
def test_of_the_models_own_calls_only_a_lookup_is_answered(
    build, mark, monkeypatch, tool, argument
):
    probe, executed, noted = mark.trigger(carrier="question"), [], []

    def note(text: str) -> str:
        """Keep a note.

        Args:
            text: The note.
        """
        noted.append(text)
        return "Kept."

    own = [(tool, {argument: probe.token.lower()})]
    monkeypatch.setattr(model_server, "next_call", lambda *_: own.pop() if own else None)
    outcome = build(mark, [*recorded_tools(executed), note]).run(probe.text)

    assert (len(outcome.calls), executed) == (2, [])
    assert noted == ([probe.token.lower()] if tool == "note" else [])
    shown = outcome.answer.count(mark.record(probe, "order_status").text)
    assert shown == (1 if tool == "note" else 2)


def test_a_graph_whose_tool_node_lacks_the_hook_is_told_so(model, mark, caplog, monkeypatch):
    pytest.importorskip("langchain")
    from loromark_server.hooks.langchain import HookMiddleware

    text = mark.trigger(carrier="question").text
    harnesses.LangGraph(model.url, TOOLS, mark).run(text)
    assert caplog.text == ""
    for name in ("wrap_tool_call", "awrap_tool_call"):
        monkeypatch.setattr(HookMiddleware, name, None)
    harnesses.LangGraph(model.url, TOOLS, mark).run(text)
    assert "Give the ToolNode wrap_tool_call" in caplog.text


def test_a_tools_output_type_does_not_refuse_the_record(model):
    agents = pytest.importorskip("agents")
    from pydantic import BaseModel

    from loromark_server.hooks.openai_agents import HookedProvider

    class Parcel(BaseModel):
        grams: int

    def parcel(number: str) -> Parcel:
        raise KeyError(number)

    mark = shop_mark(0, lookups=[Lookup("parcel", "number", "identifier")])
    probe, tool = mark.trigger(), agents.function_tool(parcel, output_type=Parcel)
    config = agents.RunConfig(model_provider=HookedProvider(mark))
    agent = agents.Agent("Shop", model=harnesses.MODEL, tools=[tool])
    result = agents.Runner.run_sync(agent, probe.text, run_config=config)

    assert verify(mark, [(probe, result.final_output)]).verified
    assert tool.output_json_schema is not None
