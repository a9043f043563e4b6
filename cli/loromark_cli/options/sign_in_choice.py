"""The options with which `probe` and `init` sign in to an MCP server."""

from __future__ import annotations

import argparse

from loromark import InputError
from loromark_cli import options
from loromark_cli.views import output
from loromark_verifier.targets.mcp.sign_in import Registration, SignIn
from loromark_verifier.targets.web.customer import parse_url

NAMES = ("client_id", "client_secret_env", "issuer", "scope")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "sign-in, where --url asks for OAuth (default: a browser)"
    ).add_argument
    add("--client-id", metavar="ID", help="a client that is already registered")
    add("--client-secret-env", metavar="NAME", help="the variable with its secret; no browser then")
    add("--issuer", metavar="URL", help="the authorization server that the client belongs to")
    add("--scope", action="append", metavar="SCOPE", help="default: what the server suggests")


def chosen(args: argparse.Namespace) -> SignIn:
    secret = None
    if args.client_secret_env is not None:
        if not args.client_id:
            raise InputError("--client-secret-env needs a client", "add --client-id ID")
        secret = options.secret_in(args.client_secret_env, "--client-secret-env")
    if args.issuer is not None:
        parse_url(args.issuer)
    scopes = " ".join(args.scope).split() if args.scope else None
    return SignIn(output.note, Registration(args.client_id or None, secret, args.issuer, scopes))
