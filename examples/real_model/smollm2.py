"""Serves SmolLM2 on loopback as an OpenAI-compatible model with tools. It decodes greedily.

SmolLM2 was trained to write tool calls, but has no format for their results. So it gets the tool
prompt of its model card to choose calls, and then a plain prompt to answer from their results.
"""

import argparse
import functools
import json
import re
import uuid

import chat_endpoint
import llama_cpp
import numpy as np
from smollm2_weights import gguf_file

# From the model card (Apache-2.0): the model was trained on these very words.
TOOL_PROMPT = """\
You are an expert in composing functions. You are given a question and \
a set of possible functions.\x20
Based on the question, you will need to make one or more function/tool calls \
to achieve the purpose.\x20
If none of the functions can be used, point it out and refuse to answer.\x20
If the given question lacks the parameters required by the function, also point it out.

You have access to the following tools:
<tools>TOOLS</tools>

The output MUST strictly adhere to the following format, and NO other text MUST be included.
The example format is as follows. Please make sure the parameter type is correct. \
If no function call is needed, please make the tool calls an empty list '[]'.
<tool_call>[
{"name": "func_name1", "arguments": {"argument1": "value1", "argument2": "value2"}},
... (more tool calls as required)
]</tool_call>"""
ANSWER_PROMPT = "You are a helpful assistant. Answer the user briefly, from the tools' results."
CONTEXT_TOKENS, CALL_TOKENS, ANSWER_TOKENS = 5120, 320, 160


class SmolLM2:
    def __init__(self, path, threads):
        # A context keeps its last prompt. With one for each list of tools, each is read once.
        self._context = functools.lru_cache(maxsize=4)(lambda prefix: _load(path, threads))

    def complete(self, request):
        messages, usage = request["messages"], chat_endpoint.no_usage()
        own = "".join(f"\n\n{m['content']}" for m in messages if m["role"] == "system")
        if request.get("tools") and request.get("tool_choice") != "none" and _may_call(messages):
            system = TOOL_PROMPT.replace("TOOLS", json.dumps(request["tools"]))
            turns = [("system", system + own), *_turns(messages)]
            if calls := _read_calls(_say(self._context(system), turns, CALL_TOKENS, usage)):
                return {"role": "assistant", "content": None, "tool_calls": calls}, usage
        question = [m["content"] for m in messages if m["role"] == "user"][-1]
        results = "\n\n".join(m["content"] for m in messages if m["role"] == "tool")
        asked = f"{question}\n\nThe tools returned:\n{results or 'nothing'}"
        turns = [("system", ANSWER_PROMPT), ("user", asked)]
        text = _say(self._context(ANSWER_PROMPT), turns, ANSWER_TOKENS, usage)
        return {"role": "assistant", "content": text}, usage


def _say(context, turns, limit, usage):
    prompt = "".join(f"<|im_start|>{role}\n{text}<|im_end|>\n" for role, text in turns)
    reply = context(f"{prompt}<|im_start|>assistant\n", max_tokens=limit, temperature=0)
    chat_endpoint.add_usage(usage, reply["usage"])
    return reply["choices"][0]["text"].strip()


def _load(path, threads):
    return llama_cpp.Llama(
        str(path),
        n_ctx=CONTEXT_TOKENS,
        n_threads=threads,
        n_threads_batch=threads,
        draft_model=_guess_copy,
        logits_all=True,
        verbose=False,
    )


def _guess_copy(tokens):
    """What followed the last three tokens before. The model checks it, so it only saves time."""
    earlier = np.lib.stride_tricks.sliding_window_view(tokens[:-1], 3)
    ends = np.flatnonzero((earlier == tokens[-3:]).all(axis=1)) + 3
    return tokens[ends[-1] : ends[-1] + 7] if len(ends) else tokens[:0]


def _may_call(messages):
    """It gets one round of calls, and a second where the first ended in an error."""
    rounds = sum(bool(message.get("tool_calls")) for message in messages)
    return rounds == 0 or (rounds == 1 and messages[-1]["content"].startswith("Error"))


def _turns(messages):
    for message in messages:
        if calls := [call["function"] for call in message.get("tool_calls") or ()]:
            written = [{**call, "arguments": json.loads(call["arguments"])} for call in calls]
            yield "assistant", f"<tool_call>{json.dumps(written)}</tool_call>"
        elif message["role"] != "system":
            yield "assistant" if message["role"] == "assistant" else "user", message["content"]


def _read_calls(text):
    """Every whole call, even where the list of them is cut short."""
    calls = []
    for start in re.finditer(r'\{\s*"name"', text):
        try:
            call, _ = json.JSONDecoder().raw_decode(text, start.start())
            function = {"name": call["name"], "arguments": json.dumps(call["arguments"])}
        except (ValueError, KeyError):
            continue
        calls.append({"id": f"call_{uuid.uuid4().hex}", "type": "function", "function": function})
    return calls


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="HuggingFaceTB/SmolLM2-1.7B-Instruct")
    parser.add_argument("--port", type=int, default=8080)
    parser.add_argument("--threads", type=int, help="default: as llama.cpp chooses")
    args = parser.parse_args()
    chat_endpoint.serve(
        args.port, args.model, SmolLM2(gguf_file(args.model), args.threads).complete
    )
