"""What is peculiar to the OpenAI Agents SDK."""

import asyncio
import json

import pytest

from examples.scaffold.script import FINAL_ANSWER
from examples.scaffold.shop import TOOLS
from loromark import InputError
from tests.server.hooks.harnesses import OpenAIAgents
from tests.server.hooks.model_server import ORDINARY_TASK
from tests.server.hooks.shop import route_of, shop_mark, wrapped_server

pytestmark = pytest.mark.usefixtures("model")


@pytest.fixture
def sdk():
    return pytest.importorskip("agents")


@pytest.fixture
def hooks(sdk):
    from loromark_server.hooks import openai_agents

    return openai_agents


@pytest.fixture
def run(sdk, hooks):
    async def streamed(*arguments, **options):
        result = sdk.Runner.run_streamed(*arguments, **options)
        async for _ in result.stream_events():
            pass
        return result

    def run(agent, request, mark, stream=False, **options):
        provider = hooks.HookedProvider(mark) if mark else sdk.MultiProvider()
        config = sdk.RunConfig(model_provider=provider, group_id="test")
        result = asyncio.run(
            (streamed if stream else sdk.Runner.run)(agent, request, run_config=config, **options)
        )
        return OpenAIAgents.outcome(result)

    return run


@pytest.fixture
def tools(sdk):
    return [sdk.function_tool(tool) for tool in TOOLS]


@pytest.mark.parametrize("name", [None, "gpt-5", "openai/gpt-5"])
@pytest.mark.parametrize("prompt", [None, {"id": "pmpt_1"}])
def test_a_named_model_keeps_its_default_settings(sdk, run, tools, model, mark, name, prompt):
    agent = sdk.Agent("Shop", tools=tools, model=name, prompt=prompt)
    run(agent, ORDINARY_TASK, None)
    unmarked = model.take_requests()
    run(agent, ORDINARY_TASK, mark)

    assert len(unmarked) == 2
    assert model.take_requests() == unmarked


def test_the_wrapper_passes_on_all_that_the_model_offers(sdk, hooks, mark):
    real = sdk.MultiProvider().get_model("gpt-5")
    hooked = hooks.HookedModel(real, mark)
    names = {name for name in dir(real) if not name.startswith("__")}
    own = {name for name in names if getattr(hooked, name) != getattr(real, name)}
    assert own == {"get_response", "stream_response"}


def test_a_name_is_sent_to_the_provider(hooks, mark):
    with pytest.raises(InputError, match="HookedProvider"):
        hooks.HookedModel("gpt-5", mark)


@pytest.mark.parametrize(
    "storage", [{"auto_previous_response_id": True}, {"conversation_id": "conv_1", "stream": True}]
)
def test_a_conversation_stored_at_openai_gets_every_item_once(sdk, run, tools, model, storage):
    mark = shop_mark(2)
    probe = mark.trigger(steps=130)
    outcome = run(sdk.Agent("Shop", tools=tools), probe.text, mark, **storage)

    assert outcome.calls[:130] == route_of(mark, probe)
    assert outcome.answer == FINAL_ANSWER
    first, second = (json.loads(request)["input"] for request in model.requests)
    assert (len(first), len(second)) == (1 + 2 * 130, 1)
    assert first[0]["content"] == probe.text
    assert not any("id" in item for item in first)


def test_the_agent_that_is_handed_the_task_fires_once(sdk, hooks, run, tools, mark):
    from agents.extensions.handoff_filters import remove_all_tools
    from agents.testing import ScriptedModel, function_call

    def handing_to(agent, name, **options):
        call = function_call(f"transfer_to_{agent.name}", {}, call_id=f"call_{name}")
        model = hooks.HookedModel(ScriptedModel([[call]]), mark)
        handoff = sdk.handoff(agent, input_filter=remove_all_tools)
        return sdk.Agent(name, model=model, handoffs=[handoff], **options)

    probe = mark.trigger()
    shop = handing_to(sdk.Agent("billing", tools=tools), "shop", tools=tools)
    outcome = run(handing_to(shop, "triage"), probe.token, mark)

    assert outcome.calls == route_of(mark, probe)
    assert outcome.answer == FINAL_ANSWER  # Only the last agent's model says this.


def test_a_tool_that_needs_approval_is_left_out(sdk, run, tools, mark):
    tools[1].needs_approval = True
    probe = mark.trigger(steps=40)
    outcome = run(sdk.Agent("Shop", tools=tools), probe.token, mark)

    assert outcome.calls == [step for step in route_of(mark, probe) if step[0] != tools[1].name]
    assert outcome.answer == FINAL_ANSWER


def test_tools_in_a_namespace_are_called_there(sdk, hooks, tools, mark):
    from agents.testing import ScriptedModel, assistant_message

    model = hooks.HookedModel(ScriptedModel([[assistant_message("Done.")]]), mark)
    grouped = sdk.tool_namespace(name="shop", description="The shop.", tools=tools)
    probe = mark.trigger()
    result = asyncio.run(sdk.Runner.run(sdk.Agent("A", model=model, tools=grouped), probe.text))
    assert OpenAIAgents.outcome(result).calls == route_of(mark, probe)


def test_hook_and_wrapped_server_make_one_route_under_shortened_names(sdk, hooks, mark, tmp_path):
    from agents.mcp import MCPServerStdio

    probe, command = mark.trigger(steps=40), wrapped_server(mark, tmp_path)
    # 64 characters then hold `order_status`, and `delivery_days` is cut short.
    name = "a.server".ljust(64 - len("mcp___order_status"), "x")

    async def run():
        async with MCPServerStdio(command, name=name, client_session_timeout_seconds=90) as server:
            naming = {"include_server_in_tool_names": True}
            agent = sdk.Agent("Shop", mcp_servers=[server], mcp_config=naming)
            config = sdk.RunConfig(model_provider=hooks.HookedProvider(mark))
            return OpenAIAgents.outcome(await sdk.Runner.run(agent, probe.text, run_config=config))

    outcome = asyncio.run(run())
    route = route_of(mark, probe)
    assert [call[1] for call in outcome.calls] == [*(s[1] for s in route), {"order": probe.token}]
    assert "Step 40 of 40" in outcome.dump
    assert "error occurred" not in outcome.dump
    assert outcome.answer == FINAL_ANSWER
