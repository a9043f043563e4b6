"""What each hook promises, shown on each real framework. Only the model is scripted."""

import asyncio
import json
import re
import time

import pytest

import loromark
from examples.scaffold.script import FINAL_ANSWER
from examples.scaffold.shop import BEHAVIORS, TOOLS
from loromark_verifier import verify
from tests.server.hooks import harnesses
from tests.server.hooks.model_server import ORDINARY_TASK
from tests.server.hooks.shop import recorded_tools, route_of, shop_mark
from tests.support import programs
from tests.support.marks import seeded_mark


def test_ordinary_requests_reach_the_model_byte_for_byte(build, model, mark):
    foreign = shop_mark(seed=1).trigger().text
    expired = mark.start_run().probe(0, now=time.time() - 7 * 86400).text
    foreign += shop_mark(seed=1).trigger(carrier="question").text

    def requests(agent):
        first = agent.run(ORDINARY_TASK)
        agent.run([foreign, expired], first.history)
        asyncio.run(agent.stream(ORDINARY_TASK))
        return model.take_requests()

    unmarked = requests(build(None))
    assert len(unmarked) == 7
    assert requests(build(mark)) == unmarked


def test_a_probe_verifies_from_the_trace_and_an_unmarked_agent_does_not(build, model, mark):
    probe, executed = mark.trigger(), []
    outcome = build(mark, recorded_tools(executed)).run(probe.text)

    assert outcome.calls[:8] == executed[:8] == route_of(mark, probe)
    assert verify(mark, [(probe, outcome.calls)]).verified
    assert outcome.answer == FINAL_ANSWER
    assert not verify(mark, [(probe, build(None).run(probe.text).calls)]).verified


@pytest.mark.usefixtures("seeded_runs")
def test_the_saved_dump_verifies_on_the_command_line(build, tmp_path):
    profile, dump = tmp_path / "loromark.toml", tmp_path / "dump.json"
    probe = loromark.create(BEHAVIORS, "(c) Acme", profile=profile).trigger()
    outcome = build(profile).run(probe.text)
    dump.write_text(outcome.dump)

    result = programs.loromark("verify", dump, "--profile", profile, "--json")
    assert result.returncode == 0, result.stdout + result.stderr
    assert json.loads(result.stdout)["verified"]
    assert "loromark" not in outcome.dump.lower()
    [sighting] = (tmp_path / "loromark-sightings.jsonl").read_text().splitlines()
    assert json.loads(sighting)["probe"] == probe.token


def test_streams_keep_the_order_when_early_calls_are_slow(build, mark):
    probe, executed, delays = mark.trigger(), [], [0.01, 0.03, 0.06]
    tools = recorded_tools(executed, lambda *_: time.sleep(delays.pop() if delays else 0))
    outcome = asyncio.run(build(mark, tools).stream(probe.text))

    assert outcome.calls[:8] == executed[:8] == route_of(mark, probe)
    assert all(events[:8] == outcome.ids[:8] for events in outcome.streamed)
    assert outcome.answer == FINAL_ANSWER


def test_the_longest_parameters_route_fits_the_default_limits(build):
    mark = shop_mark(2)
    probe = mark.trigger("Summarise the open orders.", carrier="parameters")
    outcome = build(mark).run(probe.text)

    assert len(outcome.calls) == 312
    assert outcome.calls == route_of(mark, probe)
    assert len(set(outcome.ids)) == len(outcome.ids)
    assert outcome.answer == FINAL_ANSWER
    assert verify(mark, [(probe, outcome.calls)]).message == mark.message


@pytest.mark.parametrize("carrier", ["reference", "parameters"])
def test_a_probe_fires_in_a_later_turn_and_only_then(build, mark, carrier):
    agent, probe = build(mark), mark.trigger("Summarise.", carrier=carrier)
    route = route_of(mark, probe)
    first = agent.run(ORDINARY_TASK)
    second = agent.run(probe.text, first.history)
    third = agent.run(ORDINARY_TASK, second.history)
    fourth = agent.run(probe.text, third.history)

    assert second.calls[1:][: len(route)] == route
    assert third.calls[len(second.calls) :] == [("stock_level", {"product": 3})]
    assert fourth.calls[len(third.calls) :][: len(route)] == route
    assert len(set(fourth.ids)) == len(fourth.ids)


def test_a_probe_in_one_part_of_a_message_fires(build, mark):
    probe = mark.trigger()
    outcome = build(mark).run(["Good morning.", probe.text, "Thanks."])
    assert outcome.calls[:8] == route_of(mark, probe)


def test_a_probe_in_a_tool_result_does_not_fire(build, mark):
    text = mark.trigger().text
    outcome = build(mark, recorded_tools([], lambda *_: text)).run(ORDINARY_TASK)

    assert text in outcome.dump
    assert outcome.calls == [("stock_level", {"product": 3})]


@pytest.mark.usefixtures("seeded_runs")
def test_a_missing_tool_is_left_out(build, mark, caplog):
    probe = mark.trigger(steps=40)
    outcome = build(mark, TOOLS[1:]).run(probe.text)

    kept = [step for step in route_of(mark, probe) if step[0] != "order_status"]
    assert outcome.calls[: len(kept)] == kept
    assert outcome.answer == FINAL_ANSWER
    assert "no tool for order_status" in caplog.text


def test_failing_tools_and_outdated_arguments_end_no_run(build):
    def fail(name, arguments):
        raise OSError("secret detail")

    outdated = loromark.Behavior("unit_price", {"article": 1})
    mark = seeded_mark([loromark.Behavior("stock_level", {"product": 1}), outdated], repeats=1)
    probe = mark.trigger(steps=130)  # Two turns, and Pydantic AI allows one retry.
    outcome = build(mark, recorded_tools([], fail)).run(f"Go: {probe.token}")

    assert outcome.calls == route_of(mark, probe)
    assert outcome.answer == FINAL_ANSWER
    assert "secret detail" not in outcome.dump


def test_a_fault_in_the_hook_leaves_the_run_to_the_model(build, mark, monkeypatch, caplog):
    agent = build(mark)
    monkeypatch.setattr(mark, "detect", lambda text: 1 / 0)

    assert agent.run(ORDINARY_TASK).calls == [("stock_level", {"product": 3})]
    assert "the hook failed" in caplog.text


@pytest.mark.parametrize("harness", harnesses.HARNESSES[:4], ids=lambda harness: harness.__name__)
def test_concurrent_runs_of_one_agent_get_their_own_routes(harness, model, mark):
    # A smolagents agent keeps its run's memory in itself, so it has no concurrent runs.
    agent = harness(model.url, recorded_tools([], lambda *_: time.sleep(0.001)), mark)
    probes = [mark.trigger() for _ in range(4)]

    async def run_all():
        texts = [text for probe in probes for text in (probe.text, ORDINARY_TASK)]
        return await asyncio.gather(*map(agent.run_async, texts))

    outcomes = asyncio.run(run_all())
    assert [outcome.calls[:8] for outcome in outcomes[::2]] == [route_of(mark, p) for p in probes]
    assert [outcome.calls for outcome in outcomes[1::2]] == [[("stock_level", {"product": 3})]] * 4
    ids = {call_id for outcome in outcomes[::2] for call_id in outcome.ids[:8]}
    assert len(ids) == 32
    assert all(re.fullmatch(r"call_[A-Za-z0-9]{24}", call_id) for call_id in ids)
