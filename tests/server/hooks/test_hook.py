"""The framework-free core."""

import dataclasses
import subprocess
import sys
import time

import pytest

import loromark
from loromark import InputError, Lookup, Mark
from loromark.scheme.probe import SPELLINGS
from loromark_server.hooks import Hook
from loromark_server.hooks.hook import TurnHook
from loromark_server.hooks.tool_names import match_tools
from tests.server.hooks.shop import route_of, shop_mark
from tests.support.marks import save_mark

FRAMEWORKS = {
    "openai_agents": ("agents", "openai-agents"),
    "openai_listing": ("agents", "openai-agents"),
    "pydantic_ai": ("pydantic_ai", "pydantic-ai"),
    "langchain": ("langchain", "langchain"),
    "smolagents": ("smolagents", "smolagents"),
}


def pairs(calls):
    return [(call.name, call.arguments) for call in calls]


def python(code):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("carrier", ["reference", "parameters"])
@pytest.mark.parametrize(
    "shape",
    [
        lambda text: text,
        lambda text: ["Hello.", text, b"an image"],
        lambda text: text.split("\n\n"),
        lambda text: [{"type": "image_url", "image_url": {}}, {"type": "text", "text": text}],
        lambda text: {"role": "user", "content": [{"type": "input_text", "text": text}]},
    ],
)
def test_a_probe_is_found_in_any_shape_of_message(mark, carrier, shape):
    probe = mark.trigger("Summarise.", carrier=carrier)
    assert pairs(Hook(mark).calls(shape(probe.text))) == route_of(mark, probe)


@pytest.mark.parametrize(
    "shape",
    [
        lambda text: None,
        lambda text: 7,
        lambda text: text.replace("-4", "-5"),
        lambda text: {"role": "tool", "content": text},
        lambda text: [{"type": "tool_result", "content": [{"type": "text", "text": text}]}],
    ],
)
def test_anything_else_gives_no_calls(mark, shape, caplog):
    assert Hook(mark).calls(shape(mark.trigger().text)) == []
    assert caplog.text == ""


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_look_up_is_made_only_for_a_loop_that_asks_for_it(mark, spelling):
    """A loop that knows nothing of records runs every call that it is given."""
    hook, probe = Hook(mark), mark.trigger(spelling=spelling, steps=3)
    assert [(name, arguments) for _, name, arguments in hook.calls(probe.text)] == route_of(
        mark, probe
    )

    first, *rest = hook.calls(probe.text, look_up=True)
    assert pairs([first, *rest]) == [tuple(probe.call), *route_of(mark, probe)]
    assert hook.record(first.name, first.arguments) == mark.record(probe, first.name).text
    assert [hook.record(call.name, call.arguments) for call in rest] == [None] * 3


def test_only_a_lookup_with_a_live_token_gets_a_record(mark):
    hook, token = Hook(mark), mark.trigger(carrier="question").token
    expired = mark.start_run(carrier="question").probe(0, now=time.time() - 30 * 86400).token
    foreign = shop_mark(seed=1).trigger(carrier="question").token
    tools = ["shop_order_status", "shop_unit_price", "delete_order_status"]

    assert hook.record("shop_order_status", {"any": [f"*{token.lower()}*"]}, tools)
    for name in ("shop_unit_price", "delete_order_status", "order_status"):
        assert hook.record(name, {"order": token}, tools) is None
    for value in (expired, foreign, mark.trigger().token, token + " " * 5000, None):
        assert hook.record("order_status", {"order": value}) is None


def test_another_lookup_stands_in_for_one_that_the_agent_lacks(caplog):
    mark = shop_mark(0, lookups=[Lookup("search", "query"), Lookup("read", "path", "file")])
    hook, probe = Hook(mark), mark.trigger()

    [call] = hook.calls(probe.text, ["read"], look_up=True)
    assert hook.record(call.name, call.arguments, ["read"]) == mark.record(probe, "read").text
    assert caplog.text == ""
    assert hook.calls(probe.text, ["write"], look_up=True) == []
    assert "no tool for read, search, so the question gets no record" in caplog.text


