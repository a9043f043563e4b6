"""Probes an A2A agent: versions 1.0 and 0.3, over JSON-RPC or HTTP+JSON."""

from __future__ import annotations

import contextlib
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import quote

import httpx2

from loromark import InputError, Probe
from loromark.scheme.epoch import Epoch
from loromark_common.json_paths import member
from loromark_verifier.targets.conversation import (
    GO_AHEAD,
    MAX_FOLLOW_UPS,
    asks_back,
    close,
    is_settled,
    still_asking,
)
from loromark_verifier.targets.documents import Document, documents, entries, text_of
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.target import Channel, Recording, refusal
from loromark_verifier.targets.web.customer import FORBIDDEN, Customer, below
from loromark_verifier.targets.web.endpoint import Endpoint, peek

_CARD_PATHS = ("/.well-known/agent-card.json", "/.well-known/agent.json")
_METHOD_NOT_FOUND = -32601
_UNDER_WAY = ("submitted", "working")
_TURNED_DOWN = ("rejected", "auth-required")
_FAILED = ("failed", "canceled", "cancelled", *_TURNED_DOWN)


class _Progress(NamedTuple):
    state: str | None = None  # A bare message counts as a completed task.
    task: str | None = None
    context: str | None = None
    said: str = ""  # In its latest message, and in the task's artifacts.


class _Interface(NamedTuple):
    url: httpx2.URL
    rest: bool
    old: bool  # Version 0.3 or earlier.
    tenant: str = ""  # Which agent is meant, where one address serves several.

    def message(
        self, customer: Customer, text: str, stream: bool, earlier: _Progress
    ) -> httpx2.Request:
        message: Document = {"messageId": str(uuid.uuid4()), "role": "ROLE_USER"}
        if earlier.context:
            message["contextId"] = earlier.context
        if earlier.task and earlier.state == "input-required":
            message["taskId"] = earlier.task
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
        params = {**params, **self._tenant}
        body = {"jsonrpc": "2.0", "id": str(uuid.uuid4()), "method": method, "params": params}
        return customer.build_request("POST", self.url, json=body, headers=self._version)

    def _rest(self, customer: Customer, method: str, path: str, body: Any) -> httpx2.Request:
        start = "/v1" if self.old else self.tenant and f"/{quote(self.tenant, safe='')}"
        url = below(self.url, f"{start}/{path}")
        body = body and {**body, **self._tenant}
        return customer.build_request(method, url, json=body, headers=self._version)

    @property
    def _tenant(self) -> dict[str, str]:
        return {"tenant": self.tenant} if self.tenant else {}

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

    async def prepare(
        self, customer: Customer, epochs: Sequence[Epoch], patience: Patience
    ) -> Channel:
        await self._find_interface(customer)
        return await super().prepare(customer, epochs, patience)

    async def _find_interface(self, customer: Customer) -> None:
        for address in self._card_addresses():
            card = await _peek(customer, customer.build_request("GET", address))
            if card.keys() & {"supportedInterfaces", "url"}:
                self._interface = self._choose(card)
                if self._stream is None:
                    self._stream = member(card, "capabilities", "streaming") is True
                return
        # Without a card the URL is taken for the JSON-RPC endpoint, and asked for its version.
        asked = _Interface(self.url, rest=False, old=False)
        reply = await _peek(customer, asked.task(customer, str(uuid.uuid4())))
        if "jsonrpc" not in reply:
            raise self.failure(
                "has no A2A agent card, and does not speak JSON-RPC",
                "give the URL of the agent, or of its card",
            )
        self._interface = asked._replace(old=member(reply, "error", "code") == _METHOD_NOT_FOUND)

    async def send(self, customer: Customer, probe: Probe, recording: Recording) -> None:
        progress = _Progress()
        for text in (probe.text, *[GO_AHEAD] * MAX_FOLLOW_UPS):
            progress = await self._take_turn(customer, text, progress, recording)
            waits = progress.state == "input-required" and not is_settled(probe, progress.said)
            if not (waits or asks_back(probe, progress.said)):
                close(probe, progress.said, "done", recording)
                return
            if not (progress.context or waits):  # It keeps no conversation.
                break
        raise still_asking(progress.said, recording, self.redact)

    async def _take_turn(
        self, customer: Customer, text: str, earlier: _Progress, recording: Recording
    ) -> _Progress:
        request = self._interface.message(customer, text, bool(self._stream), earlier)
        progress = _progress((await self.fetch(customer, request, recording)).documents)
        while progress.state in _UNDER_WAY and not self._stream and progress.task:
            request = self._interface.task(customer, progress.task)
            latest = _progress(await self.poll(customer, request, recording))
            progress = latest._replace(task=progress.task)
        if progress.state is None:
            raise self.failure("did not send an A2A reply", "check the URL")
        if progress.state in _UNDER_WAY:
            raise self.failure("ended its stream before the task was complete")
        if progress.state in _FAILED:
            words = self.redact.quote(progress.said)
            recording.end(refusal(words) if progress.state in _TURNED_DOWN else "unfinished", words)
            raise self.failure(f"ended the task as {progress.state}{words and ': '}{words}")
        return progress

    def _card_addresses(self) -> list[httpx2.URL]:
        if self.url.path.endswith(".json"):
            return [self.url]
        bases = (self.url, self.url.copy_with(path="/"))
        return list(dict.fromkeys(below(base, path) for base in bases for path in _CARD_PATHS))

    def _choose(self, card: Document) -> _Interface:
        for address, binding, version, tenant in _interfaces(card):
            if isinstance(address, str) and binding in ("JSONRPC", "HTTP+JSON"):
                with contextlib.suppress(httpx2.InvalidURL, ValueError):
                    # Only the path is the card's: it must not send us, or a credential, elsewhere.
                    named = self.url.join(address)
                    url = self.url.copy_with(raw_path=named.raw_path).copy_merge_params(
                        self.url.params
                    )
                    old, tenant = str(version).startswith("0."), _name(tenant) or ""
                    return _Interface(url, binding == "HTTP+JSON", old, tenant)
        raise InputError(
            f"the agent card of {self.name} offers neither JSON-RPC nor HTTP+JSON",
            "reach it with a client of your own through --exec",
        )


