"""The server's side of Streamable HTTP, in front of the upstream's processes."""

from __future__ import annotations

import re

from loromark_server.http.hosted import bearer
from loromark_server.http.hosted.fleet import Fleet
from loromark_server.http.hosted.outlet import Outlet
from loromark_server.http.hosted.session import SESSION_HEADER, Session
from loromark_server.http.steerer import Steerer
from loromark_server.http.wire import mirror, rpc
from loromark_server.http.wire.caller import Caller, RefusalError
from loromark_server.http.wire.head import JSON, Head, response_head
from loromark_server.http.wire.pipes import LineTooLongError
from loromark_server.messages import Message

PATH = "/mcp"

_REVISION = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})?")
_METHODS = b"GET, POST, DELETE"


class Endpoint:
    def __init__(self, fleet: Fleet, steerer: Steerer, lock: bearer.BearerLock | None) -> None:
        self._fleet = fleet
        self._steerer = steerer
        self._lock = lock

    async def handle(self, caller: Caller, request: Head) -> None:
        if origin := request.values.get(b"origin"):  # The guard has let it in.
            caller.extra_lines = _cors_lines(origin)
        if self._lock and request.method != b"OPTIONS":  # A browser's preflight has no token.
            self._lock.check(request)
        if request.target.partition(b"?")[0].removesuffix(b"/") != PATH.encode():
            raise RefusalError(404, f"the MCP endpoint is {PATH}")
        if request.method == b"POST":
            await self._post(caller, request, await _read_body(caller, request))
        elif request.method == b"OPTIONS":
            caller.respond(_preflight(request))
        elif request.method == b"GET" and request.text(SESSION_HEADER):
            session = self._session(request)
            with session:
                await session.listen(Outlet(caller, request))
        elif request.method == b"DELETE" and request.text(SESSION_HEADER):
            self._session(request).end()
            caller.respond(response_head(200, {}))
        else:
            raise RefusalError(405, "use POST", headers={b"Allow": b"POST"})

    async def is_healthy(self) -> bool:
        return not self._fleet.last_start_failed

    async def close(self) -> None:
        await self._fleet.close()

    async def _post(self, caller: Caller, request: Head, body: bytes) -> None:
        batch, is_batch = _read_messages(body)
        first = batch[0].value
        if is_batch or not (rpc.is_sessionless(first) or first.get("method") == "initialize"):
            await self._post_in_session(caller, request, batch)
        elif rpc.request_id(first) is None:
            caller.respond(response_head(202, {}))
        elif first["method"] == "initialize":
            await self._initialize(caller, request, batch[0])
        else:
            await self._post_sessionless(caller, request, batch[0])

    async def _initialize(self, caller: Caller, request: Head, hello: Message) -> None:
        outlet = Outlet(caller, request)
        outlet.can_stream = False  # The head must wait for the answer, to name the session or not.
        session = await self._fleet.new_session()
        try:
            with session:
                await session.send([hello], outlet)
        finally:
            if not session.initialized:
                session.end()

    async def _post_in_session(self, caller: Caller, request: Head, batch: list[Message]) -> None:
        ids = [each.value["id"] for each in batch if rpc.request_id(each.value) is not None]
        revision = request.text(mirror.VERSION) or ""
        if not _REVISION.fullmatch(revision):
            raise RefusalError(400, f"the {mirror.VERSION} header names no revision")
        if revision >= rpc.FIRST_SESSIONLESS_REVISION:
            if ids:  # A gateway would trust its other headers, which no session checks.
                raise _mismatch(mirror.VERSION, ids[0])
            caller.respond(response_head(202, {}))  # It could only be meant for another's request.
            return
        session = self._session(request, next(iter(ids), None))
        with session:
            if not ids:
                await session.send(batch, None)
                caller.respond(response_head(202, {}))
                return
            session.check_ids(ids)
            outlet = Outlet(caller, request, answers=len(ids))
            if outlet.can_stream or len(ids) > 1:
                outlet.open_stream()
                session.flush_backlog(outlet)
            await session.send([m for m in batch if not self._steer(request, m, outlet)], outlet)

    async def _post_sessionless(self, caller: Caller, request: Head, message: Message) -> None:
        _check_headers(message.value, request, {})
        outlet = Outlet(caller, request)
        if self._steer(request, message, outlet):
            return
        process = await self._fleet.shared_process(self._identity(request))
        with process:
            if parameters := await process.parameters(message.value, request):
                _check_headers(message.value, request, parameters)
            await process.ask(message, outlet, may_be_old=self._fleet.may_be_old)

    def _identity(self, request: Head) -> str | None:
        """None for an anonymous caller. The lock's token is everyone's, so it names nobody."""
        if self._lock and self._steerer.reads_credential_from(bearer.HEADER):
            return None
        credential = self._steerer.credential(request) or ""
        return None if credential.lower() in ("", "bearer") else credential

    def _steer(self, request: Head, message: Message, outlet: Outlet) -> bool:
        """Tell whether the message held a probe and has been answered."""
        outcome = self._steerer.inspect(request, message.text.encode())
        if outcome is None or outcome.answer is None:
            return False
        outlet.answer(outcome.answer)
        return True

    def _session(self, request: Head, request_id: rpc.Id | None = None) -> Session:
        session_id = request.text(SESSION_HEADER)
        if not session_id:
            reason = f"the {SESSION_HEADER} header is missing; send `initialize` first"
            raise RefusalError(400, reason, request_id=request_id)
        if (session := self._fleet.session(session_id)) is None:
            reason = "the session has ended; send `initialize` again"
            raise RefusalError(404, reason, request_id=request_id)
        return session


