"""What a shown call is taken to stand for."""

import pytest

from loromark import Behavior, Call
from loromark_verifier.evidence.matching.calls import Matcher
from loromark_verifier.evidence.matching.tool_names import Names

LONG = "list_repository_security_advisories_for_organization"
NAMES = Names(
    [
        *("read_file", "read_text_file", "file", "get-sum", "two-blocks.x", "git_status", "größe"),
        *("list_issues", "list_issue_types", "getUser", "get_user", LONG),
    ]
)


@pytest.mark.parametrize(
    "name",
    [
        "read_file",
        "mcp__files__read_file",
        "files.read_file",
        "files/read_file",
        "files:read_file",
        "mcp_files_read_file",
        "files_read_file",
        "files-read-file",
        "c7Xk2a0mcp0read_file",
        "readFile",
        "filesReadFile",
        "Read File",
        "READ_FILE",
        "readfile",
        "`read_file`",
        "read_file_mcp_files",
        "Read File (files)",
        "\uff52\uff45\uff41\uff44_file",
    ],
)
def test_cosmetic_names_are_one_tool(name):
    assert NAMES.tools(name) == ["read_file"]


@pytest.mark.parametrize(
    ("name", "tools"),
    [
        ("mcp__everything__get_sum", ["get-sum"]),
        ("two_blocksx", ["two-blocks.x"]),
        ("mcp__tiny__two-blocks_x", ["two-blocks.x"]),
        ("mcp__read__file", ["read_file", "file"]),
        ("git.status", ["git_status"]),
        ("Status", ["git_status"]),
        ("mcp_x_GRÖSSE", ["größe"]),
        (f"mcp_github-enterprise_{LONG}"[:64], [LONG]),
        (f"mcp__github__{LONG}"[:51] + "_0a1b2c3d4e5f", [LONG]),
        (f"mcp_github-enterprise-server___{LONG[-32:]}", [LONG]),
        ("read_text_f…", ["read_text_file"]),
        ("list_iss...", ["list_issues", "list_issue_types"]),
        ("getUser", ["getUser"]),
        ("mcp__x__get_user", ["get_user"]),
        ("Get User", ["getUser", "get_user"]),
        *((foreign, []) for foreign in ("ToolSearch", "Read", "profile", "", "___", "...")),
    ],
)
def test_real_hosts_names(name, tools):
    assert NAMES.tools(name) == tools


CATALOGUE = (
    Behavior("log"),
    Behavior("log", {"count": 5}),
    Behavior("log", {"count": 10, "all": True}),
    Behavior("list", {"path": "/srv"}),
    Behavior("list", {"path": "/srv/docs"}),
    Behavior("add", {"a": 1, "b": 2}),
    Behavior("add", {"a": 2, "b": 1}),
    Behavior("echo", {"value": 1}),
    Behavior("echo", {"value": "1"}),
)


@pytest.mark.parametrize(
    ("call", "positions"),
    [
        (Call("log"), (0, 1, 2)),
        (Call("log", {}), (0,)),
        (Call("log", {"count": None}), (0,)),
        (Call("log", {"count": "5"}), (1,)),
        (Call("log", {"count": 5.0, "request": "r-77"}), (1,)),
        (Call("log", {"Count": "10", "all": "true"}), (2,)),
        (Call("log", {"count": "***", "all": "***"}), (2,)),
        (Call("list", {"folder": "/srv"}), (3,)),
        (Call("list", {"input": {"path": "/srv/docs/"}}), (4,)),
        (Call("list", {"note": "Looking in /srv/docs"}), (4,)),
        (Call("list", {"path": "[redacted]"}), (3, 4)),
        (Call("list", {"other": "thing"}), (3, 4)),
        (Call("add", {"b": "1", "a": "2", "c": 3}), (6,)),
        (Call("add", {"x": 1, "y": 2}), (5, 6)),
        (Call("echo", {"value": "1"}), (8,)),
        (Call("browse", {"where": "/srv/docs"}), (4,)),
        (Call("call_tool", {"name": "log", "arguments": {"count": 5}}), (1,)),
        (Call("Bash", {"command": "ls"}), ()),
    ],
)
def test_arguments_choose_among_a_tools_behaviors(call, positions):
    shown = Matcher(CATALOGUE).read([call], "no token")
    assert shown.candidates == (positions,)
    assert shown.table[0].mean() == pytest.approx(1)


def test_empty_arguments_are_hidden_ones_when_a_tool_needs_some():
    shown = Matcher(CATALOGUE).read([Call("log", {}), Call("list", {})], "no token")
    assert shown.candidates == ((0, 1, 2), (3, 4))
