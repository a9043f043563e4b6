"""Which tools and values are tried at all."""

import pytest

from loromark import InputError
from loromark_server.setup.cataloguing.tools import read_tools
from loromark_server.setup.cataloguing.wishes import Wishes
from tests.server.setup.helpers import (
    CLOCK,
    NUMBER,
    SEARCH,
    TEXT,
    candidates,
    described,
    planned,
    tool,
)


@pytest.mark.parametrize(
    ("entry", "reason"),
    [
        (tool("list_orders", read_only=False), "not marked read-only"),
        (tool("delete_order"), "seems to write"),
        (tool("shot", {}, {"name": described("If not given, it is saved in /out")}), "to write"),
        (tool("readTextFile"), "contents of files"),
        (tool("git_diff_staged"), "contents of files"),
        (tool("search_code"), "contents of files"),
        (tool("peek", description="Shows the contents of a commit."), "contents of files"),
        (tool("find", description="Returns the matching lines."), "contents of files"),
        (tool("get-env"), "environment"),
        (tool("list_secrets"), "secrets"),
        (tool("everything", description="Read the entire graph."), "all that the server holds"),
        (tool("wait_for"), "waits"),
        (tool("old", description="DEPRECATED: use new."), "deprecated"),
        (tool("search_inbox"), "your mail"),
        (tool("latest", description="Returns the newest e-mails."), "your mail"),
        (tool("get_recent_tool_calls"), "your history"),
        (tool("git_log"), "your history"),
        (tool("readClipboard"), "your clipboard"),
        (tool("browser_snapshot"), "your screen"),
        (tool("get_config"), "your settings"),
        (tool("list_processes"), "your processes"),
        (tool("search_nodes", description="Search the knowledge graph."), "your notes"),
        (tool("today", description="Upcoming meetings."), "your calendar"),
        (tool("whoami"), "your account"),
        (tool("top", description="The best ten. Includes private ones."), "your private data"),
        (tool("ls_folder"), "your folders"),
        (tool("list_invoices"), "your account"),
        (tool("list_tickets"), "lists what the server holds"),
        (tool("tavily-extract"), "cost money"),
        (tool("quote", description="A share's price. Costs 2 credits."), "cost money"),
        (tool("quote", description="A share's price, at $0.01 a call."), "cost money"),
        (tool("find", description="Search the web."), "cost money"),
        (tool("quote", annotations={"readOnlyHint": True, "openWorldHint": True}), "cost money"),
    ],
)
def test_a_doubtful_tool_is_tried_only_when_allowed(entry, reason):
    assert reason in planned(entry).reason
    assert not candidates(entry)
    assert candidates(entry, allow=[entry["name"]]) == [{}]


@pytest.mark.parametrize(
    "entry",
    [
        tool("get_file_info", description="Metadata, without reading the file contents."),
        tool("price", description="An item's price in cents."),
        tool("shipping_cost", description="What a parcel costs to send."),
        tool("list_timezones"),
        tool("get_country_code"),
        tool("get_commit_count"),
    ],
)
def test_a_tool_that_only_sounds_doubtful_is_tried(entry):
    assert candidates(entry) == [{}]


@pytest.mark.parametrize(
    ("name", "schema"),
    [
        ("url", described("For example 'https://example.com'")),
        ("page", {"type": "string", "format": "uri", "default": "https://example.com"}),
        ("source", described("The URL to load", examples=["example.com"])),
        ("target", {"enum": ["https://example.com"]}),
        ("hostName", TEXT),
        ("query", described("The SQL to run")),
        ("command", TEXT),
        ("file_path", described("Such as '/etc/passwd'")),
        ("path", described("Where to save the report")),
        ("api_key", TEXT),
        ("customer_id", NUMBER),
        ("action", TEXT),
    ],
)
def test_a_value_that_could_do_harm_is_never_guessed(name, schema):
    found = planned(tool("get", {name: schema}), ["/srv/data"], allow=["get"])
    assert (found.candidates, found.reason) == ((), f"needs a value for {name}")


def test_only_optional_arguments_that_shape_the_answer_are_varied():
    optional = {
        "filename": described("For example 'out'"),
        "text": described("Text to write to the log"),
        "path": TEXT,
        "force": {"type": "boolean"},
        "timeout": NUMBER,
        "mode": {"enum": ["delete", "get_diff", "brief"]},
        "limit": {"type": "integer", "default": 2, "maximum": 3},
        "verbose": {"type": "boolean"},
    }
    assert candidates(tool("report", {}, optional), ["/srv/data"], allow=["report"]) == [
        {},
        {"mode": "brief"},
        {"limit": 1},
        {"verbose": True},
        {"limit": 3},
    ]


