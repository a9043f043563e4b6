"""Probes any other HTTP API, from a request that has a place for the prompt."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple
from urllib.parse import quote, quote_plus
from xml.sax.saxutils import escape

from loromark import InputError, Probe
from loromark.credentials import parse_headers
from loromark_verifier.targets.conversation import OneTurn
from loromark_verifier.targets.redaction import request_secrets
from loromark_verifier.targets.target import Recording
from loromark_verifier.targets.web.customer import Customer, parse_url
from loromark_verifier.targets.web.endpoint import Endpoint

# A browser copies the placeholder URL-encoded, and request files like doubled braces.
PLACEHOLDER = re.compile(
    r"\{\{ ?prompt ?\}\}|\{prompt\}|%7B%7Bprompt%7D%7D|%7Bprompt%7D", re.IGNORECASE
)
_REQUEST_LINE = re.compile(r"^(?:([A-Z]+) +)?((?:https?://|/|\$\{).*?)(?: +HTTP/[0-9.]+)? *$", re.M)
_COMMENT = re.compile(r"\s*(?:#|//)")
# These describe the copied request's own bytes and connection.
_STALE_HEADERS = {"accept-encoding", "connection", "content-length", "host", "transfer-encoding"}


class Template(NamedTuple):
    method: str
    url: str
    headers: Mapping[str, str]
    body: str
    secrets: tuple[str, ...] = ()  # What the environment filled in.


class Variables:
    """Fills in environment variables, and remembers their values as credentials."""

    def __init__(self) -> None:
        self.used: list[str] = []

    def value(self, name: str) -> str:
        if name not in os.environ:
            raise InputError(
                f"the request needs ${name}, which is not set", "set that environment variable"
            )
        self.used.append(os.environ[name].strip())
        return self.used[-1]

    def fill(self, text: str) -> str:
        return re.sub(r"\$\{(\w+)\}", lambda found: self.value(found[1]), text)


def parse_request(text: str) -> Template:
    """Read an HTTP request as it is written down: a first line, headers, a gap, and the body."""
    text = re.sub(r"\r\n?", "\n", text)
    first = _REQUEST_LINE.search(text)
    if first is None:
        raise InputError(
            "the request has no line such as `POST https://example.com/chat`",
            "write that line, the headers, an empty line and the body; for a cURL line use --curl",
        )
    head, *body = re.split(r"\n[ \t]*\n", text[first.end() :], maxsplit=1)
    variables = Variables()
    lines = [line for line in head.split("\n") if line.strip() and not _COMMENT.match(line)]
    headers = {name: variables.fill(value) for name, value in read_headers(lines).items()}
    url = variables.fill(first[2])
    if url.startswith("/"):
        url = f"https://{headers.get('host', '')}{url}"
    content = variables.fill("".join(body).strip())
    method = first[1] or ("POST" if content else "GET")
    return Template(method, url, headers, content, tuple(variables.used))


def read_headers(lines: list[str]) -> dict[str, str]:
    try:
        return {name.lower(): value for name, value in parse_headers(lines).items()}
    except InputError:
        raise InputError(
            "a header of the request is not of the form 'Name: value'",
            "correct it; in a request file, an empty line comes before the body",
        ) from None


class TemplateTarget(Endpoint):
    def __init__(
        self, template: Template, headers: Mapping[str, str], *, timeout: float | None = None
    ) -> None:
        merged = {name.lower(): value for name, value in {**template.headers, **headers}.items()}
        kept = {name: value for name, value in merged.items() if name not in _STALE_HEADERS}
        if _is_json(template.body):
            kept.setdefault("content-type", "application/json")
        secrets = (*template.secrets, *request_secrets("", {}, template.body))
        super().__init__(template.url, kept, timeout, secrets)
        self.identity += (template.method, template.body)
        self._agent = OneTurn(self.redact)
        self._template = template
        self._escape = _escaper(template.body, kept.get("content-type", ""))
        self._check(kept)

    async def send(self, customer: Customer, probe: Probe, recording: Recording) -> None:
        template = self._template
        prompt = self._agent.prompt(probe)
        url = parse_url(PLACEHOLDER.sub(lambda _: quote(prompt, safe=""), template.url))
        body = PLACEHOLDER.sub(lambda _: self._escape(prompt), template.body)
        request = customer.build_request(
            template.method, url, content=body.encode(errors="replace")
        )
        text, _, deferred = await self.fetch(customer, request, recording)
        if not text.strip():
            raise self.failure("sent an empty reply", "check that this request gets the answer")
        self._agent.close(probe, text, recording, deferred=deferred)

    def _check(self, headers: Mapping[str, str]) -> None:
        template = self._template
        if not PLACEHOLDER.search(f"{self.url.raw_path.decode()} {template.body}"):
            raise InputError(
                "the request has no {prompt} in its URL or its body",
                "write {prompt} where the user's message goes",
            )
        if not all(value.isprintable() for value in headers.values()):
            raise InputError("a header of the request holds a control character", "remove it")
        if self._escape is _in_json and not _is_json(template.body):
            raise InputError(
                "the request's body is not valid JSON",
                'correct it, and keep the prompt within quotes: {"message": "{prompt}"}',
            )


def _escaper(body: str, content_type: str) -> Callable[[str], str]:
    # curl calls any body a form, unless it is told otherwise.
    if "json" in content_type or re.match(r'\s*(?:\[\s*)?(?:\{\s*)?"', body):
        return _in_json if body else str
    if "x-www-form-urlencoded" in content_type:
        return quote_plus
    return escape if "xml" in content_type else str


def _in_json(text: str) -> str:
    return json.dumps(text)[1:-1]


def _is_json(body: str) -> bool:
    try:
        json.loads(body)
    except (ValueError, RecursionError):
        return False
    return True
