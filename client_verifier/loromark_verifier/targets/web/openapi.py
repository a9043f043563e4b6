"""Probes a service with an OpenAPI document, such as mcpo in front of an MCP server."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Mapping, Sequence
from functools import partial
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

import httpx2

from loromark import InputError, UnreachableError
from loromark.scheme.epoch import Epoch
from loromark_common.json_paths import member
from loromark_common.redirects import follow, same_origin
from loromark_verifier.targets.documents import Document, complaint_in, documents
from loromark_verifier.targets.patience import Patience, TooLargeError
from loromark_verifier.targets.target import Channel, Recording
from loromark_verifier.targets.tools.asking import Asker, Result
from loromark_verifier.targets.tools.choice import Approach
from loromark_verifier.targets.web import openapi_document
from loromark_verifier.targets.web.customer import (
    FORBIDDEN,
    CarriedError,
    Customer,
    below,
    origin,
    parse_url,
    tolerating,
)
from loromark_verifier.targets.web.endpoint import Endpoint, peek, receive
from loromark_verifier.targets.web.openapi_document import Operation

_DOCUMENT_PATHS = ("/openapi.json", "/openapi.yaml", "/swagger.json", "/v3/api-docs")
# mcpo with several servers has a document for each, and links to their pages from its own.
_LINKED_SERVER = re.compile(r"\]\(((?:/[\w.-]+)+)/docs\)")
_MAX_LINKED_SERVERS = 32
_CAUGHT_ERROR = re.compile(r"""500: \{'message': (['"])(.*)\1\}""")


class OpenApiTarget(Endpoint):
    def __init__(
        self,
        url: str,
        headers: Mapping[str, str],
        approach: Approach,
        *,
        base_url: str | None = None,
        timeout: float | None = None,
    ) -> None:
        super().__init__(base_url or url, headers, timeout, addresses=[url])
        self.identity += (url, *approach.identity)
        self._source = parse_url(url)
        self._base = self.url if base_url else None
        self._asker = Asker(approach, self.redact)
        self._operations: dict[str, tuple[httpx2.URL, Operation]] = {}

    async def prepare(
        self, customer: Customer, epochs: Sequence[Epoch], patience: Patience
    ) -> Channel:
        if not self._operations:
            address, document = await self._find(customer, self._source)
            self._add(address, document)
            linked = _LINKED_SERVER.findall(str(member(document, "info", "description")))
            for path in linked[:_MAX_LINKED_SERVERS] if not self._operations else ():
                with contextlib.suppress(UnreachableError):  # That one server did not start.
                    found = await self._find(customer, address.copy_with(path=f"{path}/docs"))
                    self._add(*found, prefix=f"{path[1:]}/")
        offers = [operation.offer for _, operation in self._operations.values()]
        call = partial(self._call, customer)
        return await self._asker.channel(epochs, offers, call, patience.tell)

    async def _find(self, customer: Customer, url: httpx2.URL) -> tuple[httpx2.URL, Document]:
        root = url.copy_with(path=re.sub(r"/(?:docs|redoc)/?$", "", url.path) or "/")
        is_file = url.path.endswith((".json", ".yaml", ".yml"))
        forbidden = None
        for address in [url] if is_file else [*(below(root, p) for p in _DOCUMENT_PATHS), url]:
            try:
                response, text = await peek(customer, customer.build_request("GET", address))
            except (CarriedError, TooLargeError) as raised:
                error = raised.error if isinstance(raised, CarriedError) else raised
                if not isinstance(error, TooLargeError):
                    raise
                raise InputError(
                    f"the OpenAPI document is too large: {error.fact}", error.hint
                ) from None
            if response.is_success and (document := openapi_document.parse(text)):
                return response.url, document
            if response.status_code in FORBIDDEN or (is_file and response.is_redirect):
                forbidden = customer.failure(response, text)
        raise forbidden or self.failure(
            "has no OpenAPI document there",
            "give the document's URL, which often ends in /openapi.json",
        )

    def _add(self, address: httpx2.URL, document: Document, prefix: str = "") -> None:
        base = below(self._base, f"/{prefix}") if self._base else self._server(address, document)
        for operation in openapi_document.operations(document):
            offer = operation.offer._replace(name=prefix + operation.offer.name)
            self._operations.setdefault(offer.name, (base, operation._replace(offer=offer)))

    def _server(self, address: httpx2.URL, document: Document) -> httpx2.URL:
        """The document gives a path. It must not send us, or a credential, to another host."""
        named = []
        for server in openapi_document.servers(document) or ["."]:
            with contextlib.suppress(httpx2.InvalidURL, ValueError):
                named.append(address.join(server))
        # Behind a proxy that ends TLS, a service takes itself for plain HTTP.
        own = (u for u in named if same_origin(address, u) or same_origin(u, address))
        if (found := next(own, None)) is None:
            place = self.redact.quote(origin(named[0])) if named else "an invalid address"
            raise InputError(
                f"the OpenAPI document puts its service on another host: {place}",
                "say where the calls should go with --base-url URL",
            )
        return self._source.copy_with(path=found.raw_path.partition(b"?")[0].decode())

    async def _call(self, customer: Customer, tool: str, arguments: Mapping[str, Any]) -> Result:
        # mcpo answers 500 for any error of a tool, so that status is no reason to try again.
        request = tolerating(self._request(customer, tool, arguments), [500])
        response = await follow(customer, request)
        if response.is_redirect:
            raise await customer.status_error(response)
        recording = customer.recording or Recording()
        text = await receive(response, recording)
        if response.is_success:
            is_deferred = response.status_code == HTTPStatus.ACCEPTED
            return Result(_result_in(text), "deferred" if is_deferred else "done")
        words = _error_in(text)
        if response.status_code == HTTPStatus.NOT_FOUND:
            # FastAPI's words for a path that it does not have.
            return Result(words, "failed" if words == "Not Found" else "error")
        return Result(words, "failed" if response.is_server_error else "refused")

    def _request(
        self, customer: Customer, tool: str, arguments: Mapping[str, Any]
    ) -> httpx2.Request:
        base, operation = self._operations[tool]
        path, query, body = operation.path, {}, {}
        for name, value in arguments.items():
            place = operation.places.get(name, "body" if operation.body else "query")
            if place == "path":
                path = path.replace(f"{{{name}}}", quote(str(value), safe=""))
            elif place == "query":
                query[name] = json.dumps(value) if isinstance(value, dict) else value
            else:
                body[name] = value
        url = below(base, quote(path, safe="/%:@,;=", errors="replace")).copy_merge_params(query)
        content: Document = {"data": body} if operation.body == "form" else {"json": body}
        return customer.build_request(operation.method, url, **(content if operation.body else {}))


def _result_in(text: str) -> str:
    with contextlib.suppress(ValueError):
        return str(json.loads(text)) if text.startswith('"') else text
    return text


def _error_in(text: str) -> str:
    detail = member(next(iter(documents(text)), None), "detail")
    # mcpo catches its own error, and sends that as Python prints it.
    if found := _CAUGHT_ERROR.fullmatch(str(member(detail, "error"))):
        return found[2].replace("\\n", "\n")
    return complaint_in(text)
