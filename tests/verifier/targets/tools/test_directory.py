"""A gateway's pair of tools: one that searches for tools, and one that calls them."""

import json

import pytest

from loromark_verifier.targets.tools.directory import Directory
from tests.verifier.targets.tools.test_tools import TEXT, epoch, lookups, tool

SEARCH = tool("search_tools", "Find a tool.", query=TEXT)


@pytest.mark.parametrize(
    ("name", "arguments", "schema"),
    [
        ("tool", "arguments", {"type": "object"}),
        ("tool_name", "arguments_json", TEXT),
        ("tool_slug", "payload", {"type": "object"}),
    ],
)
def test_a_call_goes_through_in_the_form_that_the_caller_takes(name, arguments, schema):
    caller = tool("execute_tool", **{"server_name": TEXT, name: TEXT, arguments: schema})
    passed = json.dumps({"q": "x"}) if schema is TEXT else {"q": "x"}
    call = Directory.among([SEARCH, caller]).through("find", {"q": "x"})
    assert call == ("execute_tool", {name: "find", arguments: passed})


def test_the_search_for_tools_is_no_copy_of_the_owners_search():
    known = epoch(("find", {"query": "a"}), ("find", {"query": "b"}))
    assert lookups(known, [tool("search_pages", query=TEXT)])
    assert not lookups(known, [SEARCH])
