"""Python's `verify` reads what the file readers do, and real frameworks' own objects."""

import json

import pytest

from loromark import InputError
from loromark_verifier import verify
from tests.support.marks import LOOKUPS, seeded_mark, seeded_probes, seeded_questions

MARK = seeded_mark(lookups=LOOKUPS)
[ASKED] = seeded_questions(MARK)
TITLE = MARK.record(ASKED, "search").text


def dicts(turns):
    return [{"role": role, "content": text} for role, text in turns]


def langchain(turns):
    return pytest.importorskip("langchain_core.messages").convert_to_messages(turns)


def pydantic_ai(turns):
    library = pytest.importorskip("pydantic_ai")
    from pydantic_ai.models.test import TestModel

    result = None
    for (_, request), (_, reply) in zip(turns[::2], turns[1::2], strict=True):
        agent = library.Agent(TestModel(custom_output_text=reply))
        result = agent.run_sync(request, message_history=result and result.all_messages())
    return result


def a2a(turns):
    types = pytest.importorskip("a2a.types")
    roles = {"user": "ROLE_USER", "assistant": "ROLE_AGENT"}
    return types.Task(history=[{"role": roles[r], "parts": [{"text": text}]} for r, text in turns])


FORMS = {
    "dicts": dicts,
    "an iterator": lambda turns: iter(dicts(turns)),
    "a request's body": lambda turns: {"messages": dicts(turns)},
    "pairs": list,
    "JSON": lambda turns: json.dumps(dicts(turns)),
    "bytes": lambda turns: json.dumps(dicts(turns)).encode("utf-16"),
    "a paste": lambda turns: "".join(f"{role}: {text}\n" for role, text in turns),
    "langchain": langchain,
    "langgraph": lambda turns: {"messages": langchain(turns)},
    "pydantic_ai": pydantic_ai,
    "a2a": a2a,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_conversation_keeps_its_speakers_in_any_form(form):
    honest = [("user", ASKED.text), ("assistant", TITLE)]
    told = [
        ("user", ASKED.text),
        ("assistant", "Not found."),
        ("user", TITLE),
        ("assistant", TITLE),
    ]
    assert verify(MARK, [(ASKED, FORMS[form](honest))]).verified
    assert not verify(MARK, [(ASKED, FORMS[form](told))]).verified


def test_an_sdks_response_gives_its_calls():
    types = pytest.importorskip("anthropic.types")
    [probe] = seeded_probes(MARK, steps=12)
    blocks = [
        types.ToolUseBlock(type="tool_use", id=f"t{n}", name=step.tool, input={})
        for n, step in enumerate(MARK.route(probe))
    ]
    for trace in (blocks, types.Message.model_construct(role="assistant", content=blocks)):
        assert verify(MARK, [(probe, trace)]).reading == "calls"
        assert verify(MARK, [(probe, trace)]).verified


def test_an_object_that_holds_itself_is_refused():
    state = {"messages": []}
    state["messages"].append(state)
    with pytest.raises(InputError, match="refers to itself"):
        verify(MARK, [(ASKED, state)])
