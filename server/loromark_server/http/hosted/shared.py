"""Revision 2026-07-28 has no sessions, so the callers with one credential share a process.

Each request gets an id and a progress token of ours, which nobody can guess. A message from the
upstream goes only to the request whose alias it bears.
"""

from __future__ import annotations

import asyncio

from loromark.profile import Upstream
from loromark_server.http.hosted.outlet import Outlet
from loromark_server.http.hosted.process import Process, Waiting
from loromark_server.http.wire import mirror, rpc
from loromark_server.http.wire.caller import RefusalError
from loromark_server.http.wire.complaints import complain
from loromark_server.http.wire.head import Head
from loromark_server.messages import Message

# How long a cancelled request may go on logging.
WIND_DOWN_SECONDS = 10
# An older server may ignore `server/discover`, and over HTTP only a refusal makes a client fall
# back. This is half of what the Python SDK waits, counted from when the server reads the request.
DISCOVER_SECONDS = 5
START_SECONDS = 30  # How long it may take to begin reading.
LISTING_SECONDS = 30
_POLL_SECONDS = 0.05

_TOKEN_PATH = ("params", "_meta", "progressToken")
_TOKEN_SUFFIX = "-progress"
_SUBSCRIPTION_KEY = rpc.ENVELOPE_PREFIX + "subscriptionId"
_LOG_LEVEL_KEY = rpc.ENVELOPE_PREFIX + "logLevel"
_STATUS_OF_ERROR: dict[object, int] = {
    rpc.METHOD_NOT_FOUND: 404,
    rpc.MISSING_CAPABILITY: 400,
    rpc.UNSUPPORTED_REVISION: 400,
}


