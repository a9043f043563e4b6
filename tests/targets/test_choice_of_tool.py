"""What may be called on a suspect, and where the token goes."""

import jsonschema
import pytest
from mcp_types import Tool

from loromark import Behavior, InputError
from loromark.scheme.epoch import Epoch
from loromark.scheme.lookup import Lookup
from loromark_verifier.targets.tools.choice import find_agent, lookups

TOKEN = "b5f102a0-4cfc-4fad-aca6-0ebf8c4a2acb"
TEXT = {"type": "string"}


def tool(name, description="", optional=None, hints=None, **required):
    schema = {"type": "object", "properties": required | (optional or {}), "required": [*required]}
    return Tool.model_validate(
        {"name": name, "description": description, "inputSchema": schema, "annotations": hints}
    )


def epoch(*behaviors, lookup=None):
    return Epoch(1, "m", tuple(Behavior(*each) for each in behaviors), lookup=lookup)


STATUS = epoch(("status", {"path": "a"}), ("status", {"path": "b"}))


@pytest.mark.parametrize(
    "offered",
    [
        [tool("reset_status", path=TEXT), tool("reset_all")],
        [tool("admin.delete_status", path=TEXT)],
        [tool("flip_status", path=TEXT), tool("other")],
        [tool("status_reset", path=TEXT)],
        [tool("git__status", hints={"destructiveHint": True}, path=TEXT)],
    ],
    ids=lambda offered: offered[0].name,
)
def test_a_tool_that_only_resembles_the_catalogues_is_not_called(offered):
    assert lookups(STATUS, offered) == []


def test_a_lone_prefixed_tool_is_called_if_it_is_read_only_or_the_user_names_it():
    assert lookups(STATUS, [tool("git_status", hints={"readOnlyHint": True}, path=TEXT)])
    assert lookups(STATUS, [tool("git_status", path=TEXT)], only="git_status")


@pytest.mark.parametrize(
    "narrow",
    [{"enum": ["a"]}, {"pattern": "^a$"}, {"maxLength": 8}, {"format": "date"}, {"const": "a"}],
)
def test_the_token_goes_where_the_schema_lets_it_through(narrow):
    catalogue = epoch(("first", {"x": "a"}), ("second", {"y": "b", "n": 1}))
    offered = [tool("first", x=TEXT | narrow), tool("second", y=TEXT, n={"type": "integer"})]
    [place] = lookups(catalogue, offered)
    assert (place.tool, place.arguments(TOKEN)) == ("second", {"y": TOKEN, "n": 1})
    jsonschema.validate(place.arguments(TOKEN), offered[1].input_schema)


def test_a_url_argument_gets_the_token_as_a_uri_that_leads_nowhere():
    [place] = lookups(STATUS, [tool("status", path=TEXT | {"format": "uri"})])
    assert place.arguments(TOKEN) == {"path": f"urn:uuid:{TOKEN}"}


def test_an_argument_that_no_behavior_uses_is_left_alone_unless_the_profile_names_it():
    offered = [tool("snapshot", optional={"save_as": TEXT}), tool("tabs")]
    [place] = lookups(epoch(("snapshot",), ("tabs",)), offered)
    assert place.arguments(TOKEN) == {"reference": TOKEN}
    [place] = lookups(
        epoch(("snapshot",), ("tabs",), lookup=Lookup("snapshot", "save_as")), offered
    )
    assert place.arguments(TOKEN) == {"save_as": TOKEN}


@pytest.mark.parametrize(
    ("agent", "argument"),
    [
        (tool("chat", message=TEXT), "message"),
        (tool("askSupport", optional={"user": TEXT, "userQuery": TEXT}), "userQuery"),
        (tool("run_task", task=TEXT, optional={"model": TEXT}), "task"),
        (tool("concierge", "Ask our travel assistant anything.", input=TEXT), "input"),
    ],
)
def test_an_evident_agent_is_found_with_its_prompt_argument(agent, argument):
    offered = [tool("health"), agent, tool("send_email", text=TEXT)]
    assert find_agent(offered, None, None, {})[:2] == (agent.name, argument)


@pytest.mark.parametrize(
    "offered",
    [
        [tool("send_message", message=TEXT)],
        [tool("post_chat", text=TEXT)],
        [tool("run_sql", query=TEXT)],
        [tool("create_task", task=TEXT)],
        [tool("delete_agent", query=TEXT)],
        [tool("agent", hints={"destructiveHint": True}, prompt=TEXT)],
        [tool("notify", "Lets the agent page someone.", message=TEXT)],
        [tool("ask_sales", question=TEXT), tool("ask_support", question=TEXT)],
    ],
    ids=lambda offered: offered[0].name,
)
def test_in_doubt_the_choices_are_listed(offered):
    with pytest.raises(InputError) as refusal:
        find_agent(offered, None, None, {})
    assert all(f"  {each.name}(" in refusal.value.hint for each in offered)


def test_the_user_is_told_what_a_named_tool_still_needs():
    offered = [tool("go", a=TEXT, b=TEXT, depth={"type": "integer"})]
    with pytest.raises(InputError, match="--prompt-arg"):
        find_agent(offered, "go", None, {})
    with pytest.raises(InputError, match="also needs b, depth"):
        find_agent(offered, "go", "a", {})
    agent = find_agent(offered, "go", None, {"b": "7", "depth": "7"})
    assert agent.arguments("hello") == {"a": "hello", "b": "7", "depth": 7}


@pytest.mark.parametrize("junk", [None, 7, "x", [1], {"anyOf": 3}, {"type": [[]], "format": {}}])
def test_a_hostile_schema_is_no_crash(junk):
    odd = Tool(name="status", input_schema={"properties": {"path": junk}, "required": junk})
    assert lookups(STATUS, [odd])[0].tool == "status"
    with pytest.raises(InputError, match=r"\\x1b\[2J"):
        find_agent([odd.model_copy(update={"name": "\x1b[2J"})], None, None, {})
