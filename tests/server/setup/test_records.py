"""A record has the shape of the tool's own results, and none of their values."""

import json
from datetime import datetime
from random import Random
from typing import Literal
from uuid import UUID

import pytest
from pydantic import AnyUrl, BaseModel, Field

from tests.server.setup.helpers import NUMBER, SEARCH, TEXT, chosen, tool
from tests.support.marks import seeded_mark, seeded_questions

RECEIPT = "{receipt}"
LINE = 'Title: "{receipt}"'


def table(optional=None, **required):
    return tool("", required, optional)["inputSchema"]


def array(items, **more):
    return {"type": "array", "items": items, **more}


def structured(schema):
    found = chosen({**SEARCH, "outputSchema": schema})
    return json.loads(found[0].lookup.structured) if found else None


@pytest.mark.parametrize(
    ("schema", "record"),
    [
        (table(result=TEXT), {"result": LINE}),
        (table(result=array(TEXT)), {"result": [LINE]}),
        (table(result=array({"type": "object"})), {"result": [{"title": RECEIPT}]}),
        ({"type": "object", "additionalProperties": True}, {"title": RECEIPT}),
        (
            table({"note": TEXT}, message=TEXT, total=NUMBER, hits=array(table(snippet=TEXT))),
            {"message": "", "total": 1, "hits": [{"snippet": LINE}]},
        ),
        (
            table({"title": TEXT}, query=TEXT, success={"type": "boolean"}, name=TEXT),
            {"query": "{token}", "success": True, "name": "", "title": RECEIPT},
        ),
        (
            table(
                state={"enum": ["not_found", "ok"]}, next={"type": ["string", "null"]}, name=TEXT
            ),
            {"state": "ok", "next": None, "name": RECEIPT},
        ),
        (
            table(hits=array(table(title=TEXT), minItems=2)),
            {"hits": [{"title": RECEIPT}, {"title": ""}]},
        ),
        (
            table(title={"type": "string", "maxLength": 20}, summary=TEXT),
            {"title": "", "summary": RECEIPT},
        ),
        ({"allOf": [table(id=NUMBER), table(name=TEXT)]}, {"id": 0, "name": RECEIPT}),
        (table({"children": array({"$ref": "#"})}, name=TEXT), {"name": RECEIPT}),
    ],
)
def test_the_receipt_stands_where_the_question_points_and_little_else(schema, record):
    assert structured(schema) == record


@pytest.mark.parametrize(
    "schema",
    [
        table(count=NUMBER),
        table(state={"enum": ["open"]}, id=TEXT, url=TEXT, error=TEXT),
        table(title={"type": "string", "pattern": "^[a-z]+$"}),
        table(content=array(table(data=TEXT, mimeType=TEXT))),
        {"type": "object", "additionalProperties": False},
        table(a={"$ref": "#"}, b={"$ref": "#"}, c={"$ref": "#"}),
    ],
)
def test_a_tool_whose_results_have_no_room_is_no_lookup(schema):
    assert structured(schema) is None


class Author(BaseModel):
    uuid: UUID
    site: AnyUrl
    handle: str = Field(min_length=3)


class Page(BaseModel):
    code: str = Field(pattern=r"^PG-[0-9]{4}$")
    title: str
    kind: Literal["page", "post"]
    score: float = Field(gt=0, lt=1)
    revision: int = Field(ge=3, multiple_of=2)
    changed: datetime
    authors: list[Author] = Field(min_length=1)
    span: tuple[int, str]
    parent: "Page | None"


class Found(BaseModel):
    result: list[Page]


@pytest.mark.parametrize("spelling", ["code", "hex", "uuid", "words"])
def test_a_record_passes_the_model_that_its_schema_came_from(spelling):
    [choice] = chosen({**SEARCH, "outputSchema": Found.model_json_schema()})
    mark = seeded_mark(lookups=[choice.lookup])
    [probe] = seeded_questions(mark, steps=2, spelling=spelling)
    record = mark.record(probe, "search")
    [page] = Found.model_validate(record.structured).result
    assert page.title.lower().startswith(mark.receipt(probe).words[0])
    assert Page.model_validate_json(record.text) == page


@pytest.mark.parametrize(
    ("body", "layout"),
    [
        ('{"total": 2, "hits": [{"id": 7, "title": "Pay"}]}', '{"hits": [{"title": "{receipt}"}]}'),
        ('{"results": []}', '{"results": [{"title": "{receipt}"}]}'),
        ('{"message": "Done", "results": []}', '{"results": [{"title": "{receipt}"}]}'),
        ('["Pay", "Rent"]', '["{receipt}"]'),
        ('{"margaret": {"title": "Pay"}}', ""),
        ('{"margaret_name": "Pay"}', ""),
        ("Found 2:\n\n12. **Title:** Pay\n    Score: 3", "1. **Title:** {receipt}"),
        ("Margaret: Pay", ""),
        ("## Pay\nIt is late.", "## {receipt}"),
        ("No results.", ""),
    ],
)
def test_without_a_schema_a_trial_lends_its_layout_and_no_value(body, layout):
    assert chosen(SEARCH, body=body)[0].lookup.record == layout


def garbled(random, depth=0):
    leaves = [
        None,
        True,
        False,
        0,
        3,
        -1.5,
        10**30,
        "",
        "#",
        "(",
        "{x}",
        "string",
        "object",
        "array",
    ]
    if depth > 4 or random.random() < 0.15:
        return random.choice(leaves)
    if random.random() < 0.15:
        return [garbled(random, depth + 1) for _ in range(random.randrange(3))]
    keywords = """$ref additionalProperties allOf anyOf const default enum exclusiveMinimum format
        items maximum minItems minLength minProperties multipleOf pattern prefixItems properties
        required type"""
    schema = {key: garbled(random, depth + 1) for key in random.sample(keywords.split(), 2)}
    if random.random() < 0.5:
        schema |= table(title=TEXT, other=garbled(random, depth + 1))
    return schema


def test_a_garbled_schema_gives_a_sound_lookup_or_none():
    random = Random(0)
    lookups = [
        choice.lookup
        for _ in range(150)
        for choice in chosen(
            tool("search", {"query": TEXT, "other": garbled(random)}, outputSchema=garbled(random))
        )
    ]
    assert len(lookups) > 25
    assert not any(lookup.fault() for lookup in lookups)
