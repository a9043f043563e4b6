"""A suspect made with the A2A SDK."""

import warnings

import pytest
from starlette.applications import Starlette

from tests.targets.agent import run_agent


def a2a_app(tools, url, binding="JSONRPC", version="1.0", card_shown=True):
    with warnings.catch_warnings(action="ignore"):  # It warns of its own tracing.
        pytest.importorskip("a2a.server.routes")
    from a2a import helpers, types
    from a2a.server import routes
    from a2a.server.agent_execution import AgentExecutor
    from a2a.server.request_handlers import DefaultRequestHandler
    from a2a.server.tasks import InMemoryTaskStore, TaskUpdater

    class Executor(AgentExecutor):
        async def execute(self, context, event_queue):
            await event_queue.enqueue_event(helpers.new_task_from_user_message(context.message))
            task = TaskUpdater(event_queue, context.task_id, context.context_id)
            await task.start_work()
            for name, arguments in run_agent(tools, context.get_user_input()):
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
                url=f"{url}/a2a", protocol_binding=binding, protocol_version=version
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
        served = routes.create_rest_routes(handler, enable_v0_3_compat=old, path_prefix="/a2a")
    return Starlette(routes=[*(routes.create_agent_card_routes(card) * card_shown), *served])
