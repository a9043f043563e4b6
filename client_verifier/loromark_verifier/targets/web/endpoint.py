"""What the HTTP targets share: sending a request, and telling a reply from a failure."""

from __future__ import annotations

import contextlib
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from functools import partial
from http import HTTPStatus
from typing import NamedTuple

import httpx2

from loromark import Probe, UnreachableError
from loromark.scheme.epoch import Epoch
from loromark_common.redirects import follow
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.documents import Document, documents, error_in
from loromark_verifier.targets.patience import Patience, poll_pause
from loromark_verifier.targets.redaction import Redactor, request_secrets
from loromark_verifier.targets.target import AGENT_SECONDS, Channel, Recording, decoded, refusal
from loromark_verifier.targets.web.customer import (
    FORBIDDEN,
    Customer,
    first_identity,
    identity,
    origin,
    parse_url,
    shown,
    tolerating,
)


class Fetched(NamedTuple):
    text: str
    documents: list[Document]
    deferred: bool  # Its status says that the work is not yet done.


class Endpoint:
    """A target with one URL. Each kind says what to send, and what a whole reply looks like."""

    def __init__(
        self,
        url: str,
        headers: Mapping[str, str],
        timeout: float | None,
        secrets: Iterable[str] = (),
        addresses: Iterable[str] = (),
    ) -> None:
        self.url = parse_url(url)
        self.name = origin(self.url)
        self.identity: tuple[str, ...] = (type(self).__name__, *identity(self.url, headers))
        self.first_identity: tuple[str, ...] = (type(self).__name__, *first_identity(self.url))
        self.redact = Redactor(
            [*secrets, *(s for each in (url, *addresses) for s in request_secrets(each, headers))]
        )
        self.suspect = Suspect(shown(self.url, self.redact))
        self._headers = headers
        self._seconds = timeout or AGENT_SECONDS

    async def prepare(
        self, customer: Customer, epochs: Sequence[Epoch], patience: Patience
    ) -> Channel:
        """Learn what must be known before the first probe."""
        return Channel(partial(self.send, customer))

    async def send(self, customer: Customer, probe: Probe, recording: Recording) -> None:
        """As `Channel.send`."""
        raise NotImplementedError

    @contextlib.asynccontextmanager
    async def open(self, epochs: Sequence[Epoch], patience: Patience) -> AsyncIterator[Channel]:
        async def send(probe: Probe, recording: Recording) -> None:
            customer.recording = recording
            with patience.limit(self._seconds, self.name):
                await channel.send(probe, recording)

        async with Customer(self.url, self._headers, self.redact, patience) as customer:
            try:
                with patience.limit(self._seconds, self.name):
                    channel = await self.prepare(customer, epochs, patience)
                yield channel._replace(send=send)
            except httpx2.HTTPError as error:
                raise customer.network_error(error) from None

    async def fetch(
        self, customer: Customer, request: httpx2.Request, recording: Recording
    ) -> Fetched:
        """Record one more reply, and return it unless it is a failure."""
        recording.next_turn()
        response = await _succeed(customer, request)
        text = await receive(response, recording)
        deferred = response.status_code == HTTPStatus.ACCEPTED
        return Fetched(text, self._checked(text, recording), deferred)

    async def poll(
        self, customer: Customer, request: httpx2.Request, recording: Recording
    ) -> list[Document]:
        """Ask again for a reply that was not ready. It takes the place of the last."""
        await poll_pause()
        with recording.polling():
            text = await receive(await _succeed(customer, request), Recording())
        recording.replace_turn(text)
        return self._checked(text, recording)

    def _checked(self, text: str, recording: Recording) -> list[Document]:
        found = documents(text)
        # An error earlier in a stream is a tool's, which the agent went on after.
        if found and (words := error_in(found[-1])):
            recording.end(refusal(words), self.redact.quote(words))
            raise self.failure(f"reported an error: {recording.complaint}")
        return found

    def failure(self, what: str, hint: str = "try again later") -> UnreachableError:
        return UnreachableError(f"{self.name} {what}", hint)


async def peek(customer: Customer, request: httpx2.Request) -> tuple[httpx2.Response, str]:
    """Look for a document that may be elsewhere. Many gateways forbid every unknown path."""
    response = await follow(customer, tolerating(request, FORBIDDEN))
    return response, await receive(response, Recording())


async def receive(response: httpx2.Response, recording: Recording) -> str:
    body = bytearray()
    async with contextlib.aclosing(response):
        async for chunk in response.aiter_bytes():
            recording.add(chunk)
            body += chunk
    return decoded(body)


async def _succeed(customer: Customer, request: httpx2.Request) -> httpx2.Response:
    response = await follow(customer, request)
    if not response.is_success:
        raise await customer.status_error(response)
    return response
