"""Each hint works when followed, and none points at a tool that could do harm."""

import shlex

import pytest

from loromark_server.setup.advice import for_catalogue, for_lookups
from loromark_server.setup.cataloguing.survey import catalogue_of
from loromark_server.setup.cataloguing.wishes import Wishes
from tests.server.setup.helpers import SEARCH, TEXT, chosen, surveyed, text_result, tool


def bare(name, required=None):
    return tool(name, required, read_only=False)


def answer(behavior):
    """Only the owner knows a sheet's name."""
    if not behavior.arguments.get("sheet", "VALUE").startswith("VALUE"):
        return text_result("Error: no such sheet")
    return text_result("Margaret")


def findings(listing, **wishes):
    return list(surveyed(listing, answer, **wishes).values())


def wishes_of(flags):
    words = shlex.split(flags)
    pairs = list(zip(words[::2], words[1::2], strict=True))
    return {
        "allow": [value for flag, value in pairs if flag == "--allow"],
        "arguments": [tuple(value.split("=")) for flag, value in pairs if flag == "--arg"],
    }


@pytest.mark.parametrize(
    ("listing", "flags"),
    [
        ([tool("get", {"url": TEXT})], ["--allow get --arg get.url=URL1 --arg get.url=URL2"]),
        (
            [tool("get", {"file": TEXT, "sheet": TEXT})],
            ["--allow get --arg get.file=FILE1 --arg get.file=FILE2 --arg get.sheet=VALUE"],
        ),
        (
            [tool("get", {"sheet": TEXT})],
            ["--allow get --arg get.sheet=VALUE1 --arg get.sheet=VALUE2"],
        ),
        (
            [
                bare(name)
                for name in ("status", "get_motd", "weather", "uptime", "wipe", "get_mail")
            ],
            ["--allow status --allow get_motd", "--allow weather --allow uptime"],
        ),
        ([SEARCH], ["--allow search"]),
        ([tool("motd", {}, {"since": TEXT})], ["--arg motd.since=VALUE1 --arg motd.since=VALUE2"]),
        ([bare("status")], []),
        ([tool("more", {"session_id": TEXT}), tool("get", {"api_key": TEXT})], []),
        ([tool("nuke", {"city": TEXT}, annotations={"destructiveHint": True})], []),
        ([tool(name, {"query": TEXT}) for name in ("search_mail", "web_search", "get_env")], []),
    ],
)
def test_following_a_hint_gives_a_catalogue(listing, flags):
    assert catalogue_of(before := findings(listing)) == ()
    assert [each.flags for each in for_catalogue(before, Wishes(), ())] == flags
    for each in flags:
        assert catalogue_of(findings(listing, **wishes_of(each)))


@pytest.mark.parametrize("entry", [bare("oracle", {"id": TEXT}), bare("run_sql", {"sql": TEXT})])
def test_following_a_hint_gives_a_lookup(entry):
    listing = [bare("cancel", {"id": TEXT}), bare("uptime"), entry]
    [remedy] = for_lookups(findings(listing), Wishes())
    assert chosen(*listing) == []
    [choice] = chosen(*listing, **wishes_of(remedy.flags))
    assert choice.lookup.tool == entry["name"]


def test_a_hint_says_how_many_items_a_list_needs():
    files = {"type": "array", "items": TEXT, "minItems": 2}
    [remedy] = for_catalogue(findings([tool("compare", {"files": files})]), Wishes(), ())
    assert "compare.files=JSON_LIST_OF_2_ITEMS" in remedy.flags
