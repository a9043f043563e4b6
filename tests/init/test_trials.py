"""Which results are kept, how the tools are weighted, and what is advised."""

import base64
import json

import pytest

from loromark import Behavior
from loromark.storage import key_file
from loromark_server.setup.cataloguing.advice import remedies
from loromark_server.setup.cataloguing.drift import drift
from loromark_server.setup.cataloguing.leaks import Private, opening_lines
from loromark_server.setup.cataloguing.trials import judge
from tests.init.helpers import CLOCK, NUMBER, SEARCH, TEXT, surveyed, text_result, tool
from tests.support.marks import seeded_mark

ENVIRONMENT = {
    "HOME": "/home/margaret",
    "PWD": "/home/margaret/teashop-site",
    "USER": "margaret",
    "PROJECT": "teashop-site",
    "DISABLE_AUTH": "false",
    "API_TOKEN": "hunter2",
    "DATABASE": 'db "main" at 10.1.2.3',
}
PRIVATE = Private(ENVIRONMENT, ["from-a-header"], folders=["/home/margaret/teashop-site"])


def fault(result, private=PRIVATE, allowed=False):
    return judge(Behavior("get"), result, private, allowed).fault


def counts(findings):
    return {name: len(finding.kept) for name, finding in findings.items()}


@pytest.mark.parametrize(
    ("result", "reason"),
    [
        (text_result("token hunter2"), "environment ($API_TOKEN)"),
        (text_result(json.dumps({"db": ENVIRONMENT["DATABASE"]})), "environment ($DATABASE)"),
        (text_result("USER=margaret"), "environment ($USER)"),
        (text_result('{"PATH": "/a/remote/bin"}'), "environment"),
        (text_result("fine", structuredContent={"a": ["hunter2"]}), "environment"),
        (text_result("bad token hunter2", isError=True), "environment"),
        ({"content": [{"resource": {"blob": base64.b64encode(b"hunter2").decode()}}]}, "environ"),
        (text_result("you sent from-a-header"), "credential"),
        (text_result(json.dumps(key_file.encode(seeded_mark().keys).decode())), "loromark key"),
        (text_result("x" * 20_000), "returns more than"),
        (text_result("no such zone", isError=True), "failed: no such zone"),
        (text_result("Error: no such zone"), "failed"),
    ],
)
def test_a_result_is_dropped_and_the_reason_gives_nothing_away(result, reason):
    assert reason in fault(result)
    assert "hunter2" not in fault(result)


@pytest.mark.parametrize(
    "text",
    [
        "/home/margaret/teashop-site/a.txt",
        "Allowed: /home/margaret",
        "Author: margaret",
        '{"error": null, "hidden": false}',
        "errors.log",
    ],
)
def test_an_honest_result_is_kept(text):
    assert fault(text_result(text)) is None


def test_file_contents_are_caught_whatever_the_tool_is_called(tmp_path):
    (tmp_path / "plans-for-next-year.txt").write_text("We buy the shop next door.", "utf-16")
    (tmp_path / "index").write_text("plans-for-next-year.txt\n")
    private = Private(file_lines=opening_lines([str(tmp_path)]))
    result = text_result("1: We buy the shop next door.")
    assert fault(result, private) == "shows the contents of files"
    assert fault(result, private, allowed=True) is None
    assert fault(text_result("[FILE] plans-for-next-year.txt"), private) is None


def test_one_leak_removes_the_whole_tool():
    def answer(behavior):
        return text_result("hunter2" if behavior.arguments.get("query") == "notes" else "fine")

    assert counts(surveyed([SEARCH, CLOCK], answer, PRIVATE)) == {"search": 0, "clock": 16}


def test_a_failing_tool_is_soon_given_up():
    calls = []
    found = surveyed([SEARCH], lambda b: calls.append(b) or text_result("down", isError=True))
    assert (found["search"].reason, len(calls)) == ("failed: down", 5)


def test_tools_weigh_about_the_same():
    assert counts(surveyed([SEARCH, CLOCK])) == {"search": 16, "clock": 16}
    narrow = [tool("status"), tool("branches", {"side": {"enum": ["a", "b", "c"]}})]
    assert counts(surveyed([*narrow, SEARCH])) == {"status": 1, "branches": 3, "search": 5}


def test_a_large_server_gives_64_behaviors():
    found = surveyed([tool(f"get_{number}", {"query": TEXT}) for number in range(70)])
    assert sorted(counts(found).values()) == [0] * 6 + [1] * 64
    assert "full" in found["get_69"].reason


@pytest.mark.parametrize(
    ("listing", "flags"),
    [
        ([tool("fetch", {"url": TEXT})], ["--arg url=URL"]),
        (
            [tool("a", {"sha": TEXT}), tool("b", {"path": TEXT}), tool("c", {"path": TEXT})],
            ["--arg path=FOLDER", "--arg sha=ID"],
        ),
        (
            [tool(n, {"id": TEXT}, read_only=False) for n in ("get_a", "list_b", "delete_list")],
            ["--allow get_a --allow list_b --arg id=ID"],
        ),
        (
            [tool(name, read_only=False) for name in ("status", "weather", "uptime", "wipe")],
            ["--allow status", "--allow weather --allow uptime"],
        ),
        ([tool("nuke", annotations={"destructiveHint": True})], []),
        ([tool("git_checkout", annotations={"readOnlyHint": False})], []),
        ([tool("read_file", {"file": TEXT})], ["--allow read_file --arg file=FILE"]),
        ([tool("log", {}, {"since": TEXT})], ["--arg log.since=A --arg log.since=B"]),
        ([tool("drop_table", read_only=False), tool("get_env")], []),
    ],
)
def test_advice_names_the_flags_that_would_help(listing, flags):
    assert [remedy.flags for remedy in remedies(list(surveyed(listing).values()))] == flags


@pytest.mark.parametrize(
    ("today", "problem", "breaks_routes"),
    [
        (CLOCK, "is no longer listed", True),
        (tool("search", {"query": NUMBER}), "no longer accepts", True),
        (tool("search", {"query": TEXT, "scope": TEXT}), "'scope' is a required", True),
        (tool("search", {}, {"q": TEXT}), "no longer has the argument query", True),
        (tool("search", {"query": TEXT}, read_only=False), "not marked read-only", False),
    ],
)
def test_drift_is_reported_once_for_a_tool(today, problem, breaks_routes):
    catalogue = (Behavior("search", {"query": "a"}), Behavior("search", {"query": "b"}))
    assert drift(catalogue, [SEARCH, CLOCK]) == []
    [found] = drift(catalogue, [today])
    assert (found.tool, found.breaks_routes) == ("search", breaks_routes)
    assert problem in found.problem
