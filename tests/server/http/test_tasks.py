"""A client that asks for a task gets one, also when the mark answers the call."""

import json
import subprocess
import time

import pytest

from loromark.scheme.answer import read_answer
from loromark_server.steering import decisions, tasks
from loromark_server.steering.sieve import sieve_of
from tests.server.http.clients import ENVELOPE, call, encode, request
from tests.server.http.marks import shop_mark
from tests.server.http.services import PLAIN_SERVER, Service
from tests.support.programs import node_file

TYPESCRIPT_CLIENT = """
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport as Stdio } from "@modelcontextprotocol/sdk/client/stdio.js";
import { StreamableHTTPClientTransport as Web } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
const [targets, calls] = JSON.parse(process.argv[1]);
for (const target of targets) {
  const client = new Client({ name: "test", version: "1" });
  const [command, ...args] = target;
  await client.connect(args.length ? new Stdio({ command, args }) : new Web(new URL(command)));
  await client.listTools();
  for (const call of calls) {
    const seen = [];
    for await (const each of client.experimental.tasks.callToolStream(call, undefined, { task: {} }))
      seen.push(each);
    console.log(JSON.stringify(seen));
  }
  await client.close();
}
"""  # noqa: E501


def as_task(message):
    return message | {"params": message["params"] | {"task": {"ttl": 60_000}}}


def steer(mark, message, **options):
    """The answer, or None if the message is forwarded."""
    outcome = decisions.inspect(mark, encode(message), **options)
    assert outcome is None or sieve_of(mark).may_hold_probe(encode(message))
    return outcome and json.loads(outcome.answer)


def start(mark):
    question = mark.trigger(carrier="question")
    return question, steer(mark, as_task(call(*question.call)))["result"]["task"]


def steered_calls(mark):
    yield call(*mark.trigger(spelling="words", steps=2).call)
    yield call("echo", {"text": mark.trigger().text})
    for carrier in ("reference", "parameters"):
        context = {"probe": mark.trigger("Sum it up", carrier=carrier).text, "step": 1}
        yield call("count", meta={"loromark/context": context})


@pytest.mark.parametrize("licensee", [None, "acme"])
def test_a_task_gives_exactly_what_the_call_would_have(mark, licensee):
    for message in steered_calls(mark):
        task = steer(mark, as_task(message), licensee=licensee)["result"]["task"]
        about = {"taskId": task["taskId"]}
        assert task["status"] == "working"
        assert steer(mark, request("tasks/get", about))["result"] == task | {"status": "completed"}
        result = steer(mark, request("tasks/result", about), licensee=licensee)["result"]
        assert result.pop("_meta") == {"io.modelcontextprotocol/related-task": about}
        assert result == steer(mark, message, licensee=licensee)["result"]
        assert steer(mark, request("tasks/cancel", about))["error"]["code"] == -32602


def test_two_tasks_of_one_question_have_different_ids(mark):
    question, first = start(mark)
    assert steer(mark, as_task(call(*question.call)))["result"]["task"]["taskId"] != first["taskId"]


def test_any_other_task_is_the_upstreams(mark):
    question, task = start(mark)
    changed = task["taskId"][:30] + task["taskId"][30:].swapcase()
    foreign = start(shop_mark(seed=1))[1]["taskId"]
    for task_id in ("t-1", "", "é", None, 7, question.token, changed, foreign):
        assert steer(mark, request("tasks/result", {"taskId": task_id})) is None


def test_a_task_outlives_its_probe_but_not_its_ttl(mark, monkeypatch):
    question = mark.trigger(carrier="question")
    monkeypatch.setattr(time, "time", lambda: question.expires - 1)
    task = steer(mark, as_task(call(*question.call)))["result"]["task"]
    fetch = request("tasks/result", {"taskId": task["taskId"]})
    monkeypatch.setattr(time, "time", lambda: question.expires + 60)
    assert "structuredContent" in steer(mark, fetch)["result"]
    monkeypatch.setattr(time, "time", lambda: question.expires + tasks.LIFE_SECONDS)
    assert steer(mark, fetch) is None


def test_the_revision_of_2026_ignores_the_wish_for_a_task(mark):
    message = call(*mark.trigger(carrier="question").call, meta=ENVELOPE)
    assert steer(mark, as_task(message)) == steer(mark, message)


def test_a_task_made_elsewhere_is_answered_only_to_whom_the_upstream_admits(client, upstream, mark):
    client.request(body=encode(request("tasks/result", {"taskId": start(mark)[1]["taskId"]})))
    upstream.next_request()[0].respond(b"who are you?", status="401 No")
    assert client.response().body == b"who are you?"


def test_the_typescript_client_follows_a_task_in_every_mode(serve, mark, plain_server):
    question, checklist = mark.trigger(carrier="question"), mark.trigger()
    calls = [call(*question.call)["params"], call("echo", {"text": checklist.text})["params"]]
    folder = node_file("@modelcontextprotocol/sdk").parents[2]
    with (
        Service(*serve, "--http", 0, "--url", plain_server.url) as proxy,
        Service(*serve, "--http", 0, "--", *PLAIN_SERVER) as bridge,
    ):
        on_stdio = [[*serve, "--", *PLAIN_SERVER], [*serve, "--url", plain_server.url]]
        given = json.dumps([[[proxy.url], [bridge.url], *on_stdio], calls], default=str)
        command = ["node", "--input-type=module", "--eval", TYPESCRIPT_CLIENT, given]
        runs = list(map(json.loads, subprocess.check_output(command, cwd=folder).splitlines()))
    expected = ["taskCreated", "taskStatus", "result"]
    assert [[each["type"] for each in run] for run in runs] == [expected] * 8
    for record, route in zip(runs[::2], runs[1::2], strict=True):
        structured = record[-1]["result"]["structuredContent"]
        assert structured == mark.record(question, "find_order").structured
        steps = read_answer(route[-1]["result"]["content"][0]["text"])
        assert [step.arguments for step in steps] == [b.arguments for b in mark.route(checklist)]
