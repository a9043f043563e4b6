"""Entries, files and marks that the tests of hosts share."""

import json
import sys
from pathlib import Path

from loromark import Behavior
from tests.hosts.notes_server import TOPICS
from tests.support.marks import save_mark, seeded_mark

NOTES = [sys.executable, "-S", str(Path(__file__).with_name("notes_server.py"))]


def notes_entry(*arguments, **env):
    return {"command": NOTES[0], "args": [*NOTES[1:], *arguments], "env": env}


def write_config(path, table="mcpServers", **servers):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({table: servers}, indent=2) + "\n")
    return path


def read_entry(path, name="notes", table="mcpServers"):
    return json.loads(path.read_text())[table][name]


def notes_profile(folder, **fields):
    arguments = {"find_notes": "query", "count_notes": "topic", "newest_note": "topic"}
    behaviors = [Behavior(tool, {name: t}) for tool, name in arguments.items() for t in TOPICS]
    return save_mark(seeded_mark(behaviors, **fields), folder)


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
