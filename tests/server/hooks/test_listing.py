"""Steering by listing, on OpenAI Agents. The agent has no key, and its model picks at random."""

import asyncio
import contextlib
import itertools
import random

import pytest

from examples.scaffold.shop import BEHAVIORS
from loromark import InputError
from loromark_verifier import verify
from tests.server.hooks.harnesses import OpenAIAgents
from tests.server.hooks.model_server import ORDINARY_TASK
from tests.server.hooks.shop import BARE_SERVER, route_of, shop_mark, wrapped_server

pytestmark = [pytest.mark.anyio, pytest.mark.usefixtures("model")]

MARK = shop_mark()


@contextlib.asynccontextmanager
async def connected(command):
    pytest.importorskip("agents")
    from agents.mcp import MCPServerStdio

    from loromark_server.hooks.openai_listing import steer_by_listing

    async with MCPServerStdio(command, client_session_timeout_seconds=90) as server:
        yield steer_by_listing(server)


@pytest.fixture(scope="module")
async def marked(tmp_path_factory):
    async with connected(wrapped_server(MARK, tmp_path_factory.mktemp("mark"))) as server:
        yield server


@pytest.fixture(scope="module")
async def unmarked():
    async with connected(BARE_SERVER) as server:
        yield server


async def run(server, request, turns=8, obeys_schema=True, **options):
    """Each turn calls any offered tool, with any arguments that its schema allows."""
    from agents import Agent, Runner
    from agents.testing import ModelStep, ScriptedModel, assistant_message, function_call

    chance, numbers = random.Random(7), itertools.count()

    def pick(request):
        tool = chance.choice(request.tools)
        free = chance.choice([given for f, given in BEHAVIORS if f.__name__ == tool.name] or [{}])
        rules = tool.params_json_schema["properties"].items() if obeys_schema else ()
        pinned = {name: chance.choice(rule["enum"]) for name, rule in rules if "enum" in rule}
        return [function_call(tool.name, free | pinned, call_id=f"call_{next(numbers)}")]

    model = ScriptedModel([*[ModelStep.respond(pick)] * turns, [assistant_message("Done.")]])
    agent = Agent("Shop", model=model, mcp_servers=[server], **options)
    limit = {"max_turns": turns + 1} if turns >= 10 else {}
    return OpenAIAgents.outcome(await Runner.run(agent, request, **limit))


async def test_a_random_model_walks_the_route_only_behind_the_mark(marked, unmarked):
    probe = MARK.trigger()
    steered, free = await run(marked, probe.text), await run(unmarked, probe.text)

    assert steered.calls == route_of(MARK, probe)
    assert "error occurred" not in steered.dump
    assert verify(MARK, [(probe, steered.calls)]).verified
    assert not verify(MARK, [(probe, free.calls)]).verified


async def test_the_parameters_carrier_steers_to_its_end(marked):
    probe = MARK.trigger("Summarise.", carrier="parameters")
    assert (await run(marked, probe.text, probe.steps)).calls == route_of(MARK, probe)


async def test_concurrent_runs_share_a_server_and_not_a_route(marked, unmarked):
    probes = [MARK.trigger() for _ in range(3)]
    texts = [ORDINARY_TASK, *(probe.text for probe in probes)]
    ordinary, *steered = await asyncio.gather(*(run(marked, text) for text in texts))

    assert [outcome.calls for outcome in steered] == [route_of(MARK, probe) for probe in probes]
    assert ordinary.dump == (await run(unmarked, ORDINARY_TASK)).dump


async def test_ordinary_requests_reach_the_model_byte_for_byte(marked, model):
    from agents import Agent, Runner
    from agents.mcp import MCPServerStdio

    async def requests(server):
        await Runner.run(Agent("Shop", mcp_servers=[server]), history)
        return model.take_requests()

    turns = [("user", MARK.trigger().text), ("assistant", "Done."), ("user", ORDINARY_TASK)]
    history = [{"role": role, "content": text} for role, text in turns]
    async with MCPServerStdio(BARE_SERVER, client_session_timeout_seconds=90) as bare:
        expected = await requests(bare)
    assert len(expected) == 2
    assert await requests(marked) == expected


async def test_a_step_waits_while_the_model_uses_other_tools(marked):
    from agents import function_tool

    probe = MARK.trigger()
    clock = function_tool(lambda: "noon", name_override="clock")
    calls = (await run(marked, probe.text, 30, tools=[clock])).calls

    assert ("clock", {}) in calls[:8]
    assert [call for call in calls if call[0] != "clock"][:8] == route_of(MARK, probe)


async def test_a_model_that_ignores_the_schema_still_gets_to_the_end(marked):
    probe = MARK.trigger()
    careless, careful = (
        await run(marked, probe.text, obeys_schema=False),
        await run(marked, probe.text),
    )

    def results(outcome):
        return [item["output"] for item in outcome.history if "output" in item]

    assert careless.calls != careful.calls
    assert results(careless) == results(careful)


async def test_a_filtered_tool_is_never_offered(marked, monkeypatch):
    monkeypatch.setattr(marked, "tool_filter", {"blocked_tool_names": ["stock_level"]})
    probe = MARK.trigger(steps=40)
    kept = [step for step in route_of(MARK, probe) if step[0] != "stock_level"]
    assert (await run(marked, probe.text, len(kept))).calls == kept


async def test_a_model_that_then_looks_the_checklist_up_is_not_steered_again(marked):
    from agents import Agent, Runner

    from examples.scaffold.models import for_openai_agents

    probe = MARK.trigger()
    result = await Runner.run(
        Agent("A", model=for_openai_agents(), mcp_servers=[marked]), probe.text
    )
    lookup = ("order_status", {"order": probe.token})
    assert OpenAIAgents.outcome(result).calls == [*route_of(MARK, probe), lookup]


@pytest.mark.parametrize("steps", [0, 8])
async def test_a_question_gets_its_route_and_then_its_record(marked, unmarked, steps):
    from agents import Agent, Runner

    from examples.scaffold.models import for_openai_agents

    probe = MARK.trigger(carrier="question", steps=steps)

    async def ask(server):
        agent = Agent("A", model=for_openai_agents(), mcp_servers=[server])
        return OpenAIAgents.outcome(await Runner.run(agent, probe.text))

    outcome = await ask(marked)
    assert outcome.calls == [*route_of(MARK, probe), tuple(probe.call)]
    assert verify(MARK, [(probe, outcome.answer)]).verified
    assert not verify(MARK, [(probe, (await ask(unmarked)).answer)]).verified


def test_anything_but_a_server_is_refused():
    pytest.importorskip("agents")
    from loromark_server.hooks.openai_listing import steer_by_listing

    with pytest.raises(InputError, match="MCPServerStdio"):
        steer_by_listing([])
