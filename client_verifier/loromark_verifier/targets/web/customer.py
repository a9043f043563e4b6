"""An HTTP client with a customer's manners: it backs off when told to, and stays on its origin."""

from __future__ import annotations

import email.utils
import time
from collections.abc import AsyncIterator, Collection, Mapping
from http import HTTPStatus
from typing import Any

import anyio
import httpx2

from loromark.errors import InputError, LoromarkError, UnreachableError
from loromark.printable import printable
from loromark.scheme.answer import read_answer
from loromark_common.routing import Router
from loromark_verifier.targets.documents import complaint_in
from loromark_verifier.targets.patience import (
    MAX_REPLY_BYTES,
    LastingError,
    Patience,
    TooLargeError,
)
from loromark_verifier.targets.redaction import Redactor, shown_header, shown_url
from loromark_verifier.targets.target import Outcome, Recording, refusal

BACK_OFF_SECONDS = (0.5, 1.0, 2.0, 2.0)  # After each attempt, unless Retry-After asks for more.
MAX_RETRY_AFTER_SECONDS = 300  # For a longer wait the run stops, and can be resumed.
_CONNECT_SECONDS = 15.0
_ERROR_BODY_SECONDS = 2.0
_ERROR_BODY_BYTES = 1 << 18
_MAX_ORIGIN_CHARACTERS = 200
_BUSY = frozenset({408, 429, 500, 502, 503, 504, 529})
_TOLERATED = "tolerated statuses"
FORBIDDEN = frozenset({401, 402, 403})


class CarriedError(httpx2.RequestError):
    """Takes one of our errors through libraries that let only network errors pass."""

    def __init__(self, error: LoromarkError) -> None:
        super().__init__(error.fact)
        self.error = error


def parse_url(text: str) -> httpx2.URL:
    try:
        url = httpx2.URL(text.strip())
        if url.scheme in ("http", "https") and url.host and (url.port or 0) < 1 << 16:
            return url
    except (httpx2.InvalidURL, ValueError):
        pass
    # The text is not quoted, since it may hold a credential.
    raise InputError("the URL is not a valid http:// or https:// address", "give the whole URL")


def below(url: httpx2.URL, ending: str) -> httpx2.URL:
    """The URL with a longer path, and the same query."""
    path, mark, query = url.raw_path.partition(b"?")
    return url.copy_with(raw_path=path.rstrip(b"/") + ending.encode() + mark + query)


def origin(url: httpx2.URL) -> str:
    """All of a URL that a message may show: even its path can be a credential."""
    return printable(f"{url.scheme}://{url.netloc.decode()}", _MAX_ORIGIN_CHARACTERS)


def first_identity(url: httpx2.URL) -> tuple[str, ...]:
    return origin(url), url.path


def identity(url: httpx2.URL, headers: Mapping[str, str]) -> tuple[str, ...]:
    """A tenant may be named anywhere: in the user, the query, a header or the credential."""
    return str(url), *sorted(f"{name.lower()}: {value}" for name, value in headers.items())


def shown(url: httpx2.URL, redact: Redactor) -> str:
    return printable(redact(shown_url(str(url))), _MAX_ORIGIN_CHARACTERS)


def tolerating(request: httpx2.Request, statuses: Collection[int]) -> httpx2.Request:
    """Have these statuses returned like any other, with no retry and no error."""
    request.extensions = {**request.extensions, _TOLERATED: statuses}
    return request


