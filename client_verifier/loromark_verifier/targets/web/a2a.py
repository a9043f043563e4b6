"""Probes an A2A agent: versions 1.0 and 0.3, over JSON-RPC or HTTP+JSON."""

from __future__ import annotations

import contextlib
import uuid
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from urllib.parse import quote

import anyio
import httpx2

from loromark import InputError, Probe
from loromark_verifier.targets.target import Recording
from loromark_verifier.targets.web.customer import Customer, below
from loromark_verifier.targets.web.endpoint import (
    Document,
    Endpoint,
    documents,
    field,
    follow,
    record,
)

_CARD_PATHS = ("/.well-known/agent-card.json", "/.well-known/agent.json")
_POLL_SECONDS = 1.0
_METHOD_NOT_FOUND = -32601
_UNDER_WAY = ("submitted", "working")
_FAILED = ("failed", "canceled", "cancelled", "rejected", "auth-required")


class _Interface(NamedTuple):
    url: httpx2.URL
    rest: bool
    old: bool  # Version 0.3 or earlier.

    def message(self, customer: Customer, text: str, stream: bool) -> httpx2.Request:
        message: Document = {"messageId": str(uuid.uuid4()), "role": "ROLE_USER"}
        if self.old and not self.rest:
            message |= {"kind": "message", "role": "user"}
            message["parts"] = [{"kind": "text", "text": text}]
        else:
            message["content" if self.old else "parts"] = [{"text": text}]
        body = {"message": message, **({"configuration": {"blocking": True}} if self.old else {})}
        if self.rest:
            return self._rest(
                customer, "POST", "message:stream" if stream else "message:send", body
            )
        if stream:
            return self._call(customer, "message/stream", "SendStreamingMessage", body)
        return self._call(customer, "message/send", "SendMessage", body)

    def task(self, customer: Customer, task_id: str) -> httpx2.Request:
        if self.rest:
            return self._rest(customer, "GET", f"tasks/{quote(task_id, safe='')}", None)
        return self._call(customer, "tasks/get", "GetTask", {"id": task_id})

    def _call(self, customer: Customer, old: str, new: str, params: Document) -> httpx2.Request:
        method = old if self.old else new
        body = {"jsonrpc": "2.0", "id": str(uuid.uuid4()), "method": method, "params": params}
        return customer.build_request("POST", self.url, json=body, headers=self._version)

    def _rest(self, customer: Customer, method: str, path: str, body: Any) -> httpx2.Request:
        url = below(self.url, f"/v1/{path}" if self.old else f"/{path}")
        return customer.build_request(method, url, json=body, headers=self._version)

    @property
    def _version(self) -> dict[str, str]:
        return {} if self.old else {"A2A-Version": "1.0"}


class A2aTarget(Endpoint):
    def __init__(
        self,
        url: str,
        headers: Mapping[str, str],
        *,
        stream: bool | None = None,
        timeout: float | None = None,
    ) -> None:
        super().__init__(url, headers, timeout)
        self._stream = stream  # None leaves it to the agent's card.
        self._interface = _Interface(self.url, rest=False, old=False)

    async def prepare(self, customer: Customer) -> None:
        for address in self._card_addresses():
            card = await _peek(customer, customer.build_request("GET", address))
            if card.keys() & {"supportedInterfaces", "url"}:
                self._interface = self._choose(card)
                if self._stream is None:
                    self._stream = field(card, "capabilities", "streaming") is True
                return
        # Without a card the URL is taken for the JSON-RPC endpoint, and asked for its version.
        asked = _Interface(self.url, rest=False, old=False)
        reply = await _peek(customer, asked.task(customer, str(uuid.uuid4())))
        if "jsonrpc" not in reply:
            raise self.failure(
                "has no A2A agent card, and does not speak JSON-RPC",
                "give the URL of the agent, or of its card",
            )
        self._interface = asked._replace(old=field(reply, "error", "code") == _METHOD_NOT_FOUND)

    async def send(self, customer: Customer, probe: Probe, recording: Recording) -> None:
        request = self._interface.message(customer, probe.text, bool(self._stream))
        state, task_id = _progress(await self.fetch(customer, request, recording))
        while state in _UNDER_WAY and not self._stream and task_id:
            await anyio.sleep(_POLL_SECONDS)
            latest = Recording()
            request = self._interface.task(customer, task_id)
            with recording.polling():
                state, _ = _progress(await self.fetch(customer, request, latest))
            recording.data = latest.data  # A task holds all that came before.
        if state is None:
            raise self.failure("did not send an A2A reply", "check the URL")
        if state in _UNDER_WAY:
            raise self.failure("ended its stream before the task was complete")
        if state in _FAILED:
            raise self.failure(f"ended the task as {state}")

    def _card_addresses(self) -> list[httpx2.URL]:
        if self.url.path.endswith(".json"):
            return [self.url]
        bases = (self.url, self.url.copy_with(path="/"))
        return list(dict.fromkeys(below(base, path) for base in bases for path in _CARD_PATHS))

    def _choose(self, card: Document) -> _Interface:
        for address, binding, version in _interfaces(card):
            if isinstance(address, str) and binding in ("JSONRPC", "HTTP+JSON"):
                with contextlib.suppress(httpx2.InvalidURL, ValueError):
                    # Only the path is the card's: it must not send us, or a credential, elsewhere.
                    named = self.url.join(address)
                    url = self.url.copy_with(raw_path=named.raw_path).copy_merge_params(
                        self.url.params
                    )
                    return _Interface(url, binding == "HTTP+JSON", str(version).startswith("0."))
        raise InputError(
            f"the agent card of {self.name} offers neither JSON-RPC nor HTTP+JSON",
            "reach it with a client of your own through --exec",
        )


async def _peek(customer: Customer, request: httpx2.Request) -> Document:
    """The JSON object that a request gets, if any, whatever its status."""
    response, recording = await follow(customer, request), Recording()
    # A site may send any unknown path to its front page, so a card's redirect is only a miss.
    if response.is_redirect and request.method == "POST":
        raise await customer.status_error(response)
    await record(response, recording)
    return next(iter(documents(recording.text)), {})


def _interfaces(card: Document) -> Iterator[tuple[Any, Any, Any]]:
    for entry in _entries(card, "supportedInterfaces"):
        yield entry.get("url"), entry.get("protocolBinding"), entry.get("protocolVersion", "1.0")
    yield card.get("url"), card.get("preferredTransport", "JSONRPC"), "0.3"
    for entry in _entries(card, "additionalInterfaces"):
        yield entry.get("url"), entry.get("transport"), "0.3"


def _entries(card: Document, name: str) -> list[Document]:
    entries = card.get(name)
    return [each for each in entries if isinstance(each, dict)] if isinstance(entries, list) else []


def _progress(found: list[Document]) -> tuple[str | None, str | None]:
    """The task's last state and its id. A bare message counts as a completed task."""
    state = task_id = None
    for document in found:
        result = document.get("result", document)
        event = field(result, "task") or field(result, "statusUpdate") or result
        if isinstance(named := field(event, "status", "state"), str):
            state = named.lower().removeprefix("task_state_").replace("_", "-")
            task_id = field(event, "id") or task_id
        elif state is None and (field(result, "message", "role") or field(result, "role")):
            state = "completed"
    return state, task_id if isinstance(task_id, str) and task_id.isprintable() else None
