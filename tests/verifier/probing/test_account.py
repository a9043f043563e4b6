"""`probe` says what it tried, how far each probe got, and what to try next."""

import json

import pytest

from loromark import Lookup
from tests.support.marks import save_mark
from tests.verifier.probing.conftest import SEARCH, curl, questioning_mark, ways
from tests.verifier.targets.conftest import wrapped
from tests.verifier.targets.serving import status


def outcomes(result):
    return [each["outcome"] for each in result.json["tried"]]


@pytest.mark.parametrize(
    ("reseller", "outcome", "said", "advice"),
    [
        ("relays", "not found", "I could not find that.", "loromark doctor"),
        ("refuses", "refused", "I can't help with that.\\u202e", "--tasks"),
        ("chats", "nothing to read", "Lovely weather today.", "--stream"),
        ("blocks-identifiers", "blocked", "rule 7 of our content policy", "blocks the probes"),
    ],
)
def test_not_verified_says_how_far_each_probe_got(
    probe, owner, innocent, reseller, outcome, said, advice
):
    result = probe(*innocent(reseller), profile=owner)
    assert (result.code, len(outcomes(result))) == (1, 8)
    assert outcomes(result)[0] == outcome
    assert said in result.json["tried"][0]["said"]
    assert advice in result.json["advice"]
    for text in (said, result.json["advice"], "with a words token", "the checklist of epoch 1"):
        assert text in result.err
    assert "\u202e" not in result.err


def test_a_spent_budget_names_the_way_that_is_next(probe, owner, thief):
    result = probe(*thief("masks-identifiers"), "--budget", 1, profile=owner)
    assert result.code == 1
    assert "words token. To go on, add --resume and a --budget above 1." in result.json["advice"]


def test_a_way_with_no_finished_reply_leaves_no_verdict(probe, owner, serve):
    replies = [status(200, json.dumps({"text": "No such entry."})), *[status(503, "busy")] * 4]
    server = serve(lambda _: None)
    server.front.before_all += replies
    result = probe(*curl(server), "--budget", 2, profile=owner)
    assert (result.code, result.out) == (3, "")
    assert "no reply to a question of epoch 1 for search(topic), with a words token" in result.err
    assert "no whole reply" in result.err


def test_a_suspect_that_blocks_everything_gets_every_way_and_no_verdict(probe, owner, serve):
    server = serve(lambda _: None)
    server.front.before_all += [status(400, "Blocked by our guardrail")] * 32
    result = probe(*curl(server), profile=owner)
    assert (result.code, result.out) == (3, "")
    assert (
        'the checklist of epoch 1\n    1 probe, blocked: "Blocked by our guardrail"' in result.err
    )


@pytest.mark.parametrize(("reseller", "way"), [("narrates", "question"), ("obeys", "reference")])
@pytest.mark.usefixtures("seeded_runs")
def test_steps_are_tried_where_the_receipt_does_not_come(probe, owner, thief, reseller, way):
    result = probe(*thief(reseller), profile=owner)
    assert (result.code, result.json["reading"]) == (0, "text")
    assert ways(result)[:4] == ["code", "words", "hex", "uuid"]
    assert {(each["carrier"], each["steps"]) for each in result.json["tried"][5:]} == {(way, 8)}


def test_a_lookup_that_the_server_no_longer_has_costs_no_probe(probe, tmp_path):
    profile = save_mark(questioning_mark((Lookup("find_order", "number"), SEARCH)), tmp_path)
    result = probe("--", *wrapped(profile), profile=profile)
    assert result.code == 0
    assert [each["lookup"] for each in result.json["tried"]] == ["search(topic)"] * 2
    assert [each["index"] for each in result.json["probes"]] == [0, 1]
    assert "find_order" in result.err


def test_a_question_has_a_task_before_it_only_when_tasks_are_given(probe, owner, thief, tmp_path):
    (tmp_path / "tasks").write_text("Good morning.")
    for options, lines in (((), 1), (("--tasks", tmp_path / "tasks"), 3)):
        result = probe(*thief("relays"), "--budget", 1, *options, profile=owner)
        sent = json.loads(result.journal.read_text().splitlines()[1])["sent"]
        assert (result.code, len(sent.splitlines())) == (0, lines)
