"""The options of `probe` that name a suspect, and say how to reach it."""

from __future__ import annotations

import argparse

from loromark import InputError
from loromark.credentials import parse_headers
from loromark_cli import options
from loromark_cli.options import sign_in_choice
from loromark_verifier.targets.kinds import SuspectOptions
from loromark_verifier.targets.tools.choice import Approach
from loromark_verifier.targets.web.dialects import DIALECTS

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
    add(
        "--arg",
        action="append",
        type=options.name_and_value,
        metavar="NAME=VALUE",
        help="another argument that the tool needs",
    )


def given_flags(args: argparse.Namespace) -> list[str]:
    names = ("command", *_KINDS, *_APPLIES_TO, "self_test")
    return [_flag(name) for name in names if getattr(args, name) not in (None, [])]


def chosen(args: argparse.Namespace) -> SuspectOptions:
    kind = _kind(args)
    arguments = dict(args.arg or ())
    return SuspectOptions(
        kind,
        address="" if kind == "command" else getattr(args, kind),
        command=tuple(args.command),
        headers={**_key_header(kind, args.api_key_env), **parse_headers(args.header or ())},
        model=args.model or "",
        stream=args.stream,
        base_url=args.base_url,
        approach=Approach(args.steering or "arguments", args.tool, args.prompt_arg, arguments),
        sign_in=sign_in_choice.chosen(args),
        timeout=args.timeout,
        self_test=bool(args.self_test),
    )


def _kind(args: argparse.Namespace) -> str:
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


def _flag(name: str) -> str:
    return "-- COMMAND" if name == "command" else f"--{name.replace('_', '-')}"


def _key_header(kind: str, variable: str | None) -> dict[str, str]:
    """OPENAI_API_KEY and its like are never sent unasked: they are not meant for a suspect."""
    if variable is None:
        return {}
    options.secret_in(variable, "--api-key-env")
    if kind == "anthropic":
        return {"x-api-key": f"${{{variable}}}"}
    return {"Authorization": f"Bearer ${{{variable}}}"}
