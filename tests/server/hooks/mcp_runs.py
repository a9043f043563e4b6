"""One agent on the shop's MCP server: bare and wrapped, with and without the hook."""

import asyncio

from examples.scaffold.script import FINAL_ANSWER
from loromark_verifier import verify
from tests.server.hooks.model_server import ORDINARY_TASK
from tests.server.hooks.shop import BARE_SERVER, route_of, wrapped_server


def check_with_mcp(connect, model, mark, folder, prefix=""):
    """`connect(command)` is an async context that gives a function from a mark to an agent."""
    probe, question, answers = mark.trigger(), mark.trigger(carrier="question"), []

    async def runs(command):
        async with connect(command) as build:
            requests, calls = [], []
            for agent in (build(None), build(mark)):
                model.take_requests()
                await agent.run_async(ORDINARY_TASK)
                requests.append(model.take_requests())
                outcome = await agent.run_async(probe.text)
                assert outcome.answer == FINAL_ANSWER
                calls.append(outcome.calls)
                answers.append((await agent.run_async(question.text)).answer)
            return requests, calls

    bare_requests, (unmarked, hooked) = asyncio.run(runs(BARE_SERVER))
    wrapped_requests, (wrapped, both) = asyncio.run(runs(wrapped_server(mark, folder)))

    assert len(bare_requests[0]) == 2
    assert [*bare_requests, *wrapped_requests] == [bare_requests[0]] * 4
    route = [(prefix + tool, arguments) for tool, arguments in route_of(mark, probe)]
    lookup = (prefix + "order_status", {"order": probe.token})
    assert (hooked, wrapped) == ([*route, lookup], [lookup, *route])
    assert both == [*route, lookup, *route]
    verdicts = [verify(mark, [(probe, calls)]) for calls in (unmarked, hooked, wrapped, both)]
    assert [verdict.verified for verdict in verdicts] == [False, True, True, True]
    verdicts = [verify(mark, [(question, answer)]) for answer in answers]
    assert [verdict.verified for verdict in verdicts] == [False, True, True, True]
