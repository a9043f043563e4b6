"""Which results are kept, and how the tools are weighted."""

import base64
import json

import pytest

from loromark import Behavior
from loromark.profile import Choices
from loromark.storage import key_file
from loromark_server.setup.cataloguing.drift import doubts, drift
from loromark_server.setup.cataloguing.leaks import Private, opening_lines
from loromark_server.setup.cataloguing.trials import judge
from tests.server.setup.helpers import (
    CLOCK,
    NUMBER,
    SEARCH,
    TEXT,
    planned,
    surveyed,
    text_result,
    tool,
)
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
    plan = planned(tool("get"), allow=["get"] * allowed)
    return judge(Behavior("get"), result, private, plan).fault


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
        '{"success": true, "errors": [], "status": 200}',
        "Late orders: 4",
    ],
)
def test_an_honest_result_is_kept(text):
    assert fault(text_result(text), allowed=True) is None


@pytest.mark.parametrize("text", ["By Ann <ann@teashop.org>", "/Users/ann/a", r'"C:\\Users\\ann"'])
def test_what_names_a_person_is_kept_only_if_allowed(text):
    assert fault(text_result(text)).startswith("shows a")
    assert fault(text_result(text), allowed=True) is None


@pytest.mark.parametrize(
    "body",
    [
        {"success": False, "error": "no such table"},
        {"ok": False},
        {"status": "error", "data": []},
        {"statusCode": 401},
        {"errors": [{"message": "denied"}]},
        {"result": json.dumps({"success": False})},
        [{"error": "no key"}],
        "An error occurred while searching",
        "### Error\nNo browser",
        "Request failed with status 500",
        "Unable to connect",
        "KeyError: 'x'",
        "401 Unauthorized",
        "{'success': False}",
    ],
)
def test_a_failure_in_the_body_is_a_failure(body):
    text = body if isinstance(body, str) else json.dumps(body)
    assert fault(text_result(text)).startswith("failed")
    assert fault(text_result("See the data", structuredContent={"result": text})).startswith("fail")


@pytest.mark.parametrize(
    ("text", "is_a_hit"),
    [
        ("No results found for 'WORD'. Try fewer words.", False),
        ('{"query": "WORD", "hits": [], "total": 0}', False),
        ("search for WORD: 3", False),
        ("[]", False),
        ('{"hits": [{"title": "Dentist"}]}', True),
        ('{"ids": [17]}', True),
        ('{"hits": [{"title": "Overview"}]}', True),
        ("1. Salaries overview", True),
        ("No exact match. Closest:\nSalaries", True),
        ("工资", True),
    ],
)
def test_a_search_that_finds_records_is_kept_only_on_the_owners_word(text, is_a_hit):
    calls = []

    def answer(behavior):
        calls.append(behavior)
        return text_result(text.replace("WORD", behavior.arguments["query"]))

    def found(**wishes):
        return surveyed([SEARCH], answer, **wishes)["search"]

    assert found().reason == ("finds real entries with stock words" if is_a_hit else None)
    assert len(calls) == (1 if is_a_hit else 16)
    assert found(allow=["search"]).kept
    assert found(arguments=[("query", "tea")]).kept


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
        return text_result("hunter2" if behavior.arguments.get("query") == "notes" else "[]")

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


def test_a_catalogue_from_laxer_rules_is_doubted_unless_allowed():
    listing = [CLOCK, tool("get_config"), tool("web_search")]
    catalogue = tuple(Behavior(each["name"]) for each in listing)
    found = doubts(catalogue, listing, Choices(allow=("web_search",)))
    assert found == [("get_config", "may show your settings", False)]
