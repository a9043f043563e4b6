"""LangChain: mark an agent's own function tools with the hook."""

import scaffold
from langchain.agents import create_agent
from scaffold import models, shop

from loromark_server.hooks.langchain import HookMiddleware

with scaffold.start(__doc__) as demo:
    agent = create_agent(
        demo.model or models.for_langchain(),
        shop.TOOLS,
        middleware=[HookMiddleware(demo.mark)],
    )
    result = agent.invoke({"messages": [("user", demo.probe.text)]})

    replies = [message for message in result["messages"] if message.type == "ai"]
    calls = [(call["name"], call["args"]) for reply in replies for call in reply.tool_calls]
    demo.report(calls, result["messages"][-1].text)