class SharedProcess(Process):
    def __init__(self, upstream: Upstream, *, anonymous: bool) -> None:
        super().__init__(upstream)
        self._anonymous = anonymous  # Then any two requests may be two callers'.
        self._has_worked = False
        self._authors = 0  # How many requests so far may have logged.
        self._winding_down_until = 0.0
        self._tool_headers = mirror.ToolHeaders()
        self._listed = False  # Whether we have listed its tools since they last changed.
        self._listing = asyncio.Lock()
        self._own: dict[str, asyncio.Future[rpc.Message | None]] = {}

    @property
    def is_spare(self) -> bool:
        """It was only ever asked about itself, in a revision that it does not seem to know."""
        in_use = self._waiting or self._listing.locked()
        return not (in_use or self.knows_sessionless or self._has_worked)

    async def parameters(self, call: rpc.Message, request: Head) -> mirror.Parameters:
        """The arguments that this request must repeat in headers. Only the upstream knows."""
        if not self._needs_listing(call, request):
            return self._tool_headers.of(call) or {}
        try:
            async with asyncio.timeout(LISTING_SECONDS), self._listing:
                if self._needs_listing(call, request):
                    self._listed = await rpc.list_all_tools(call, self._ask_for_ourselves)
        except TimeoutError:
            if mirror.has_other_parameters(request, {}):
                reason = "the server did not list its tools, so the headers cannot be checked"
                raise RefusalError(
                    504, reason, code=rpc.INTERNAL_ERROR, request_id=call["id"]
                ) from None
            self._listed = True  # Or every call would wait as long.
        return self._tool_headers.of(call) or {}

    async def ask(self, request: Message, outlet: Outlet, *, may_be_old: bool) -> None:
        """If the upstream `may_be_old`, a client must be able to tell, and to fall back."""
        self._authors += _may_log(request.value)
        if may_be_old and not _is_job(request.value):
            outlet.error_status, outlet.can_stream = 400, False
        alias = rpc.new_alias()
        waiting = self._waiting[alias] = Waiting.on(outlet, request.value)
        try:
            line = rpc.replace_member(rpc.one_line(request.text.encode()), ["id"], alias)
            if waiting.progress_token is not None:
                line = rpc.replace_member(line, _TOKEN_PATH, alias + _TOKEN_SUFFIX)
            await self._input.write(line)
            if self.ending:  # While the headers were being checked.
                self._ended()
            if may_be_old and request.value["method"] == "server/discover":
                await self._await_discovery(waiting)
            await outlet.wait()
        finally:
            if self._waiting.pop(alias, None):  # In this revision, to go away is to cancel.
                self._input.write_soon(rpc.cancellation(alias))
                self._winding_down_until = self._loop.time() + WIND_DOWN_SECONDS

    def _needs_listing(self, call: rpc.Message, request: Head) -> bool:
        if call["method"] != "tools/call":
            return False
        known = self._tool_headers.of(call)
        never_seen = known is None and not self._listed
        return never_seen or mirror.has_other_parameters(request, known or {})

    async def _ask_for_ourselves(self, request: rpc.Message) -> rpc.Message | None:
        if self.ending:
            return None
        request["params"]["_meta"].pop(_LOG_LEVEL_KEY, None)
        self._own[request["id"]] = self._loop.create_future()
        try:
            await self._input.write(rpc.encode(request))
            return await self._own[request["id"]]
        finally:
            del self._own[request["id"]]

    async def _await_discovery(self, waiting: Waiting) -> None:
        deadline = self._loop.time() + START_SECONDS
        while self._input.unread and self._loop.time() < deadline:
            if await waiting.outlet.is_finished_within(_POLL_SECONDS):
                return
        if not await waiting.outlet.is_finished_within(DISCOVER_SECONDS):
            reason = "the server does not answer `server/discover`; send `initialize`"
            raise RefusalError(
                400, reason, code=rpc.METHOD_NOT_FOUND, request_id=waiting.request["id"]
            )

    def _ended(self) -> None:
        super()._ended()
        for answer in self._own.values():
            if not answer.done():
                answer.set_result(None)

    def _learn(self, message: rpc.Message) -> None:
        if "method" not in message:
            offers = rpc.offers_sessionless(message)
            typed = rpc.member(message, "result", "resultType") is not None
            self.knows_sessionless |= typed if offers is None else offers
            self._tool_headers.learn(message)
        elif message["method"] == "notifications/tools/list_changed":
            self._tool_headers, self._listed = mirror.ToolHeaders(), False

    async def _route(self, line: bytes, message: rpc.Message) -> None:
        self._learn(message)
        if (question := rpc.request_id(message)) is not None:
            reason = "this revision has no requests from the server"
            self._input.write_soon(rpc.error(question, rpc.METHOD_NOT_FOUND, reason))
            return
        alias = self._alias_in(message)
        if (own := self._own.get(alias)) and "method" not in message and not own.done():
            own.set_result(message)
        if (waiting := self._waiting.get(alias)) is None:
            return
        line = rpc.restore(line, alias, waiting.request["id"])
        line = rpc.restore(line, alias + _TOKEN_SUFFIX, waiting.progress_token)
        if "method" not in message:
            del self._waiting[alias]
            self._has_worked |= "result" in message and _is_job(waiting.request)
            code = rpc.id_at(message, "error", "code")
            usual = 200 if code is None else waiting.outlet.error_status
            waiting.outlet.answer(line, _STATUS_OF_ERROR.get(code, usual))
        elif waiting.outlet.can_stream:
            await waiting.outlet.notify(line)

    def _alias_in(self, message: rpc.Message) -> str:
        method, params = message.get("method"), message.get("params")
        if method is None:
            return str(message.get("id"))
        if method == "notifications/message":
            return self._only_possible_author()
        named = (
            rpc.member(params, "_meta", _SUBSCRIPTION_KEY)
            or rpc.member(params, "progressToken")
            or rpc.member(params, "requestId")
        )
        return str(named).removesuffix(_TOKEN_SUFFIX)

    def _only_possible_author(self) -> str:
        """A log message names no request, so it is dropped unless it can be only one caller's."""
        working = {
            alias: each.request
            for alias, each in self._waiting.items()
            if each.request["method"] != "subscriptions/listen"
        }
        if len(working) != 1 or self._loop.time() < self._winding_down_until:
            return ""
        ((alias, request),) = working.items()
        if not rpc.member(request, "params", "_meta", _LOG_LEVEL_KEY):
            return ""
        # A request that was answered long ago may still log.
        if self._anonymous and self._authors > 1:
            complain("dropped a log message", "a caller needs a credential of its own to get them")
            return ""
        return str(alias)


def _may_log(request: rpc.Message) -> bool:
    return _is_job(request) or bool(rpc.member(request, "params", "_meta", _LOG_LEVEL_KEY))


def _is_job(request: rpc.Message) -> bool:
    """Whether it does more than ask what the server offers."""
    return not request["method"].endswith(("/discover", "/list"))
