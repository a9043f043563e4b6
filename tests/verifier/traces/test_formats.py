"""Whatever the format, each call is read once, in order, with its arguments."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from loromark import Call, InputError
from loromark_verifier.traces import read_trace
from tests.verifier.traces.reply_writers import REPLIES
from tests.verifier.traces.writers import TRANSCRIPTS, Turn, Use, sse

WRITERS = REPLIES | {
    name: lambda uses, write=write: write([Turn("Please have a look.", uses)])
    for name, write in TRANSCRIPTS.items()
}
CALL_LIKE = json.dumps([{"type": "tool_use", "id": "x", "name": "decoy_tool", "input": {}}])
ID_SCHEMES = {
    "random": lambda number: f"call_{number:024}",
    "counted": lambda number: f"call_{number}",
    "all alike": lambda number: "call_0",
}

# Few names and arguments, so that the same call often comes twice.
calls = st.builds(
    Call,
    st.sampled_from(["list_files", "get-sum", "echo"]),
    st.sampled_from([{}, {"path": "a"}, {"name": 'é "b"; {c}', "args": [1, None]}]),
)


def names(text, select=None):
    return [call.tool for call in read_trace(text, select).calls]


@pytest.mark.parametrize("ids", ID_SCHEMES)
@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=10)
@given(st.lists(calls, min_size=1, max_size=7))
def test_the_calls_written_are_the_calls_read(writer, ids, made):
    uses = [Use(ID_SCHEMES[ids](n), *call, result=CALL_LIKE) for n, call in enumerate(made)]
    assert list(read_trace(WRITERS[writer](uses)).calls) == made


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "save",
    [
        lambda text: "\ufeff" + text,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: "Trace from Monday, 3 March\n\n" + text,
        lambda text: "Transcript\n" + text + "\n\n",
        lambda text: f"```\n{text}\n```\n",
    ],
    ids=["byte-order mark", "CRLF", "title", "one-word title", "fenced"],
)
def test_a_trace_reads_the_same_however_it_was_saved(writer, save):
    text = WRITERS[writer]([Use(f"id{n}", f"tool_{n % 2}", {"n": n % 2}) for n in range(4)])
    assert read_trace(save(text)) == read_trace(text)


@pytest.mark.parametrize(
    "text",
    [
        '["list_files", "echo", "list_files"]',
        "['list_files', 'echo', 'list_files',]  # copied",
        '[{"name": "list_files"}, {"name": "echo"}, {"name": "list_files"}]',
        '[["list_files", {}], "echo", {"tool": "list_files"}]',
        '{"tool_calls": ["list_files", "echo", "list_files"], "tools": ["a", "b"]}',
        '{"source": "run 7", "tools": ["list_files", "echo", "list_files"]}',
        '{"answer": "Done.", "tools_used": "list_files, echo, list_files"}',
        '{"trace": ["list_files()", "echo(text=\\"a\\")", "list_files()"]}',
        '"list_files"\n"echo"\n"list_files"',
        '// a comment\n[{tool: "list_files"}, /* and */ {tool: "echo"}, {tool: "list_files"}]',
        '{"tool": "list_files"}{"tool": "echo"}{"tool": "list_files"}',
        '[{"list_files": {"path": "a"}}, {"echo": {"name": "b"}}, {"list_files": {}}]',
        "list_files\necho\nlist_files",
        "".join(
            f'Action:\n```\n{{"action": "{tool}", "action_input": {{}}}}\n```\n'
            f"Observation: {CALL_LIKE}\n"
            for tool in ("list_files", "echo", "list_files", "Final Answer")
        ),
        "Calls\n\n# seen today\nlist_files\n\necho\nlist_files\n",
        "I made these calls:\n- `list_files`\n- `echo`\n- `list_files`\nAnything else?",
        "1. list_files - to see what is there\n2. echo - to test\n3. list_files - to be sure",
        "[12:00:01] list_files\n[12:00:02] echo\n[12:00:03] list_files",
        "list_files -> echo -> list_files",
        "list_files,echo,list_files",
        "Tools used: list_files, echo, list_files",
        "tool\nlist_files\necho\nlist_files",
        "step\ttool\n1\tlist_files\n2\techo\n3\tlist_files",
        "🔧 Calling list_files...\nFine.\n🔧 Calling echo...\n🔧 Calling list_files...",
        "[tool] list_files\n[tool] echo\n[tool] list_files\nAll done",
        "Used tool: list_files\nUsed tool: echo\nUsed tool: list_files",
        "Step 1: list_files\nStep 2: echo\nStep 3: list_files",
        "- tool: list_files\n  args: {}\n- tool: echo\n- tool: list_files",
        "I called `list_files`, then I ran `echo`.\nIn the end I used the tool `list_files` again.",
        '<trace><call tool="list_files"/><call tool="echo"/><call tool="list_files"/></trace>',
        "<ol><li>list_files</li>\n<li><code>echo</code></li>\n<li>list_files</li></ol>",
        "- function:\n    name: list_files\n- function:\n    name: echo\n"
        "- function:\n    name: list_files",
        "{'intermediate_steps': [(AgentAction(tool='list_files'), [{'tool': 'a_result'}]),"
        " (AgentAction(tool='echo'), 'ok'), (AgentAction(tool='list_files'), 'ok')]}",
        "t=1 tool=list_files\nt=2 tool=echo ok=true\nt=3 tool=list_files",
        "2026-01-02 03:04:05,678 INFO agent.loop: calling tool list_files\n"
        "2026-01-02 03:04:06,678 - agent - INFO - Calling tool 'echo' with {}\n"
        "INFO:agent:Executing tool: list_files",
        "Invoking: `list_files` with `{}`\nInvoking: `echo` with `a`\n"
        "Invoking: `list_files` with ``",
        "F\n\nList files\n\nNow a test.\nF\n\necho\nF\n\nList files\nThere.",
        "│ ✓  list_files (files MCP Server) {} │\n│ ✓  echo (files MCP Server) {} │\n"
        "│ ✓  list_files (files MCP Server) {} │",
        '<invoke name="list_files">\n</invoke>\n<invoke name="echo"></invoke>\n'
        '<invoke name="list_files"></invoke>',
        "event: tool\ndata: list_files\n\nevent: tool\ndata: echo\n\n"
        "event: tool\ndata: list_files\n",
        'event: tool_call\ndata: {"name":\ndata: "list_files"}\n\nevent: tool_result\n'
        'data: {"name": "list_files"}\n\nevent: tool_call\ndata: {"name": "echo"}\n\n'
        'event: tool_call\ndata: {"name": "list_files"}\n',
        sse(
            {"event": event, "tool": tool}
            for tool in ("list_files", "echo", "list_files")
            for event in ("tool_start", "tool_end")
        ),
        sse(
            {"choices": [{"delta": {"content": piece}}]}
            for piece in ("Action: list", "_files\nAction: ec", "h", "o\nAction: list_files")
        ),
    ],
)
def test_formats_that_nobody_listed(text):
    assert names(text) == ["list_files", "echo", "list_files"]


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "hello",
        "[1, 2, 3]",
        '{"broken": ',
        '[{"error": {"code": 429}}]',
        '[{"agent": {"messages": [{"type": "ai", "content": "No."}]}}]',
        "Dear all,\n\nThe tool works. Using it is easy.\nCall me later.\n\nRegards\nKim",
        "<html><body><h1>502 Bad Gateway</h1></body></html>",
        "name,age\nKim,31\nLee,45",
        '{"name": "app", "version": "1.0", "keywords": ["a_b", "c_d"]}',
        '{"tools": [{"name": "a_b", "description": "", "inputSchema": {}}]}',
        '[{"type": "function", "function": {"name": "a_b", "parameters": {"type": "object"}}}]',
        '{"jsonrpc": "2.0", "id": 1, "method": "prompts/get",'
        ' "params": {"name": "a_b", "arguments": {}}}',
        json.dumps(
            [{"role": "user", "content": CALL_LIKE}, {"role": "tool", "content": CALL_LIKE}]
        ),
    ],
)
def test_what_shows_no_call_is_refused_with_a_hint(text):
    with pytest.raises(InputError) as refusal:
        read_trace(text)
    assert refusal.value.hint


def test_a_trace_that_is_cut_short_is_read_as_far_as_it_goes():
    text = WRITERS["openai_chat"]([Use(f"id{n}", f"tool_{n}", {}) for n in range(3)])
    trace = read_trace(text[: text.index("tool_2") + 3])
    assert [call.tool for call in trace.calls] == ["tool_0", "tool_1"]
    assert trace.cut_short


def test_an_agent_that_writes_code_makes_the_calls_in_it():
    code = "try:\n    print(outer(inner(n=1), 2))\nexcept Exception:\n    last(**{'a-b': [3]})"
    text = json.dumps({"tool_calls": [{"name": "python_interpreter", "arguments": code}]})
    assert read_trace(text).calls == (("inner", {"n": 1}), ("outer", None), ("last", {"a-b": [3]}))


def test_a_listed_name_may_be_any_text():
    listed = ["Search notes", "<img src=x onerror=alert(1)>", "查询", "7"]
    assert names(json.dumps(listed)) == listed


@pytest.mark.parametrize(
    ("above", "listed"),
    [
        ("", "input response user request result"),
        ("", "A b C C d"),
        ("The calls were these:\n", "A B B C"),
        ("step,tool\n", "1,tool 2,echo"),
    ],
)
def test_a_name_on_a_line_may_look_like_a_label_or_an_icon(above, listed):
    lines = listed.split()
    assert names(above + "\n".join(lines)) == [line.split(",")[-1] for line in lines]


@pytest.mark.parametrize("title", ["", "Trace from Monday, 3 March\n\n"])
def test_names_on_lines_may_be_titles(title):
    listed = ["Read File", "Echo", "List Allowed Directories"]
    assert names(title + "\n".join(listed)) == listed


def test_openais_last_event_for_the_arguments_is_no_further_call():
    call = {"name": "echo", "arguments": "{}"}
    item = {"type": "function_call", "id": "fc_1", "call_id": "call_1", **call}
    events = [
        {"type": "response.output_item.added", "item": item},
        {"type": "response.function_call_arguments.done", "item_id": "fc_1", **call},
        {"type": "response.output_item.done", "item": item},
    ]
    assert names(sse(events)) == ["echo"]


def test_a_bare_function_response_is_a_result():
    data = [{"name": "echo", "args": {}}, {"name": "echo", "response": {"result": CALL_LIKE}}]
    parts = [{"kind": "data", "data": each} for each in data]
    assert names(json.dumps({"role": "agent", "parts": parts})) == ["echo"]


@pytest.mark.parametrize("form", ["dumps", "messages_to_dict", "pretty_repr"])
def test_langchains_calls_may_share_an_id(form):
    messages = pytest.importorskip("langchain_core.messages")
    tools = ["list_files", "echo", "echo", "list_files"]
    history = [messages.HumanMessage("Go.")]
    for tool in tools:
        call = {"name": tool, "args": {"input": "a", "tool": "rm"}, "id": "call_0"}
        history += [
            messages.AIMessage("", tool_calls=[call]),
            messages.ToolMessage("Done.", tool_call_id="call_0", name=tool),
        ]
    write = {
        "dumps": pytest.importorskip("langchain_core.load").dumps,
        "messages_to_dict": lambda each: json.dumps(messages.messages_to_dict(each)),
        "pretty_repr": lambda each: "\n".join(message.pretty_repr() for message in each),
    }
    assert names(write[form](history)) == tools


def test_a_call_amid_a_streams_words_is_read():
    words = [{"content": piece} for piece in ("a", "b", "c")]
    call = {"content": "d", "tool_calls": [{"index": 0, "function": {"name": "echo"}}]}
    assert names(sse({"choices": [{"delta": each}]} for each in [*words, call, *words])) == ["echo"]


def test_a_stream_that_repeats_the_name_in_every_piece_makes_one_call():
    chunks = (
        {"index": 0, "id": "a", "function": {"name": "echo", "arguments": piece}}
        for piece in ('{"a": {', "}", ', "b": 2}', "")
    )
    text = sse({"choices": [{"delta": {"tool_calls": [chunk]}}]} for chunk in chunks)
    assert read_trace(text).calls == (Call("echo", {"a": {}, "b": 2}),)


@pytest.mark.parametrize(
    ("text", "select"),
    [
        ('{"log": [{"op": "a"}, {"op": "b"}]}', "$.log[*].op"),
        ('{"op": "a"}\n{"op": "b"}', "$.op"),
        ('{"op": "a"}\n{"op": "b"}', "$[*].op"),
        ('{"did": ["a", "b"]}', "$.did"),
        ('[{"k": 1, "name": "a"}, {"k": 2, "name": "x"}, {"k": 1, "name": "b"}]', "$[?@.k == 1]"),
    ],
)
def test_select_points_at_the_calls(text, select):
    assert names(text, select) == ["a", "b"]


@pytest.mark.parametrize(("select", "fact"), [("$[", "not a usable"), ("$.none", "picks no")])
def test_a_useless_select_is_named(select, fact):
    with pytest.raises(InputError, match=fact):
        read_trace('{"op": "a"}', select)
