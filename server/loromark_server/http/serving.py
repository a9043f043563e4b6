"""Puts an HTTP server together: the sockets, the guard, a proxy or a bridge, health and workers."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import signal
import socket
import sys
from collections.abc import Callable
from urllib.parse import urlsplit

from loromark import InputError, Mark
from loromark.profile import Upstream
from loromark_server.child import Child
from loromark_server.http import listener, workers
from loromark_server.http.guard import Guard
from loromark_server.http.hosted import bearer, endpoint
from loromark_server.http.hosted.fleet import Fleet
from loromark_server.http.proxy.forwarding import Forwarding
from loromark_server.http.proxy.reverse import Proxy
from loromark_server.http.settings import IDLE_SECONDS, MAX_SESSIONS, Settings
from loromark_server.http.steerer import Steerer
from loromark_server.http.wire import address
from loromark_server.http.wire.caller import Caller, Handler
from loromark_server.http.wire.dialer import Dialer
from loromark_server.http.wire.head import Head
from loromark_server.log import log

# The usual soft limit of 1,024 open files would cap the proxy at some 500 callers.
WANTED_OPEN_FILES = 65536

_PLAIN_PATH = re.compile(r"(/([a-z_.-]{0,16}|v[0-9]{1,2}))+")

Service = Proxy | endpoint.Endpoint


def serve(mark: Mark, upstream: Upstream, settings: Settings) -> int:
    """Runs until SIGTERM or SIGINT."""
    if settings.workers > 1 and sys.platform == "win32":
        raise InputError("--workers is not available on Windows", "run several replicas instead")
    main_socket, bound = address.listen("--http", settings.address)
    guard = Guard(bound.host, settings.allowed_hosts, settings.allowed_origins)
    if upstream.url:
        make_service = _plan_proxy(mark, upstream.url, settings, bound)
        path = _shown_path(upstream.url)
        if upstream.headers or urlsplit(upstream.url).query or "@" in urlsplit(upstream.url).netloc:
            log(
                "note: the profile's headers and the URL's user and query are not added to "
                "requests; each caller must send its own"
            )
    else:
        make_service, path = _plan_bridge(mark, upstream, settings, bound), endpoint.PATH
    health_socket = None
    if settings.health_address is not None:
        health_socket, health = address.listen("--health", settings.health_address)
        log(f"health is reported at {health}/")
    _allow_many_connections()

    def work() -> None:
        listener.run_loop(_work(make_service, guard, main_socket, health_socket))

    # Until there is something to finish. An exception could land inside the starting loop.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    log(f"listening on {bound}{path}")
    if settings.workers > 1:
        workers.supervise(settings.workers, work)
    else:
        work()
    return 0


def _plan_proxy(
    mark: Mark, url: str, settings: Settings, bound: address.Origin
) -> Callable[[], Service]:
    if settings.max_sessions or settings.idle_seconds:
        raise InputError(
            "--max-sessions and --idle-timeout are for a stdio upstream",
            "leave them out: an HTTP upstream keeps its own sessions",
        )
    if settings.bearer_variable is not None:
        raise InputError(
            "--bearer-env is for a stdio upstream",
            "leave it out: each caller's credential reaches an HTTP upstream, which checks it",
        )
    forwarding = Forwarding(settings.trusted_proxies)
    origin = address.upstream_origin(url)
    everywhere = bound._replace(host=address.LOOPBACK) if bound.host == "0.0.0.0" else bound
    if origin.same_server(everywhere):
        raise InputError(
            f"the upstream {origin} is this proxy's own address",
            "give --http another port than the upstream's",
        )
    return lambda: Proxy(Dialer(origin), Steerer(mark), forwarding)


def _shown_path(url: str) -> str:
    """Some services put a credential in the path, so only one of plain words is logged."""
    path = urlsplit(url).path or "/"
    return path if _PLAIN_PATH.fullmatch(path) else " under the upstream's own path"


def _plan_bridge(
    mark: Mark, upstream: Upstream, settings: Settings, bound: address.Origin
) -> Callable[[], Service]:
    if settings.workers > 1:
        raise InputError(
            "--workers needs an HTTP upstream: a session with a stdio one lives in one process",
            "leave it out; each session already has an upstream process of its own",
        )
    if settings.trusted_proxies:
        raise InputError(
            "--trust-proxy needs an HTTP upstream", "leave it out: a stdio one is sent no headers"
        )
    steerer = Steerer(mark)
    lock = choose_lock(settings.bearer_variable, bound, steerer)
    program, folder = upstream.command[0], upstream.cwd or os.curdir
    runnable = shutil.which(program) or shutil.which(os.path.join(folder, program))
    if not (runnable and os.path.isdir(folder)):
        Child(upstream.command, upstream.cwd).stop()  # Says why not, before any caller comes.
    limits = settings.max_sessions or MAX_SESSIONS, settings.idle_seconds or IDLE_SECONDS
    return lambda: endpoint.Endpoint(Fleet(upstream, *limits), steerer, lock)


def choose_lock(
    variable: str | None, bound: address.Origin, steerer: Steerer
) -> bearer.BearerLock | None:
    if variable is None:
        if not address.is_loopback(bound.host):
            log(
                "warning: anyone who can reach this port can use the tools; there is no "
                "authentication. Lock it with a bearer token: --bearer-env VARIABLE"
            )
        return None
    lock = bearer.BearerLock.from_environment(variable)
    if steerer.has_licensees and steerer.reads_credential_from(bearer.HEADER):
        log(
            f"warning: the bearer token takes the {bearer.HEADER} header, so licensees cannot be "
            "told apart by it; set another `credential_header` under [steering] in the profile"
        )
    return lock


async def _work(
    make_service: Callable[[], Service],
    guard: Guard,
    main_socket: socket.socket,
    health_socket: socket.socket | None,
) -> None:
    stop = listener.stop_event()
    service = make_service()

    async def handle(caller: Caller, request: Head) -> None:
        guard.check(request)
        await service.handle(caller, request)

    async def report_health(caller: Caller, request: Head) -> None:
        healthy = await service.is_healthy()
        caller.respond_json(200 if healthy else 503, {"healthy": healthy})

    handlers: dict[socket.socket, Handler] = {main_socket: handle}
    if health_socket is not None:
        handlers[health_socket] = report_health
    try:
        await listener.serve(handlers, stop)
    finally:
        await service.close()


def _allow_many_connections() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = WANTED_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, WANTED_OPEN_FILES)
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, most), hard))
