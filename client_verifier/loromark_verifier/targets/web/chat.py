"""Probes an OpenAI Chat Completions or Responses endpoint, or an Anthropic Messages one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import httpx2

from loromark import Probe
from loromark.printable import printable
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.target import Recording
from loromark_verifier.targets.web.customer import Customer, below
from loromark_verifier.targets.web.endpoint import Document, Endpoint, field, is_stream

_MAX_TOKENS = 4096  # Anthropic's API requires a limit.


def _messages(text: str) -> Document:
    return {"messages": [{"role": "user", "content": text}]}


def _has_finish_reason(event: Document) -> bool:
    choices = event.get("choices")
    return isinstance(choices, list) and any(field(each, "finish_reason") for each in choices)


class _Dialect(NamedTuple):
    title: str
    path: str
    body: Callable[[str], Document]
    reply_field: str  # What a reply that is not streamed has.
    ends_stream: Callable[[Document], bool]
    headers: tuple[tuple[str, str], ...] = ()


DIALECTS: dict[str, _Dialect] = {
    "openai": _Dialect(
        "Chat Completions", "/chat/completions", _messages, "choices", _has_finish_reason
    ),
    "responses": _Dialect(
        "Responses",
        "/responses",
        lambda text: {"input": text},
        "output",
        lambda event: event.get("type") in ("response.completed", "response.incomplete"),
    ),
    "anthropic": _Dialect(
        "Messages",
        "/messages",
        lambda text: {**_messages(text), "max_tokens": _MAX_TOKENS},
        "content",
        lambda event: event.get("type") == "message_stop",
        (("anthropic-version", "2023-06-01"),),
    ),
}


class ChatTarget(Endpoint):
    def __init__(
        self,
        api: str,
        base_url: str,
        model: str,
        headers: Mapping[str, str],
        *,
        stream: bool = False,
        timeout: float | None = None,
    ) -> None:
        self._dialect = DIALECTS[api]
        given = {name.lower(): value for name, value in headers.items()}
        super().__init__(base_url, {**dict(self._dialect.headers), **given}, timeout)
        self.identity += (api, model)
        self.first_identity += (api, model)
        self.suspect = Suspect(f"{printable(model, 80)} at {self.suspect.name}")
        self._options = {"model": model, **({"stream": True} if stream else {})}
        self._address = _address(self.url, api)

    async def send(self, customer: Customer, probe: Probe, recording: Recording) -> None:
        dialect = self._dialect
        body = {**self._options, **dialect.body(probe.text)}
        request = customer.build_request("POST", self._address, json=body)
        found = await self.fetch(customer, request, recording)
        text = recording.text
        if is_stream(text):
            if not (any(map(dialect.ends_stream, found)) or text.rstrip().endswith("[DONE]")):
                raise self.failure("ended its stream before the reply was complete")
        elif not any(dialect.reply_field in document for document in found):
            raise self.failure(
                f"did not send a {dialect.title} reply",
                "check the base URL; for another kind of API use --curl or --request",
            )


def _address(base: httpx2.URL, api: str) -> httpx2.URL:
    """Take the base URL as that API's own SDK does, or else the whole address."""
    ending, path = DIALECTS[api].path, base.path.rstrip("/")
    if path.endswith(ending):
        return base
    needs_version = not path.endswith("/v1") if api == "anthropic" else not path
    return below(base, f"/v1{ending}" if needs_version else ending)
