"""The options of `probe` that name a suspect, and the target that they describe."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from loromark import InputError, Mark
from loromark.credentials import expand_headers, parse_headers
from loromark.files import MEBIBYTE, read_text
from loromark.profile import Upstream
from loromark.storage import loading
from loromark_cli.options import sign_in_choice
from loromark_verifier.targets.command import CommandTarget, parse_command
from loromark_verifier.targets.isolation import Surroundings, surroundings
from loromark_verifier.targets.mcp.server import Approach, McpTarget
from loromark_verifier.targets.target import Target
from loromark_verifier.targets.web.a2a import A2aTarget
from loromark_verifier.targets.web.chat import ChatTarget
from loromark_verifier.targets.web.curl import parse_curl
from loromark_verifier.targets.web.dialects import DIALECTS
from loromark_verifier.targets.web.openapi import OpenApiTarget
from loromark_verifier.targets.web.template import TemplateTarget, parse_request

_MAX_REQUEST_BYTES = MEBIBYTE

_KINDS = {
    "url": ("URL", "an MCP server over HTTP"),
    "openapi": ("URL", "a service with an OpenAPI document, such as mcpo; or that document"),
    "openai": ("BASE_URL", "an OpenAI Chat Completions endpoint"),
    "responses": ("BASE_URL", "an OpenAI Responses endpoint"),
    "anthropic": ("BASE_URL", "an Anthropic Messages endpoint"),
    "a2a": ("URL", "an A2A agent, or its card"),
    "curl": ("LINE", 'a "copy as cURL" line with {prompt} in it, or a file of one'),
    "request": ("FILE", "an HTTP request with {prompt} in it"),
    "exec": ("LINE", "a command that prints its reply; it gets {prompt}, or standard input"),
}
_MCP = ("command", "url")
_TOOLS = (*_MCP, "openapi")
_CHAT = tuple(DIALECTS)
_HTTP = (*_CHAT, "url", "openapi", "a2a", "curl", "request")
# An option that would be ignored is refused.
_APPLIES_TO = {
    "header": _HTTP,
    "api_key_env": _HTTP,
    "model": _CHAT,
    "stream": (*_CHAT, "a2a"),
    "steering": _MCP,
    "tool": _TOOLS,
    "prompt_arg": _TOOLS,
    "arg": _TOOLS,
    "base_url": ("openapi",),
    **dict.fromkeys(sign_in_choice.NAMES, ("url",)),
}


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the suspect: `-- COMMAND...` (MCP over stdio), or one of")
    for kind, (metavar, text) in _KINDS.items():
        group.add_argument(f"--{kind}", metavar=metavar, help=text)
    group.add_argument(
        "--self-test",
        action="store_true",
        default=None,
        help="it is your own copy: say so in the verdict, and let a command find your key",
    )

    add = parser.add_argument_group("over HTTP").add_argument
    add("--model", metavar="NAME", help="the model to ask for")
    add(
        "--stream",
        action=argparse.BooleanOptionalAction,
        help="ask for a streamed reply (default: only where an A2A card offers one)",
    )
    add("--api-key-env", metavar="NAME", help="the variable that holds your key for the suspect")
    add("--header", action="append", metavar="'NAME: VALUE'", help="${NAME} names a variable")
    add("--base-url", metavar="URL", help="where an OpenAPI document's operations are")
    sign_in_choice.configure(parser)

    add = parser.add_argument_group("a suspect's tools").add_argument
    add(
        "--steering",
        choices=("arguments", "listing"),
        help="default: arguments. Listing calls no tool, but its requests name loromark",
    )
    add("--tool", metavar="NAME", help="the one tool to call: its agent, or a harmless tool")
    add("--prompt-arg", metavar="NAME", help="the agent tool's argument for the prompt")
    add("--arg", action="append", metavar="NAME=VALUE", help="another argument that the tool needs")


def given_flags(args: argparse.Namespace) -> list[str]:
    names = ("command", *_KINDS, *_APPLIES_TO, "self_test")
    return [_flag(name) for name in names if getattr(args, name) not in (None, [])]


def chosen_kind(args: argparse.Namespace) -> str:
    kinds = [kind for kind in ("command", *_KINDS) if getattr(args, kind) not in (None, [])]
    if len(kinds) != 1:
        raise InputError(
            f"{' and '.join(map(_flag, kinds))} each name a suspect"
            if kinds
            else "no suspect given",
            "give one of: " + ", ".join(map(_flag, ("command", *_KINDS, "manual"))),
        )
    kind = kinds[0]
    for option, fitting in _APPLIES_TO.items():
        if getattr(args, option) is not None and kind not in fitting:
            raise InputError(
                f"{_flag(option)} does not go with {_flag(kind)}",
                f"it is for {', '.join(map(_flag, fitting))}",
            )
    if kind in _CHAT and not args.model:
        raise InputError(f"{_flag(kind)} needs a model", "add --model NAME")
    if args.steering == "listing" and (args.tool or args.prompt_arg or args.arg):
        raise InputError(
            "steering by listing calls no tool", "leave out --tool, --prompt-arg and --arg"
        )
    return kind


def target(kind: str, args: argparse.Namespace, mark: Mark) -> Target:
    command = parse_command(args.exec) if kind == "exec" else args.command
    key = mark.path and loading.key_path(mark.path, mark.profile, args.key)
    own_files = [path for path in (mark.path, key) if path]
    around = surroundings(command, mark.keys.mark_id, own_files, bool(args.self_test))
    if kind == "exec":
        chosen: Target = CommandTarget(command, around, timeout=args.timeout)
    else:
        chosen = _server(kind, args, mark, around)
    chosen.suspect = chosen.suspect._replace(self_test=around.self_test)
    return chosen


def _server(kind: str, args: argparse.Namespace, mark: Mark, around: Surroundings) -> Target:
    headers = {**_key_header(kind, args.api_key_env), **parse_headers(args.header or ())}
    arguments = dict(map(_argument, args.arg or ()))
    approach = Approach(args.steering or "arguments", args.tool, args.prompt_arg, arguments)
    if kind in _MCP:
        return McpTarget(
            Upstream(tuple(args.command), url=args.url, headers=headers),
            mark.profile,
            approach,
            timeout=args.timeout,
            env=around.env,
            hidden=around.hidden,
            sign_in=sign_in_choice.chosen(args),
        )
    headers = expand_headers(headers)
    if kind == "openapi":
        return OpenApiTarget(
            args.openapi, headers, approach, base_url=args.base_url, timeout=args.timeout
        )
    if kind == "a2a":
        return A2aTarget(args.a2a, headers, stream=args.stream, timeout=args.timeout)
    if kind in _CHAT:
        url, stream = getattr(args, kind), bool(args.stream)
        return ChatTarget(kind, url, args.model, headers, stream=stream, timeout=args.timeout)
    if kind == "request":
        template = parse_request(_read_request(args.request))
    else:
        # Only what exists is taken for a file, so that no error ever quotes a cURL line.
        template = parse_curl(_read_request(args.curl) if os.path.exists(args.curl) else args.curl)
    return TemplateTarget(template, headers, timeout=args.timeout)


def _flag(name: str) -> str:
    return "-- COMMAND" if name == "command" else f"--{name.replace('_', '-')}"


def _key_header(kind: str, variable: str | None) -> dict[str, str]:
    """OPENAI_API_KEY and its like are never sent unasked: they are not meant for a suspect."""
    if variable is None:
        return {}
    sign_in_choice.secret_in(variable, "--api-key-env")
    if kind == "anthropic":
        return {"x-api-key": f"${{{variable}}}"}
    return {"Authorization": f"Bearer ${{{variable}}}"}


def _argument(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise InputError("an --arg is not of the form NAME=VALUE", "for example: --arg user=ann")
    return name, value


def _read_request(name: str) -> str:
    if "://" in name:
        raise InputError("--request takes a file", "write the request in one, or use --curl")
    return read_text(Path(name), "request", _MAX_REQUEST_BYTES)
