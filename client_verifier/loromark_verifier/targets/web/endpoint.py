"""What the HTTP targets share: sending a request, and telling a reply from a failure."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from typing import Any

import httpx2

from loromark import Probe, UnreachableError
from loromark.scheme.epoch import Epoch
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.redaction import Redactor, request_secrets
from loromark_verifier.targets.target import AGENT_SECONDS, Channel, Recording, refusal
from loromark_verifier.targets.web.customer import (
    Customer,
    first_identity,
    identity,
    origin,
    parse_url,
    same_origin,
    shown,
)

_MAX_REDIRECTS = 5
_EVENT_END = re.compile(r"\n\n")
_DATA_LINE = re.compile(r"^data: ?(.*)", re.MULTILINE)

Document = dict[str, Any]


class Endpoint:
    """A target with one URL. Each kind says what to send, and what a whole reply looks like."""

    def __init__(
        self,
        url: str,
        headers: Mapping[str, str],
        timeout: float | None,
        secrets: Iterable[str] = (),
    ) -> None:
        self.url = parse_url(url)
        self.name = origin(self.url)
        self.identity: tuple[str, ...] = (type(self).__name__, *identity(self.url, headers))
        self.first_identity: tuple[str, ...] = (type(self).__name__, *first_identity(self.url))
        self.redact = Redactor((*request_secrets(url, headers), *secrets))
        self.suspect = Suspect(shown(self.url, self.redact))
        self._headers = headers
        self._seconds = timeout or AGENT_SECONDS

    async def prepare(self, customer: Customer) -> None:
        """Learn what must be known before the first probe."""

    async def send(self, customer: Customer, probe: Probe, recording: Recording) -> None:
        raise NotImplementedError

    @contextlib.asynccontextmanager
    async def open(self, epochs: Sequence[Epoch], patience: Patience) -> AsyncIterator[Channel]:
        async def send(probe: Probe, recording: Recording) -> None:
            customer.recording = recording
            with patience.limit(self._seconds, self.name):
                await self.send(customer, probe, recording)
            recording.end("answered")

        async with Customer(self.url, self._headers, self.redact, patience) as customer:
            try:
                with patience.limit(self._seconds, self.name):
                    await self.prepare(customer)
                yield Channel(send)
            except httpx2.HTTPError as error:
                raise customer.network_error(error) from None

    async def fetch(
        self, customer: Customer, request: httpx2.Request, recording: Recording
    ) -> list[Document]:
        """Record a successful reply, and return the JSON objects in it."""
        response = await follow(customer, request)
        if not response.is_success:
            raise await customer.status_error(response)
        await record(response, recording)
        found = documents(recording.text)
        # An error earlier in a stream is a tool's, which the agent went on after.
        if found and (words := _error_in(found[-1])):
            recording.end(refusal(words), self.redact.quote(words))
            raise self.failure(f"reported an error: {recording.complaint}")
        return found

    def failure(self, what: str, hint: str = "try again later") -> UnreachableError:
        return UnreachableError(f"{self.name} {what}", hint)


async def follow(customer: Customer, request: httpx2.Request) -> httpx2.Response:
    """Send the request, and again only where a redirect keeps both its origin and its body."""
    response = await customer.send(request, stream=True)
    for _ in range(_MAX_REDIRECTS):
        moved = response.next_request
        if not moved or moved.method != request.method or not same_origin(request.url, moved.url):
            break
        await response.aclose()
        if "cookie" in request.headers:  # The library keeps only those from its own jar.
            moved.headers["cookie"] = request.headers["cookie"]
        response = await customer.send(moved, stream=True)
    return response


async def record(response: httpx2.Response, recording: Recording) -> None:
    async with contextlib.aclosing(response):
        async for chunk in response.aiter_bytes():
            recording.add(chunk)


def is_stream(text: str) -> bool:
    return _DATA_LINE.search(text) is not None


def documents(text: str) -> list[Document]:
    """The body's JSON object, or those of its server-sent events or its lines."""
    parts = [text]
    if is_stream(text):
        events = _EVENT_END.split(text.replace("\r\n", "\n"))
        parts = ["\n".join(_DATA_LINE.findall(event)) for event in events]
    # A sloppy server leaves out the blank line between events.
    return [found for part in parts for found in _objects([part]) or _objects(part.split("\n"))]


def _objects(texts: Iterable[str]) -> list[Document]:
    found = []
    for text in texts:
        if text.lstrip().startswith("{"):
            with contextlib.suppress(ValueError, RecursionError):
                found.append(json.loads(text))
    return found


def field(value: Any, *path: str) -> Any:
    """What lies at this path in a suspect's JSON, or None."""
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _error_in(document: Document) -> str | None:
    error = document.get("error") or field(document, "response", "error")
    if not error and document.get("type") == "error":
        error = document
    return str(field(error, "message") or error) if error else None
