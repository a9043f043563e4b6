"""The HTTP side of `loromark serve`. Every start imports this, so the server is imported late."""

from __future__ import annotations

import argparse

from loromark import InputError, Mark
from loromark.profile import Upstream
from loromark_cli import options
from loromark_cli.views import output

MAX_SESSIONS = 32
IDLE_SECONDS = 1800

_NEED_HTTP = ("health", "workers", "allow_host", "allow_origin", "max_sessions", "idle_timeout")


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
    if args.http is not None:
        return
    for name in _NEED_HTTP:
        if getattr(args, name) is not None:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} needs --http", "add --http HOST:PORT, or leave it out")


def run(args: argparse.Namespace, mark: Mark, upstream: Upstream) -> int:
    if args.http is None and upstream.url:
        return _serve_on_stdio(args, mark, upstream.url, dict(upstream.headers))
    from loromark_server.http import serving

    if upstream.url:
        _check_proxy(args, upstream.url, bool(upstream.headers))
    settings = serving.Settings(
        address=args.http,
        health_address=args.health,
        workers=args.workers or 1,
        allowed_hosts=args.allow_host or (),
        allowed_origins=args.allow_origin or (),
        max_sessions=args.max_sessions or MAX_SESSIONS,
        idle_seconds=args.idle_timeout or IDLE_SECONDS,
    )
    return serving.serve(mark, upstream, settings)


def _serve_on_stdio(args: argparse.Namespace, mark: Mark, url: str, stored: dict[str, str]) -> int:
    from loromark.credentials import expand_headers, parse_headers
    from loromark_server.http.remote import bridge

    given = parse_headers(args.header)
    replaced = {name.lower() for name in given}
    kept = {name: value for name, value in stored.items() if name.lower() not in replaced}
    return bridge.serve(mark, url, expand_headers(kept | given))


def _check_proxy(args: argparse.Namespace, url: str, has_stored_headers: bool) -> None:
    from urllib.parse import urlsplit

    from loromark_server.http.wire.address import upstream_origin

    if args.header:
        raise InputError(
            "--header cannot be used with --http: every caller would get the access that it gives",
            "let each caller send its own credential, which reaches the upstream unchanged",
        )
    if args.max_sessions or args.idle_timeout:
        raise InputError(
            "--max-sessions and --idle-timeout are for a stdio upstream",
            "leave them out: an HTTP upstream keeps its own sessions",
        )
    upstream_origin(url)
    if has_stored_headers or urlsplit(url).query or "@" in urlsplit(url).netloc:
        output.note(
            "note: the profile's headers and the URL's user and query are not added to requests; "
            "each caller must send its own"
        )
