"""A suspect made with the A2A SDK."""

import warnings

import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

from tests.verifier.targets.agent import run_agent


def a2a_app(tools, url, binding="JSONRPC", version="1.0", card_shown=True, asks=None, tenant=""):
    with warnings.catch_warnings(action="ignore"):  # It warns of its own tracing.
        pytest.importorskip("a2a.server.routes")
    from a2a import helpers, types
    from a2a.server import routes
    from a2a.server.agent_execution import AgentExecutor
    from a2a.server.request_handlers import DefaultRequestHandler
    from a2a.server.tasks import InMemoryTaskStore, TaskUpdater

    class Executor(AgentExecutor):
        async def execute(self, context, event_queue):
            assert context.tenant == tenant
            earlier = context.current_task
            if earlier is None:
                await event_queue.enqueue_event(helpers.new_task_from_user_message(context.message))
            task = TaskUpdater(event_queue, context.task_id, context.context_id)
            if asks and earlier is None:
                await task.requires_input(task.new_agent_message([types.Part(text=asks)]))
                return
            await task.start_work()
            prompt = earlier.history[0].parts[0].text if earlier else context.get_user_input()
            for name, arguments in run_agent(tools, prompt):
                await task.add_artifact([helpers.new_data_part({"tool": name, "args": arguments})])
            await task.complete()

        async def cancel(self, context, event_queue):
            raise NotImplementedError

    card = types.AgentCard(
        name="helpdesk",
        description="Answers questions.",
        version="1",
        supported_interfaces=[
            types.AgentInterface(
                url=f"{url}/a2a", protocol_binding=binding, protocol_version=version, tenant=tenant
            )
        ],
        capabilities=types.AgentCapabilities(streaming=True),
        default_input_modes=["text/plain"],
        default_output_modes=["application/json"],
        skills=[types.AgentSkill(id="help", name="help", description="Helps.", tags=["help"])],
    )
    handler = DefaultRequestHandler(Executor(), InMemoryTaskStore(), card)
    old = version == "0.3"
    if binding == "JSONRPC":
        served = routes.create_jsonrpc_routes(handler, "/a2a", enable_v0_3_compat=old)
    else:
        served = [Mount("/a2a", routes=routes.create_rest_routes(handler, enable_v0_3_compat=old))]
    return Starlette(routes=[*(routes.create_agent_card_routes(card) * card_shown), *served])