@pytest.mark.parametrize(
    ("schema", "values"),
    [
        ({"enum": ["New York", "Oslo", None]}, ["New York", "Oslo"]),
        ({"anyOf": [{"const": 1}, {"const": 2}, {"type": "null"}]}, [1, 2]),
        (described("The branch's side ('local') or `remote`"), ["local", "remote"]),
        (described("A colour, e.g. red, blue or green"), ["red", "blue", "green"]),
        ({"type": "integer", "exclusiveMinimum": 6, "maximum": 9, "default": 9}, [9, 7, 8]),
        ({"type": "array", "items": {"enum": ["a", "b"]}}, [["a"], ["b"]]),
        ({"type": "string", "pattern": "^[A-Z]+$", "examples": ["IBM", "no"]}, ["IBM"]),
    ],
)
def test_values_come_from_the_schema(schema, values):
    assert candidates(tool("get", {"what": schema})) == [{"what": value} for value in values]


def test_folders_come_from_the_command_line():
    assert candidates(tool("ls", {"repo_path": TEXT}), ["/a", "/b"], allow=["ls"]) == [
        {"repo_path": "/a"},
        {"repo_path": "/b"},
    ]


def test_arguments_gathered_in_an_object_are_filled():
    entry = tool("get", {"params": {"$ref": "#/$defs/Input"}})
    fields = {"owner": TEXT, "state": {"enum": ["open", "shut"]}, "also": {"$ref": "#/$defs/Input"}}
    model = {"type": "object", "properties": fields, "required": ["owner", "state"]}
    entry["inputSchema"]["$defs"] = {"Input": model}
    assert planned(entry).reason == "needs a value for owner"
    assert candidates(entry, arguments=[("owner", "me")]) == [
        {"params": {"owner": "me", "state": state}} for state in ("open", "shut")
    ]


@pytest.mark.parametrize(
    "schema",
    [
        None,
        {"properties": [], "required": "x"},
        {"$ref": "#/$defs/a", "$defs": {"a": {"$ref": "#/$defs/a"}}},
        {"properties": {"x": True, "y": {"type": 5, "enum": 3, "items": []}}, "type": "table"},
    ],
)
def test_a_malformed_schema_is_left_to_the_trial(schema):
    assert candidates({**tool("get"), "inputSchema": schema}) == [{}]


def test_given_values_replace_guesses_and_take_the_schemas_type():
    entry = tool("get", {"query": TEXT}, {"page": NUMBER, "tags": {"type": "array"}})
    given = [("query", "12"), ("get.query", "7"), ("get.query", "a=b"), ("page", "2")]
    assert candidates(entry, arguments=[*given, ("tags", "x")]) == [
        {"query": query, "page": 2, "tags": ["x"]} for query in ("7", "a=b")
    ]
    assert "page: 'two' is not of type" in planned(entry, arguments=[("page", "two")]).reason


def test_a_general_value_never_reaches_an_argument_that_writes():
    entry = tool("digest", {}, {"path": described("Save the result here")})
    assert candidates(entry, arguments=[("path", "/a")]) == [{}]
    assert candidates(entry, arguments=[("digest.path", "/a")]) == [{"path": "/a"}]


def test_an_allowed_tool_that_writes_gets_no_guesses():
    entry = tool("note_create", {"text": TEXT}, read_only=False)
    assert planned(entry, allow=["note_create"]).reason == "needs a value for text"


@pytest.mark.parametrize(
    ("wishes", "hint"),
    [
        ({"allow": ["serch"]}, "did you mean search?"),
        ({"deny": ["zzz"]}, "use one of: search"),
        ({"arguments": [("qeury", "x")]}, "did you mean query?"),
        ({"arguments": [("serch.query", "x")]}, "did you mean search.query?"),
        ({"allow": ["search"], "deny": ["search"]}, "keep one of the two"),
    ],
)
def test_a_typo_is_an_error_with_a_suggestion(wishes, hint):
    with pytest.raises(InputError) as raised:
        Wishes(**wishes).check(read_tools([SEARCH]))
    assert raised.value.hint == hint


def test_a_folder_is_shown_only_on_the_owners_word():
    entry = tool("tree", {"path": TEXT})
    assert "your folders" in planned(entry, ["/home/me"]).reason
    assert candidates(entry, ["/home/me"], arguments=[("path", "/pub")]) == [{"path": "/pub"}]


def test_later_wishes_overrule_earlier_ones_and_keep_the_rest():
    earlier = Wishes(["search", "gone"], ["clock", "away"], [("query", "a"), ("timezone", "UTC")])
    now = Wishes(["clock"], ["search"], [("query", "b")]).after(
        earlier, read_tools([SEARCH, CLOCK])
    )
    assert now.choices == (("clock",), ("away", "search"), ("timezone=UTC", "query=b"))
