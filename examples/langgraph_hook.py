"""LangGraph: put the hook into a graph written by hand."""

import scaffold
from langchain.chat_models import init_chat_model
from langgraph.graph import START, MessagesState, StateGraph
from langgraph.prebuilt import ToolNode, tools_condition
from scaffold import models, shop

from loromark_server.hooks.langchain import HookMiddleware

with scaffold.start(__doc__) as demo:
    model = init_chat_model(demo.model) if demo.model else models.for_langchain()
    model = model.bind_tools(shop.TOOLS)
    hook = HookMiddleware(demo.mark)

    def call_model(state):
        messages = state["messages"]
        return {"messages": [hook.reply(messages, shop.TOOLS) or model.invoke(messages)]}

    graph = StateGraph(MessagesState)
    graph.add_node("model", call_model)
    graph.add_node("tools", ToolNode(shop.TOOLS, wrap_tool_call=hook.wrap_tool_call))
    graph.add_edge(START, "model")
    graph.add_conditional_edges("model", tools_condition)
    graph.add_edge("tools", "model")
    result = graph.compile().invoke({"messages": [("user", demo.probe.text)]})

    replies = [message for message in result["messages"] if message.type == "ai"]
    calls = [(call["name"], call["args"]) for reply in replies for call in reply.tool_calls]
    demo.report(calls, result["messages"][-1].text)
