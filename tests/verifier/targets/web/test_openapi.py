"""Services with an OpenAPI document of their own, and documents that are hostile."""

import json

import pytest
import yaml
from starlette.applications import Starlette
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from loromark_verifier.targets.patience import MAX_REPLY_BYTES

TEXT = {"type": "string"}


def service(tools, document):
    """Each of its paths is the shop's `search`, and a tool's error is a 404."""

    async def search(request):
        given = {**request.path_params, **request.query_params}
        if request.method == "POST":
            given |= await request.json()
        result = tools.request("tools/call", name="search", arguments=given)
        return JSONResponse(
            {"detail": result["content"][0]["text"]}, 404 if result["isError"] else 200
        )

    text = document if isinstance(document, str) else json.dumps(document)
    return Starlette(
        routes=[
            Route("/openapi.json", lambda _: Response(text)),
            Route("/v2/pages", search, methods=["GET", "POST"]),
            Route("/v2/pages/{topic}", search),
        ]
    )


def document(path="/pages", method="get", operation=None, **more):
    parameter = {"name": "topic", "in": "path" if "{" in path else "query", "schema": TEXT}
    operation = {"operationId": "search", **(operation or {"parameters": [parameter]})}
    return {
        "openapi": "3.1.0",
        "servers": [{"url": "/v2"}],
        "paths": {path: {method: operation}},
    } | more


def body(schema):
    return {"requestBody": {"content": {"application/json": {"schema": schema}}}}


def ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


TREE = {"Query": {"allOf": [{"properties": {"topic": TEXT}}, {"properties": {"or": ref("Query")}}]}}
SWAGGER = {"name": "topic", "in": "query", "type": "string"}


@pytest.mark.parametrize(
    "given",
    [
        document(),
        yaml.safe_dump(document("/pages/{topic}")),
        document(method="post", operation=body(ref("Query")), components={"schemas": TREE}),
        document(operation={"parameters": [SWAGGER]}, swagger="2.0", basePath="/v2"),
    ],
    ids=["query", "path, in YAML", "a body that refers to itself", "swagger"],
)
def test_the_look_up_goes_where_the_document_says(probe, serve, marked, given):
    probe("--openapi", serve(lambda _: service(marked, given)).url).assert_verified()


def test_an_unmarked_service_is_not_verified(probe, serve, unmarked):
    url = serve(lambda _: service(unmarked, document())).url
    probe("--openapi", url, "--budget", 2).assert_not_verified()


@pytest.mark.parametrize(
    "given",
    [
        document(method="delete"),
        document("/pages/purge"),
        document(
            method="post",
            operation=body({"properties": {"topic": TEXT}}) | {"responses": {201: {}}},
        ),
    ],
)
def test_an_operation_that_may_write_is_never_called(probe, serve, marked, given):
    server = serve(lambda _: service(marked, given))
    assert probe("--openapi", server.url).code == 2
    assert [request.target for request in server.front.seen] == ["/openapi.json?"]


HOSTILE = {
    "refers to another host": lambda url: document(method="post", operation=body({"$ref": url})),
    "puts its service on another host": lambda url: document(servers=[{"url": url}]),
    "go round in a loop": lambda _: document(
        components={"schemas": {"A": ref("B"), "B": ref("A")}}
    ),
    "is too large": lambda _: document(padding=" " * MAX_REPLY_BYTES),
    "is nested too deeply": lambda _: "openapi: 3.1.0\na: " + "[" * 200 + "]" * 200,
    "uses YAML aliases": lambda _: "openapi: 3.1.0\na: &a [x, x]\nb: [*a, *a]",
    "more than 5,000 paths": lambda _: document(paths={f"/{n}": {} for n in range(5001)}),
}


@pytest.mark.parametrize("fault", HOSTILE)
def test_a_hostile_document_is_refused_and_nothing_else_is_fetched(probe, serve, marked, fault):
    elsewhere = serve(lambda _: service(marked, document()))
    server = serve(lambda _: service(marked, HOSTILE[fault](f"{elsewhere.url}/v2")))
    result = probe("--openapi", server.url)
    assert (result.code, fault in result.err) == (2, True), result.err
    assert (len(server.front.seen), elsewhere.front.seen) == (1, [])


def test_a_service_on_another_host_is_called_once_the_user_names_it(probe, serve, marked):
    api = serve(lambda _: service(marked, "")).url + "/v2"
    docs = serve(lambda _: service(None, document(servers=[{"url": api}])))
    probe("--openapi", docs.url, "--base-url", api).assert_verified()
