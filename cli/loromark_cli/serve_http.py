"""The HTTP options of `loromark serve`. Every start imports this, and few need the server."""

from __future__ import annotations

import argparse

from loromark import InputError, Mark
from loromark.profile import Upstream
from loromark_cli import options
from loromark_server.http.settings import IDLE_SECONDS, MAX_SESSIONS, Settings

_NEED_HTTP = (
    *("health", "allow_host", "allow_origin", "workers", "trust_proxy"),
    *("max_sessions", "idle_timeout", "bearer_env"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--header",
        action="append",
        default=[],
        metavar="'NAME: ${VAR}'",
        help="send this header to an HTTP upstream that is served over stdio",
    )
    group = parser.add_argument_group("serving over HTTP")
    group.add_argument(
        "--http", metavar="HOST:PORT", help="listen here; with no HOST, on loopback only"
    )
    group.add_argument("--health", metavar="HOST:PORT", help="report health on this other port")
    group.add_argument(
        "--allow-host", action="append", metavar="NAME", help="accept this name as the Host header"
    )
    group.add_argument(
        "--allow-origin", action="append", metavar="URL", help="accept web pages of this origin"
    )
    group.add_argument(
        "--workers",
        type=options.whole_number(1, 256),
        metavar="N",
        help="processes in front of an HTTP upstream (default: 1)",
    )
    group.add_argument(
        "--trust-proxy",
        action="append",
        metavar="ADDRESS",
        help="pass on X-Forwarded-For and its like from this address or network",
    )
    group.add_argument(
        "--bearer-env",
        metavar="VARIABLE",
        help="admit to a stdio upstream only callers with the bearer token in this variable",
    )
    group.add_argument(
        "--max-sessions",
        type=options.whole_number(1, 4096),
        metavar="N",
        help=f"most processes of a stdio upstream (default: {MAX_SESSIONS})",
    )
    group.add_argument(
        "--idle-timeout",
        type=options.whole_number(1, 30 * 24 * 3600),
        metavar="SECONDS",
        help=f"end such a process when it has been idle this long (default: {IDLE_SECONDS})",
    )


def check(args: argparse.Namespace) -> None:
    """Refuse an option that would have no effect."""
    for name in _NEED_HTTP if args.http is None else ():
        if getattr(args, name) is not None:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} needs --http", "add --http HOST:PORT, or leave it out")


def run(args: argparse.Namespace, mark: Mark, upstream: Upstream) -> int:
    if args.http is None and upstream.url:
        from loromark_server.http.remote import bridge

        return bridge.serve(mark, upstream.url, upstream.headers)
    if args.header:
        raise InputError(
            "--header cannot be used with --http: every caller would get the access that it gives",
            "let each caller send its own credential, which reaches the upstream unchanged",
        )
    from loromark_server.http import serving

    settings = Settings(
        address=args.http,
        health_address=args.health,
        allowed_hosts=args.allow_host or (),
        allowed_origins=args.allow_origin or (),
        workers=args.workers or 1,
        trusted_proxies=args.trust_proxy or (),
        max_sessions=args.max_sessions,
        idle_seconds=args.idle_timeout,
        bearer_variable=args.bearer_env,
    )
    return serving.serve(mark, upstream, settings)
