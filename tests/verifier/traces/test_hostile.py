"""No input gives a traceback or a hang, and input past a limit is refused."""

import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from loromark import InputError
from loromark_verifier.traces import key_names, limits, literals, read_trace
from tests.verifier.traces import fuzz

KEYS = sorted(
    {key for keys in vars(key_names).values() for key in getattr(keys, "words", ())}
    | key_names.SECTIONS
    | {"jsonrpc", "method", "attributes", "traceId", "startTime", "request", "index", "lc"}
)
WORDS = ["tool", "user", "tool_use", "tools/call", "tools/list", "{", fuzz.PROBE.text, fuzz.ANSWER]
documents = st.recursive(
    st.none() | st.booleans() | st.floats() | st.sampled_from(WORDS),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=12,
)

# Each begins something that it never finishes. A reader that looks ahead for the end from every
# one of them takes quadratic time, and runs into the suite's time-out.
OPENINGS = [
    '{"a": x y\n',
    '{"a":1}',
    "[/*\n",
    '// {"a": //\n',
    "x {'a': `\\\n",
    "data: {\n\n",
    'x {\n"a": [\n',
    "<invoke ",
    "<a_b>\n<c>\n",
    "User: a\nKim: b\n",
    "[1:02] Kim: a\n```\n",
    "a_b(\n.\n",
    "a, ",
    "Step 1 of 1: call a with {\n",
    " " * 20,
    "'",
]


def made_again(times):
    request = {"id": "q", "parent": "none", "role": "user", "content": "Go on."}
    reply = {"parent": "q", "role": "assistant", "content": "No."}
    return [request, *({"id": f"r{number}", **reply} for number in range(1 + times))]


def as_tree(messages):
    nodes = {
        each["id"]: {
            "parent": each["parent"],
            "children": [child["id"] for child in messages if child["parent"] == each["id"]],
            "message": {"author": {"role": each["role"]}, "content": each["content"]},
        }
        for each in messages
    }
    return {"current_node": "q", "mapping": nodes}


def test_damaged_traces_are_read_or_refused():
    readable = sum(bool(fuzz.read_every_way(fuzz.damaged(seed))) for seed in range(800))
    assert readable > 400  # Otherwise the damage would be too heavy to reach the readers' depths.


@given(documents, st.sampled_from([json.dumps, repr]))
def test_known_keys_with_any_values_are_read_or_refused(document, write):
    text = write(document)
    assert fuzz.read_every_way(text) == fuzz.read_every_way(text + "\n")


numbers = st.from_regex(r"-?[0-9]{1,25}(\.[0-9]{1,25})?([eE]-?[0-9]{1,3})?", fullmatch=True)


@given(numbers | st.text().map(json.dumps) | documents.map(json.dumps))
@example("1" * 5000)
@example('"\\ud800"')
@example('"\ud800"')
@example('{"a": 1, "b": 2, "a": 3}')
def test_the_quick_parser_agrees_with_the_other_or_stands_back(value):
    quick, other = literals.parse_quickly(f"[{value}]"), literals.parse_json(f"[{value}]")
    assert quick is None or repr(quick) == repr(other.value)


@pytest.mark.parametrize("opening", OPENINGS)
def test_unfinished_openings_do_not_hide_a_call_or_hang(opening):
    text = '{"tool": "first"}\n' + opening * 20_000
    try:
        assert read_trace(text).calls[0].tool == "first"
    except InputError as refusal:
        assert "limit" in refusal.fact  # noqa: PT017 (either outcome is right)


@pytest.mark.parametrize(
    "text",
    [
        "[" * 100_000,
        "[" * 150 + "]" * 150,
        '{"tool": "a", "arguments": ' + '{"a":' * 150 + "1" + "}" * 151,
        "{'a': " * 150,
        "data: " * 150 + "a",
    ],
    ids=["endless", "lists", "arguments", "repr", "frames"],
)
def test_deep_nesting_is_refused(text):
    with pytest.raises(InputError, match="nested deeper than the limit of 100"):
        read_trace(text)


@pytest.mark.parametrize(
    ("make", "fact"),
    [
        (lambda: json.dumps(["a"] * (limits.MAX_CALLS + 1)), "100,000 calls"),
        (lambda: "a_b\n" * (limits.MAX_CALLS + 1), "100,000 calls"),
        (lambda: "\n" * (limits.MAX_ITEMS + 1), "5,000,000 lines"),
        (lambda: "a=1\n" * (limits.MAX_LINES + 2), "2,000,000 lines"),
        (lambda: json.dumps([0] * (limits.MAX_MEMBERS + 1)), "1,000,000 members"),
        (lambda: "role,text\n" + "a,b\n" * (limits.MAX_MEMBERS + 1), "1,000,000 members"),
        (lambda: "> a\n" * (limits.MAX_TURNS + 1), "500,000 speakers' labels"),
        (lambda: json.dumps(made_again(limits.MAX_REPLIES + 1)), "100 replies made again"),
        (lambda: json.dumps(as_tree(made_again(limits.MAX_REPLIES + 1))), "100 replies made again"),
        (lambda: "a" * (limits.MAX_BYTES + 1), "128 MiB"),
    ],
)
def test_too_much_is_refused(make, fact):
    with pytest.raises(InputError, match=fact):
        read_trace(make())
