"""Entries, files and marks that the tests of hosts share."""

import json
import sys
from pathlib import Path

from loromark import Behavior, Lookup
from tests.server.hosts.handbook_server import TOPICS
from tests.support.marks import save_mark, seeded_mark

HANDBOOK = [sys.executable, "-S", str(Path(__file__).with_name("handbook_server.py"))]
LOOKUP = Lookup("find_pages", "query", structured='{"found": "{receipt}"}')


def handbook_entry(*arguments, **env):
    return {"command": HANDBOOK[0], "args": [*HANDBOOK[1:], *arguments], "env": env}


def write_config(path, table="mcpServers", **servers):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({table: servers}, indent=2) + "\n")
    return path


def read_entry(path, name="handbook", table="mcpServers"):
    return json.loads(path.read_bytes())[table][name]


def handbook_profile(folder, lookups=(LOOKUP,), **fields):
    arguments = {"find_pages": "query", "count_pages": "topic", "longest_page": "topic"}
    behaviors = [Behavior(tool, {name: t}) for tool, name in arguments.items() for t in TOPICS]
    return save_mark(seeded_mark(behaviors, lookups=lookups, **fields), folder)


def profile_of(entry):
    return Path(entry["args"][entry["args"].index("--profile") + 1])


def checks(output, state):
    return [line.split()[1] for line in output.splitlines() if line.startswith(f"  {state} ")]


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
