"""Builds tool listings, surveys them in memory, and starts the scratch server on them."""

import json
import sys
from pathlib import Path

from loromark_server.setup.cataloguing.leaks import Private
from loromark_server.setup.cataloguing.plan import plan
from loromark_server.setup.cataloguing.survey import Finding, Survey
from loromark_server.setup.cataloguing.tools import read_tools
from loromark_server.setup.cataloguing.wishes import Wishes
from loromark_server.setup.lookups.choosing import choose_lookups

TEXT = {"type": "string"}
NUMBER = {"type": "integer"}


def tool(name, required=None, optional=None, *, read_only=True, description="", **extra):
    schema = {
        "type": "object",
        "properties": {**(required or {}), **(optional or {})},
        "required": list(required or {}),
    }
    hints = {"annotations": {"readOnlyHint": True}} if read_only else {}
    return {"name": name, "description": description, "inputSchema": schema, **hints, **extra}


SEARCH = tool("search", {"query": TEXT}, description="Search the handbook. Best match first.")
CLOCK = tool("clock", {"timezone": TEXT})


def text_result(text, **extra):
    return {"content": [{"type": "text", "text": text}], **extra}


def planned(entry, folders=(), **wishes):
    return plan(read_tools([entry]), Wishes(**wishes), folders)[0]


def described(text, **schema):
    return {"type": "string", "description": text, **schema}


def chosen(*listing, body=None, **wishes):
    """The lookups for these tools, each of whose trials returned `body`."""
    plans = plan(read_tools(listing), Wishes(**wishes), ())
    findings = [Finding(each, (), each.reason, (body,) if body else ()) for each in plans]
    return choose_lookups(findings, Wishes(**wishes))


def candidates(entry, folders=(), **wishes):
    return [behavior.arguments for behavior in planned(entry, folders, **wishes).candidates]


def surveyed(listing, answer=lambda behavior: text_result("No results."), private=None, **wishes):
    """The findings by tool name."""
    survey = Survey(plan(read_tools(listing), Wishes(**wishes), ()), private or Private())
    while behavior := survey.next():
        survey.record(behavior, answer(behavior))
    return {finding.plan.tool.name: finding for finding in survey.findings()}


class Scratch:
    """The command of a real server process with these tools, and the calls that it got."""

    def __init__(self, folder, *tools):
        self._listing = folder / "listing.json"
        self._listing.write_text(json.dumps({"tools": tools}), encoding="utf-8")
        script = Path(__file__).with_name("scratch_server.py")
        self.command = [sys.executable, str(script), str(self._listing)]

    @property
    def called(self):
        log = Path(f"{self._listing}.calls")
        lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
        return {json.loads(line)[0] for line in lines}
