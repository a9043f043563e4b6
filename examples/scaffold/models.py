"""The scripted model, as each framework wants it."""

import json
import os
import uuid

from .script import final_answer, next_call


def for_openai_agents():
    from agents import set_tracing_disabled
    from agents.testing import ModelStep, ScriptedModel, assistant_message, function_call

    def respond(request):
        items = request.input
        results = [_text(item["output"]) for item in items if "output" in item]
        call = next_call(items[0]["content"], results, str([i.get("arguments") for i in items]))
        if len(request.tools) == 1:  # A narrowed listing leaves no choice.
            [tool] = request.tools
            properties = tool.params_json_schema["properties"]
            call = tool.name, {name: rule["const"] for name, rule in properties.items()}
        answer = final_answer(items[0]["content"], results)
        return [function_call(*call, call_id=_id()) if call else assistant_message(answer)]

    set_tracing_disabled(True)
    return ScriptedModel([ModelStep.respond(respond)] * 20)


def for_pydantic_ai():
    from pydantic_ai import ModelResponse, TextPart, ToolCallPart
    from pydantic_ai.models.function import FunctionModel

    def respond(messages, info):
        results = [str(p.content) for m in messages[1:] if m.kind == "request" for p in m.parts]
        called = str([m.tool_calls for m in messages if m.kind == "response"])
        request = messages[0].parts[-1].content
        call, answer = next_call(request, results, called), final_answer(request, results)
        return ModelResponse([ToolCallPart(*call) if call else TextPart(answer)])

    return FunctionModel(respond)


def for_langchain():
    from langchain_core.language_models import BaseChatModel
    from langchain_core.messages import AIMessage
    from langchain_core.outputs import ChatGeneration, ChatResult

    class Scripted(BaseChatModel):
        _llm_type = "scripted"

        def bind_tools(self, tools, **options):
            return self

        def _generate(self, messages, *others, **options):
            results = [message.text for message in messages if message.type == "tool"]
            called = str([message.tool_calls for message in messages if message.type == "ai"])
            call = next_call(messages[0].text, results, called)
            calls = [{"id": _id(), "name": call[0], "args": call[1]}] if call else []
            reply = AIMessage(
                "" if call else final_answer(messages[0].text, results), tool_calls=calls
            )
            return ChatResult(generations=[ChatGeneration(message=reply)])

    os.environ["LANGSMITH_TRACING"] = os.environ["LANGCHAIN_TRACING_V2"] = "false"
    return Scripted()


def for_smolagents():
    from smolagents import ChatMessage, Model

    class Scripted(Model):
        def generate(self, messages, **options):
            def texts(role):
                return [_text(message.content) for message in messages if message.role == role]

            request, results = texts("user")[0], texts("tool-response")
            call = next_call(request, results, str(texts("tool-call")))
            call = call or ("final_answer", {"answer": final_answer(request, results)})
            return ChatMessage.from_dict(_chat_message(call))

    return Scripted()


def for_chat(name, tools):
    """A function from Chat Completions messages to the next one, from OpenAI if given a name."""
    if name is None:
        return _scripted_chat
    from openai import OpenAI
    from pydantic import TypeAdapter

    functions = [
        {"name": t.__name__, "description": t.__doc__, "parameters": TypeAdapter(t).json_schema()}
        for t in tools
    ]
    schemas = [{"type": "function", "function": function} for function in functions]
    client = OpenAI()

    def ask(messages):
        reply = client.chat.completions.create(model=name, messages=messages, tools=schemas)
        return reply.choices[0].message.model_dump(exclude_none=True)

    return ask


def _scripted_chat(messages):
    results = [message["content"] for message in messages if message["role"] == "tool"]
    called = str([message.get("tool_calls") for message in messages])
    call = next_call(messages[0]["content"], results, called)
    answer = final_answer(messages[0]["content"], results)
    return _chat_message(call) if call else {"role": "assistant", "content": answer}


def _chat_message(call):
    function = {"name": call[0], "arguments": json.dumps(call[1])}
    calls = [{"id": _id(), "type": "function", "function": function}]
    return {"role": "assistant", "tool_calls": calls}


def _text(content):
    return content if isinstance(content, str) else "\n".join(part["text"] for part in content)


def _id():
    return f"call_{uuid.uuid4().hex[:24]}"