def _check_headers(message: rpc.Message, request: Head, parameters: mirror.Parameters) -> None:
    if header := mirror.disagreeing_header(message, request, parameters):
        raise _mismatch(header, message["id"])


def _mismatch(header: str, request_id: rpc.Id) -> RefusalError:
    reason = f"the {header} header does not match the body"
    return RefusalError(400, reason, code=rpc.HEADER_MISMATCH, request_id=request_id)


async def _read_body(caller: Caller, request: Head) -> bytes:
    # A page can post other types to any origin without the browser asking us first.
    if request.media_type != JSON:
        raise RefusalError(415, "the Content-Type must be application/json")
    if (
        int(request.values.get(b"content-length", b"").lstrip(b"0 \t") or 0)
        <= rpc.MAX_BRIDGED_BYTES
    ):
        caller.invite_body(request)
        body, whole = await caller.read_body(rpc.MAX_BRIDGED_BYTES)
        if whole:
            return body
    raise RefusalError(413, str(LineTooLongError()))


def _read_messages(body: bytes) -> tuple[list[Message], bool]:
    """What a stdio server could not attribute to a request would leave its caller waiting."""
    batch, is_batch = rpc.split(body)
    if not batch and not is_batch:
        raise RefusalError(400, "the body is not JSON in UTF-8", code=rpc.PARSE_ERROR)
    if not batch or not all(_is_well_formed(each.value) for each in batch):
        request_id = None if is_batch else rpc.request_id(batch[0].value)
        raise RefusalError(400, "the body is not a JSON-RPC 2.0 message", request_id=request_id)
    return batch, is_batch


def _is_well_formed(message: object) -> bool:
    if not isinstance(message, dict) or message.get("jsonrpc") != "2.0":
        return False
    if "method" not in message:
        return "result" in message or "error" in message
    id_is_usable = "id" not in message or rpc.request_id(message) is not None
    has_params = isinstance(message.get("params"), dict | None)
    return isinstance(message["method"], str) and id_is_usable and has_params


def _cors_lines(origin: bytes) -> list[bytes]:
    return [
        b"Access-Control-Allow-Origin: " + origin,
        b"Access-Control-Expose-Headers: " + SESSION_HEADER.encode(),
        b"Vary: Origin",
    ]


def _preflight(request: Head) -> Head:
    wanted = request.values.get(b"access-control-request-headers", b"*")
    allowed = {b"Access-Control-Allow-Methods": _METHODS, b"Access-Control-Allow-Headers": wanted}
    return response_head(200, {b"Allow": _METHODS, **allowed})