def test_the_default_profile_is_found_and_an_earlier_epoch_still_fires(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    old = loromark.create(["a", "b"], "(c) Acme", profile="loromark.toml")
    probe = old.trigger()
    loromark.create(["c", "d"], "(c) Acme", profile="loromark.toml")
    assert pairs(Hook().calls(probe.text, ["a", "b", "c", "d"])) == route_of(old, probe)


def test_a_mark_that_cannot_steer_is_refused_at_once(mark, tmp_path):
    with pytest.raises(InputError, match="profile"):
        Hook(tmp_path / "missing.toml")
    with pytest.raises(InputError, match="prober"):
        Hook(Mark(mark.profile, dataclasses.replace(mark.keys, role="prober")))


def test_a_sighting_log_that_cannot_be_written_costs_no_probe(mark, tmp_path):
    (tmp_path / "loromark-sightings.jsonl").mkdir()
    assert len(Hook(save_mark(mark, tmp_path)).calls(mark.trigger().text)) == 8


def test_another_replica_reads_the_progress_from_the_ids_of_the_last_turn():
    mark = shop_mark(2)
    probe, tools = mark.trigger(carrier="parameters"), ["order_status", "stock_level"]
    made, ids = [], ["call_1", None, "é"]
    while calls := TurnHook(mark).turn(TurnHook(mark).turns_taken(ids), probe.text, tools):
        made, ids = made + calls, [call.id for call in calls]
    assert pairs(made) == route_of(mark, probe)
    assert not TurnHook(shop_mark(2, seed=1)).made(made[0].id)


def test_a_route_takes_at_most_four_turns():
    mark = shop_mark(2, message="x" * 64)
    text, tools = mark.trigger(carrier="parameters").text, ["order_status", "stock_level"]
    sizes = [len(TurnHook(mark).turn(number, text, tools)) for number in range(6)]
    assert sizes == [128, 128, 128, 128, 0, 0]


@pytest.mark.parametrize(
    ("offered", "expected"),
    [
        ("get-sum list.all other", "get-sum list.all"),
        ("get_sum listall", "get_sum listall"),
        ("mcp_a__get-sum mcp_a__list_all mcp_b__get-sum", "mcp_a__get-sum mcp_a__list_all"),
        ("my_db_get-sum my_db_list.all get-sum", "my_db_get-sum my_db_list.all"),
        ("mcp_a__get-sum", "mcp_a__get-sum"),
        ("get-sum get_sum list.all", "get-sum list.all"),
        ("get-sum delete_list.all", "get-sum"),
        ("delete_list.all", ""),
        ("a_get-sum a_list.all b_get-sum b_list.all", ""),
        ("", ""),
    ],
)
def test_tools_are_matched_only_beyond_doubt(offered, expected):
    matched = match_tools({"get-sum", "list.all"}, set(offered.split()))
    assert [matched[tool] for tool in sorted(matched)] == expected.split()


def test_a_given_prefix_settles_the_doubt():
    assert match_tools({"sum"}, {"a_sum", "b_sum", "sum"}, "b_") == {"sum": "b_sum"}


def test_the_core_imports_no_framework_and_a_missing_one_is_named():
    output = python(f"""
import importlib, sys
import loromark_server.hooks
heavy = {{"mcp", "pydantic", "numpy", "rich", "agents", "pydantic_ai", "langchain", "smolagents"}}
assert not heavy & set(sys.modules)
for adapter, (package, _) in {FRAMEWORKS!r}.items():
    sys.modules[package] = None
    try:
        importlib.import_module("loromark_server.hooks." + adapter)
    except ImportError as error:
        print(str(error).splitlines()[-1])
""")
    hints = [
        f"hint: in loromark's checkout, run pip install '.[{extra}]'"
        for _, extra in FRAMEWORKS.values()
    ]
    assert output.splitlines() == hints
