"""Which tools become lookups, with what call, and in what order."""

import pytest

from loromark import Lookup
from loromark_server.setup.lookups.fitting import lookup_drift
from tests.server.setup.helpers import CLOCK, NUMBER, SEARCH, TEXT, chosen, described, tool


def bare(name, required=None, optional=None, description=""):
    return tool(name, required, optional, read_only=False, description=description)


def lookup(entry, **wishes):
    [choice] = chosen(entry, **wishes)
    return choice.lookup


@pytest.mark.parametrize(
    ("entry", "argument", "kind", "subject"),
    [
        (bare("search_recipes", {"q": TEXT}), "q", "search", "recipe"),
        (bare("findPages", {"text": TEXT}), "text", "search", "page"),
        (bare("get_order", {"id": TEXT}), "id", "identifier", "order"),
        (bare("order_status", {"order": TEXT}), "order", "identifier", "order"),
        (bare("get_coupon", {"code": TEXT}), "code", "identifier", "coupon"),
        (bare("ticket", {"key": TEXT}, description="Returns it."), "key", "identifier", "ticket"),
        (bare("track_parcel", {"parcel_id": TEXT}), "parcel_id", "identifier", "parcel"),
        (bare("plant_info", {"name": TEXT}), "name", "identifier", "plant"),
        (bare("read", {"page_url": TEXT}), "page_url", "url", ""),
        (bare("read_file", {"path": TEXT}), "path", "file", ""),
        (bare("fetch", {"url": TEXT}), "url", "url", ""),
        (bare("get_commit", {"owner": TEXT, "sha": TEXT}), "sha", "revision", ""),
        (
            bare("list_branches", {}, {"contains": described("A commit sha")}),
            "contains",
            "revision",
            "branch",
        ),
        (bare("query", {"sql": TEXT}, description="Run a read-only query."), "sql", "query", ""),
    ],
)
def test_an_unmarked_tool_that_reads_is_a_lookup(entry, argument, kind, subject):
    [choice] = chosen(entry)
    assert (choice.lookup[1:4], choice.poor) == ((argument, kind, subject), "")


@pytest.mark.parametrize(
    "entry",
    [
        *(
            bare(name, {"query": TEXT, "id": TEXT})
            for name in (
                "delete_order",
                "search_and_replace",
                "get_or_create_user",
                "set_status",
                "list_append",
                "check_out_book",
                "return_order",
                "track_event",
                "resolve_thread",
                "select_option",
                "mystery",
            )
        ),
        bare("get_job", {"id": TEXT}, description="Gets a job and removes it from the queue."),
        bare("fetch_mail", {"id": TEXT}, description="Fetch one. Also marks it as read."),
        bare("list_item_for_sale", {"title": TEXT}),
        bare("get_refund", {"id": TEXT}, description="The money goes back to the card."),
        bare("status", {"id": TEXT}, description="Updates an order's status."),
        bare("show_tabs", {"action": {"enum": ["list", "close"]}, "id": TEXT}),
        bare("query", {"sql": TEXT}, description="Query the database."),
        bare("query", {"sql": TEXT}, description="Run a SELECT query, or an UPDATE."),
        tool("add_note", {"title": TEXT}),
        bare("query_db", {"query": described("The SQL to run")}),
        bare("navigate", {"url": TEXT}, description="Shows a page."),
        bare("get_report", {"id": TEXT, "output_path": TEXT}),
        bare("get_order", {"id": TEXT, "api_key": TEXT}),
        tool("search", {"query": TEXT}, annotations={"readOnlyHint": False}),
        tool("inspect", {"command": TEXT}),
        tool("check", {"code": described("Python to run")}),
        tool("think", {"thought": TEXT}),
        tool("delete_order", {"id": TEXT}),
        tool("get_order", {"id": NUMBER}),
        tool("get_order", {"id": {"type": "string", "pattern": r"^\d+$"}}),
        tool("get_order", {"id": {"type": "string", "maxLength": 12}}),
        tool("get_day", {"which": {"type": "string", "format": "date"}}),
    ],
)
def test_a_tool_that_may_act_or_takes_no_token_is_none(entry):
    assert chosen(entry) == []


def test_the_owner_has_the_last_word():
    assert lookup(bare("mystery", {"id": TEXT}), allow=["mystery"]).argument == "id"
    assert chosen(SEARCH, deny=["search"]) == []
    assert chosen(bare("run", {"command": TEXT}), allow=["run"]) == []


@pytest.mark.parametrize(
    ("schema", "spellings"),
    [
        (TEXT, ("code", "uuid", "words", "hex")),
        (described("Its UUID"), ("uuid", "code", "words", "hex")),
        ({"type": "string", "format": "uuid"}, ("uuid",)),
        ({"type": "string", "pattern": "^[0-9a-f]{40}$"}, ("hex",)),
        ({"type": "string", "pattern": "^[A-Z0-9-]+$"}, ("code",)),
        ({"anyOf": [{"type": "string", "maxLength": 39}, {"type": "null"}]}, ("code", "uuid")),
    ],
)
def test_the_spellings_are_those_that_the_schema_admits(schema, spellings):
    assert lookup(bare("get_order", {"id": schema})).suited_spellings == spellings


def test_other_required_arguments_are_filled():
    others = {"repo_path": TEXT, "side": {"enum": ["local"]}, "limit": NUMBER, "owner": TEXT}
    entry = bare("search", {**others, "terms": {"type": "array", "items": TEXT}}, {"page": NUMBER})
    assert lookup(entry, arguments=[("owner", "acme")]).call_arguments("T") == {
        "repo_path": ".",
        "side": "local",
        "limit": 1,
        "owner": "acme",
        "terms": ["T"],
    }


def test_the_token_goes_inside_an_object_or_a_statement():
    inner = {"type": "object", "properties": {"query": TEXT}, "required": ["query"]}
    assert lookup(bare("search", {"params": inner})).call_arguments("T") == {
        "params": {"query": "T"}
    }
    [statement] = lookup(tool("query", {"sql": TEXT})).call_arguments("T").values()
    assert statement == "SELECT * FROM records WHERE id = 'T'"


def test_the_best_comes_first_and_a_poor_one_only_where_there_is_no_other():
    scoped = bare("get_label", {"owner": TEXT, "name": TEXT})
    found = chosen(CLOCK, scoped, bare("get_order", {"id": TEXT}), SEARCH)
    assert [each.lookup.tool for each in found] == ["search", "get_order", "get_label"]
    assert [each.poor for each in chosen(CLOCK)] == ["a time zone"]
    assert len(chosen(*(bare(f"get_{n}", {"id": TEXT}) for n in range(40)))) == 32


@pytest.mark.parametrize(
    ("today", "problem"),
    [
        (CLOCK, "is no longer listed"),
        (tool("search", {"query": NUMBER}), "no longer accepts"),
        (tool("search", {}, {"q": TEXT}), "no longer has the argument query"),
        ({**SEARCH, "annotations": {"readOnlyHint": False}}, "says that it writes"),
        ({**SEARCH, "outputSchema": {"required": ["hits"]}}, "'hits' is a required"),
    ],
)
def test_a_lookup_that_no_longer_fits_is_reported(today, problem):
    lookups = [Lookup("search", "query", structured='{"title": "{receipt}"}')]
    assert lookup_drift(lookups, [SEARCH]) == []
    [found] = lookup_drift(lookups, [today])
    assert problem in found.problem