async def _peek(customer: Customer, request: httpx2.Request) -> Document:
    """The JSON object that a request gets, if any, whatever its status."""
    response, text = await peek(customer, request)
    # A site may forbid any unknown path, or redirect it, so for a card either is only a miss.
    if request.method == "POST" and (response.is_redirect or response.status_code in FORBIDDEN):
        raise customer.failure(response, text)
    return next(iter(documents(text)), {})


def _interfaces(card: Document) -> Iterator[tuple[Any, Any, Any, Any]]:
    for entry in entries(card, "supportedInterfaces"):
        version = entry.get("protocolVersion", "1.0")
        yield entry.get("url"), entry.get("protocolBinding"), version, entry.get("tenant")
    yield card.get("url"), card.get("preferredTransport", "JSONRPC"), "0.3", None
    for entry in entries(card, "additionalInterfaces"):
        yield entry.get("url"), entry.get("transport"), "0.3", None


def _progress(found: list[Document]) -> _Progress:
    state = task = context = None
    said = ""
    artifacts: list[str] = []
    for document in found:
        result = document.get("result", document)
        kinds = ("task", "statusUpdate", "artifactUpdate", "message")
        event = next(filter(None, (member(result, kind) for kind in kinds)), result)
        context = _name(member(event, "contextId")) or context
        artifacts += map(_words, [*entries(event, "artifacts"), member(event, "artifact")])
        if isinstance(named := member(event, "status", "state"), str):
            state = named.lower().removeprefix("task_state_").replace("_", "-")
            task = _name(member(event, "id") or member(event, "taskId")) or task
            said = _words(member(event, "status", "message"))
        elif state is None and member(event, "role"):
            state, said = "completed", _words(event)
    return _Progress(state, task, context, f"{''.join(artifacts)} {said}".strip())


def _words(message: Any) -> str:
    return text_of(member(message, "parts") or member(message, "content"))


def _name(value: Any) -> str | None:
    return value if isinstance(value, str) and value.isprintable() else None