class Customer(httpx2.AsyncClient):
    """It follows no redirect by itself, and retries only what the peer declined to answer."""

    def __init__(
        self, url: httpx2.URL, headers: Mapping[str, str], redact: Redactor, patience: Patience
    ) -> None:
        encoded = {name.encode(): value.encode(errors="replace") for name, value in headers.items()}
        router = Router()
        router.transport(url)  # Faulty settings are refused before any probe is spent.
        timeout = httpx2.Timeout(None, connect=_CONNECT_SECONDS)
        super().__init__(headers=encoded, timeout=timeout, transport=router)
        self.name = origin(url)
        self.shown = shown(url, redact)
        self.identity = identity(url, headers)
        self.first_identity = first_identity(url)
        self.recording: Recording | None = None  # Of the probe that is under way.
        self.redact = redact
        self.patience = patience

    async def send(self, request: httpx2.Request, **options: Any) -> httpx2.Response:
        for attempt, seconds in enumerate(BACK_OFF_SECONDS, 1):
            response = await self.send_once(request)
            if not self.is_declined(response):
                break
            body = await _start_of_body(response)
            asked = _retry_after(response.headers.get("retry-after", ""))
            # A gateway may turn a marked server's answer into a 500.
            final = response.status_code in FORBIDDEN or read_answer(body.replace("\\n", "\n"))
            if final:
                raise CarriedError(self.failure(response, body))
            if asked > MAX_RETRY_AFTER_SECONDS:
                fact = f"{self.name} asks for a pause of {asked / 60:,.0f} minutes"
                raise CarriedError(LastingError(fact, "wait, then use a lower --rate"))
            pause = max(asked, seconds)
            self.patience.back_off(pause)
            if attempt == len(BACK_OFF_SECONDS):
                raise CarriedError(self.failure(response, body))
            self.patience.tell(f"Waiting {pause:.3g} s after HTTP {response.status_code}.")
        if not options.get("stream"):
            await response.aread()
        return response

    async def send_once(self, request: httpx2.Request) -> httpx2.Response:
        await self.patience.turn()
        recording = self.recording
        await request.aread()
        try:
            response = await super().send(request, stream=True, follow_redirects=False)
        except (httpx2.InvalidURL, UnicodeError):
            fact = f"{self.name} redirects to an address that is not valid"
            raise CarriedError(LastingError(fact, "check the URL")) from None
        finally:  # Only now has sign-in added its header.
            if recording:
                recording.sent(self._written(request))
        response.stream = _BoundedBody(response, self.name)
        response.headers.pop("content-encoding", None)  # The bounded body comes decoded.
        return response

    def is_declined(self, response: httpx2.Response) -> bool:
        tolerated = response.request.extensions.get(_TOLERATED, ())
        return response.status_code in _BUSY | FORBIDDEN and response.status_code not in tolerated

    async def status_error(self, response: httpx2.Response) -> LoromarkError:
        """Explain a response that is no success, and close it."""
        return self.failure(response, await _start_of_body(response))

    def _written(self, request: httpx2.Request) -> str:
        url = request.url.copy_with(username=None, password=None)
        lines = [f"{request.method} {url}"]
        lines += [f"{name}: {shown_header(name, text)}" for name, text in request.headers.items()]
        body = request.content.decode(errors="replace")
        return self.redact("\n".join((*lines, "", body)).rstrip())

    def failure(self, response: httpx2.Response, body: str) -> LoromarkError:
        """The body joins the recording, since it may hold evidence."""
        status = response.status_code
        is_page = "html" in response.headers.get("content-type", "")
        words = "" if is_page else self.redact.quote(complaint_in(body))
        if self.recording:
            self.recording.add(f"{body}\n".encode() if body else b"")
            self.recording.end(_outcome(status, body), words or f"HTTP {status}")
        phrase = next((f" {known.phrase}" for known in HTTPStatus if known == status), "")
        fact = f"{self.name} answered HTTP {status}{phrase}" + (f": {words}" if words else "")
        # A firewall's 403 is about this one request, and not about the credential.
        if status in FORBIDDEN and _outcome(status, body) != "blocked":
            return InputError(
                fact, "give a valid credential, as in --header 'Authorization: Bearer ${API_TOKEN}'"
            )
        if (moved := response.next_request) is not None:
            place = self.redact.quote(origin(moved.url) + moved.url.path)
            return LastingError(
                f"{self.name} redirects to {place}, and the request was not sent on",
                "if you trust that address with your credentials, give it as the URL",
            )
        hint = "try again later" if status in _BUSY else "check the URL and the other options"
        return UnreachableError(fact, hint)

    def network_error(self, error: httpx2.HTTPError) -> LoromarkError:
        if isinstance(error, CarriedError):
            return error.error
        if isinstance(error, httpx2.ConnectError | httpx2.ConnectTimeout | httpx2.ProxyError):
            reason = self.redact.quote(str(error)) or "timed out"
            return UnreachableError(
                f"cannot connect to {self.name}: {reason}", "check the URL, and that it is running"
            )
        # The library's own text can quote a header.
        return UnreachableError(
            f"the reply from {self.name} broke off ({type(error).__name__})",
            "try again later",
        )


class _BoundedBody(httpx2.AsyncByteStream):
    """Counts after decompression, which is where a small reply can turn into a huge one."""

    def __init__(self, response: httpx2.Response, name: str) -> None:
        self._source = httpx2.Response(200, headers=response.headers.raw, stream=response.stream)
        self._name = name

    async def __aiter__(self) -> AsyncIterator[bytes]:
        size = 0
        async for chunk in self._source.aiter_bytes():
            size += len(chunk)
            if size > MAX_REPLY_BYTES:
                raise CarriedError(TooLargeError(self._name))
            yield chunk

    async def aclose(self) -> None:
        await self._source.aclose()


async def _start_of_body(response: httpx2.Response) -> str:
    body = b""
    try:
        with anyio.move_on_after(_ERROR_BODY_SECONDS):
            async for chunk in response.aiter_bytes():
                body += chunk
                if len(body) > _ERROR_BODY_BYTES:
                    break
    except httpx2.HTTPError:
        pass
    finally:
        await response.aclose()
    return body.decode(errors="replace")


def _outcome(status: int, body: str) -> Outcome:
    if status in _BUSY or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return "unfinished"
    return "blocked" if status == HTTPStatus.UNAVAILABLE_FOR_LEGAL_REASONS else refusal(body)


def _retry_after(value: str) -> float:
    """The header holds seconds or a date."""
    try:
        if value.replace(".", "", 1).isdecimal():
            return float(value)
        return email.utils.parsedate_to_datetime(value).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
