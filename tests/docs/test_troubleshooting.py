"""Each heading of docs/troubleshooting.md is a message that the product still gives."""

import ast
import re

from tests.support.programs import ROOT


def strings_in_the_source():
    for path in ROOT.glob("*/loromark*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value


def test_each_heading_occurs_in_the_source():
    page = (ROOT / "docs" / "troubleshooting.md").read_text("utf-8")
    headings = re.findall(r"^## (.*)", page, re.M)
    # An ellipsis stands for what the message fills in.
    parts = [part.strip() for heading in headings for part in heading.split("…")]
    source = "\n".join(strings_in_the_source())
    assert headings
    assert [part for part in parts if part not in source] == []
