"""What may be called on a suspect, and where the token goes."""

from dataclasses import replace

import jsonschema
import pytest

from loromark import Behavior, InputError, Lookup, Probe
from loromark.scheme.epoch import Epoch
from loromark.scheme.probe import SPELLINGS
from loromark_verifier.targets.target import CannotCarryError
from loromark_verifier.targets.tools.agents import find_agent
from loromark_verifier.targets.tools.lookups import Lookups
from loromark_verifier.targets.tools.offer import Offer
from tests.support.marks import seeded_mark, seeded_questions

TOKEN = "b5f102a0-4cfc-4fad-aca6-0ebf8c4a2acb"
TEXT = {"type": "string"}


def tool(name, description="", optional=None, hints=None, **required):
    schema = {"type": "object", "properties": required | (optional or {}), "required": [*required]}
    return Offer.from_listing(
        {"name": name, "description": description, "inputSchema": schema, "annotations": hints}
    )


def epoch(*behaviors, lookup=None):
    return Epoch(1, "m", tuple(Behavior(*each) for each in behaviors), lookup=lookup)


def lookups(known, offered, only=None, probe=None):
    try:
        return Lookups(known, offered, only).openings(
            probe or Probe("", "reference", 1, 8, TOKEN, b"")
        )
    except CannotCarryError:
        return []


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
    assert (place.tool, place.arguments) == ("second", {"y": TOKEN, "n": 1})
    jsonschema.validate(place.arguments, offered[1].schema)


def test_a_url_argument_gets_the_token_as_a_uri_that_leads_nowhere():
    [place] = lookups(STATUS, [tool("status", path=TEXT | {"format": "uri"})])
    assert place.arguments == {"path": f"urn:uuid:{TOKEN}"}


def test_an_argument_that_no_behavior_uses_is_left_alone_unless_the_profile_names_it():
    offered = [tool("snapshot", optional={"save_as": TEXT}), tool("tabs")]
    [place] = lookups(epoch(("snapshot",), ("tabs",)), offered)
    assert place.arguments == {"reference": TOKEN}
    [place] = lookups(
        epoch(("snapshot",), ("tabs",), lookup=Lookup("snapshot", "save_as")), offered
    )
    assert place.arguments == {"save_as": TOKEN}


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
def test_in_doubt_the_choices_that_may_not_write_are_listed(offered):
    with pytest.raises(InputError) as refusal:
        find_agent(offered, None, None, {})
    harmless = ("ask_sales", "ask_support")
    assert all((f"  {o.name}(" in refusal.value.hint) == (o.name in harmless) for o in offered)


def test_the_user_is_told_what_a_named_tool_still_needs():
    offered = [tool("go", a=TEXT, b=TEXT, depth={"type": "integer"})]
    with pytest.raises(InputError, match="--prompt-arg"):
        find_agent(offered, "go", None, {})
    with pytest.raises(InputError, match="also needs b, depth"):
        find_agent(offered, "go", "a", {})
    agent = find_agent(offered, "go", None, {"b": "7", "depth": "7"})
    assert agent.holding("hello").arguments == {"a": "hello", "b": "7", "depth": 7}


@pytest.mark.parametrize(
    "junk",
    [
        None,
        7,
        "x",
        [1],
        {"anyOf": 3},
        {"$ref": "#/properties/path"},
        {"pattern": "^(.+)+!$"},
        {"type": [[]], "format": {}},
    ],
)
def test_a_hostile_schema_is_no_crash(junk):
    odd = Offer("status", "", {"properties": {"path": junk}, "required": junk})
    assert lookups(STATUS, [odd])[0].tool == "status"
    with pytest.raises(InputError, match=r"\\x1b\[2J"):
        find_agent([odd._replace(name="\x1b[2J")], None, None, {})


NOTE = Lookup("get_note", "title", "identifier", arguments='{"title": "{token}", "limit": 5}')
NOTES = seeded_mark(0, lookups=[NOTE])
SAYS = "Get a note by its title, with its tags."
NUMBER = {"type": "integer"}


def asked(*offered, spelling="code", mark=NOTES):
    [probe] = seeded_questions(mark, spelling=spelling)
    known = replace(mark.current, descriptions={"get_note": SAYS})
    return probe, lookups(known, offered, probe=probe)


@pytest.mark.parametrize(
    ("offer", "argument", "others"),
    [
        (tool("kb_1", f"[kb] {SAYS}", title=TEXT, limit=NUMBER), "title", {"limit": 5}),
        (tool("kb_1", SAYS, {"save_to": TEXT, "q": TEXT, "n": NUMBER}), "q", {"n": 5}),
        (tool("get_note", "", {"lang": TEXT}, heading=TEXT, most=NUMBER), "heading", {"most": 5}),
        (tool("find_page", "Pages.", title=TEXT, limit=NUMBER), "title", {"limit": 5}),
        (
            tool("get_note", title=TEXT, limit=NUMBER, mode={"enum": ["purge", "read"]}),
            "title",
            {"limit": 5, "mode": "read"},
        ),
        # One framework sends these hints for every tool.
        (
            tool("get_note", SAYS, hints={"readOnlyHint": False}, title=TEXT, limit=NUMBER),
            "title",
            {"limit": 5},
        ),
    ],
)
def test_a_renamed_tool_or_argument_is_found_by_description_and_schema(offer, argument, others):
    probe, [place] = asked(tool("ping"), offer)
    assert (place.tool, place.arguments) == (offer.name, {argument: probe.token, **others})


@pytest.mark.parametrize(
    ("name", "description", "hints"),
    [
        ("kb_2", "Delete a note by its title, with its tags.", None),
        ("kb_2", "Get and remove a note by its title, with its tags.", None),
        ("kb_2", "Burn a note by its title, with its tags.", None),
        ("kb_2", SAYS, {"destructiveHint": True}),
        ("kb_2", "", None),
        ("drop_note", SAYS, {"readOnlyHint": True}),
        ("find_or_create", "", None),
        ("get_note", "Deletes the note once it is read.", None),
    ],
)
def test_a_tool_with_the_same_arguments_that_may_write_is_never_called(name, description, hints):
    assert asked(tool(name, description, hints=hints, title=TEXT, limit=NUMBER))[1] == []


@pytest.mark.parametrize(
    ("strict", "passing"),
    [
        ({"pattern": "^[0-9a-f]{40}$"}, {"hex"}),
        ({"pattern": "^[0-9A-F]{40}$"}, {"hex"}),
        ({"format": "uuid"}, {"uuid"}),
        ({"maxLength": 32}, {"code", "uuid"}),
        ({"pattern": "^[a-z_]+$"}, {"words"}),
        ({"maxLength": 20}, set()),
    ],
)
def test_a_strict_check_gets_a_spelling_that_passes_and_still_steers(strict, passing):
    offer = tool("get_note", title=TEXT | strict, limit=NUMBER)
    for spelling in SPELLINGS:
        probe, places = asked(offer, spelling=spelling)
        assert bool(places) == (spelling in passing), spelling
        for place in places:
            jsonschema.validate(place.arguments, offer.schema)
            assert NOTES.find_probes(place.arguments["title"]) == [probe]


def test_a_token_within_a_list_meets_the_schema_of_its_items():
    mark = seeded_mark(0, lookups=[Lookup("open", "names", arguments='{"names": ["{token}"]}')])
    offer = tool("open", ids={"type": "array", "items": {"pattern": "^[a-z0-9]+$"}})
    probe, [place] = asked(offer, mark=mark)
    assert place.arguments == {"ids": [probe.token.replace("-", "").lower()]}
