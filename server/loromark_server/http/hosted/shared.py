"""Revision 2026-07-28 has no sessions, so the callers with one credential share a process.

Each request gets an id and a progress token of ours, which nobody can guess. A message from the
upstream goes only to the request whose alias it bears.
"""

from __future__ import annotations

from loromark.profile import Upstream
from loromark_server.http.hosted.outlet import Outlet
from loromark_server.http.hosted.process import Process, Waiting
from loromark_server.http.wire import rpc
from loromark_server.http.wire.complaints import complain
from loromark_server.messages import Message

# How long a cancelled request may go on logging.
WIND_DOWN_SECONDS = 10

_TOKEN_PATH = ("params", "_meta", "progressToken")
_TOKEN_SUFFIX = "-progress"
_SUBSCRIPTION_KEY = rpc.ENVELOPE_PREFIX + "subscriptionId"
_LOG_LEVEL_KEY = rpc.ENVELOPE_PREFIX + "logLevel"
# The last two: a capability that the client lacks, and a revision that the server lacks.
_STATUS_OF_ERROR: dict[object, int] = {rpc.METHOD_NOT_FOUND: 404, -32021: 400, -32022: 400}


class SharedProcess(Process):
    def __init__(self, upstream: Upstream, *, anonymous: bool) -> None:
        super().__init__(upstream)
        self._anonymous = anonymous  # Then any two requests may be two callers'.
        self._jobs = 0
        self._winding_down_until = 0.0

    async def ask(self, request: Message, outlet: Outlet) -> None:
        self._jobs += _is_job(request.value)
        alias = rpc.new_alias()
        waiting = self._waiting[alias] = Waiting.on(outlet, request.value)
        try:
            line = rpc.replace_member(rpc.one_line(request.text.encode()), ["id"], alias)
            if waiting.progress_token is not None:
                line = rpc.replace_member(line, _TOKEN_PATH, alias + _TOKEN_SUFFIX)
            await self._input.write(line)
            await outlet.wait()
        finally:
            if self._waiting.pop(alias, None):  # In this revision, to go away is to cancel.
                self._input.write_soon(rpc.cancellation(alias))
                self._winding_down_until = self._loop.time() + WIND_DOWN_SECONDS

    async def _route(self, line: bytes, message: rpc.Message) -> None:
        if (question := rpc.request_id(message)) is not None:
            reason = "this revision has no requests from the server"
            self._input.write_soon(rpc.error(question, rpc.METHOD_NOT_FOUND, reason))
            return
        alias = self._alias_in(message)
        if (waiting := self._waiting.get(alias)) is None:
            return
        line = rpc.restore(line, alias, waiting.request["id"])
        line = rpc.restore(line, alias + _TOKEN_SUFFIX, waiting.progress_token)
        if "method" not in message:
            del self._waiting[alias]
            code = rpc.id_at(message, "error", "code")
            waiting.outlet.answer(line, _STATUS_OF_ERROR.get(code, 200))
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
        if self._anonymous and self._jobs > _is_job(request):
            complain("dropped a log message", "a caller needs a credential of its own to get them")
            return ""
        return str(alias)


def _is_job(request: rpc.Message) -> bool:
    """Whether it does more than ask what the server offers."""
    return not request["method"].endswith(("/discover", "/list"))
