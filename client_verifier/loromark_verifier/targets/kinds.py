"""Makes the target for each kind of suspect that a user can name."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from loromark import InputError
from loromark.credentials import expand_headers
from loromark.files import MEBIBYTE, read_text
from loromark.profile import Profile, Upstream
from loromark_verifier.targets.command import CommandTarget, parse_command
from loromark_verifier.targets.mcp.server import McpTarget
from loromark_verifier.targets.mcp.sign_in import SignIn
from loromark_verifier.targets.program.isolation import surroundings
from loromark_verifier.targets.program.tripwire import Tripwire, WiredTarget
from loromark_verifier.targets.target import Target
from loromark_verifier.targets.tools.choice import Approach
from loromark_verifier.targets.web.a2a import A2aTarget
from loromark_verifier.targets.web.chat import ChatTarget
from loromark_verifier.targets.web.curl import parse_curl
from loromark_verifier.targets.web.dialects import DIALECTS
from loromark_verifier.targets.web.openapi import OpenApiTarget
from loromark_verifier.targets.web.template import TemplateTarget, parse_request

_MAX_REQUEST_BYTES = MEBIBYTE


class SuspectOptions(NamedTuple):
    kind: str  # "command", or the flag of `probe` that named the suspect, such as "url".
    address: str  # That flag's value: a URL, a line or a file's name.
    command: tuple[str, ...]
    headers: Mapping[str, str]  # A ${NAME} in them is not yet filled in.
    model: str
    stream: bool | None
    base_url: str | None
    approach: Approach
    sign_in: SignIn
    timeout: float | None
    self_test: bool

    def __repr__(self) -> str:
        return f"<SuspectOptions {self.kind}>"  # Most fields may hold a credential.


def target_for(
    options: SuspectOptions, profile: Profile, mark_id: str, own_files: Collection[Path]
) -> Target:
    """`own_files` are the profile and the key, which a suspect's program must not find."""
    kind, timeout = options.kind, options.timeout
    command = parse_command(options.address) if kind == "exec" else options.command
    around = surroundings(command, mark_id, own_files, options.self_test)
    wire = Tripwire(own_files) if command and not around.self_test else None
    if wire:
        around = around._replace(env=wire.added_to(around.env))
    if kind == "exec":
        target: Target = CommandTarget(command, around, timeout=timeout)
    elif kind in ("command", "url"):
        url = options.address if kind == "url" else None
        target = McpTarget(
            Upstream(options.command, url=url, headers=options.headers),
            profile,
            options.approach,
            timeout=timeout,
            env=around.env,
            hidden=around.hidden,
            sign_in=options.sign_in,
        )
    else:
        target = _web_target(options)
    target.suspect = target.suspect._replace(self_test=around.self_test)
    return WiredTarget(target, wire) if wire else target


def _web_target(options: SuspectOptions) -> Target:
    kind, address, timeout = options.kind, options.address, options.timeout
    headers = expand_headers(options.headers)
    if kind == "openapi":
        return OpenApiTarget(
            address, headers, options.approach, base_url=options.base_url, timeout=timeout
        )
    if kind == "a2a":
        return A2aTarget(address, headers, stream=options.stream, timeout=timeout)
    if kind in DIALECTS:
        stream = bool(options.stream)
        return ChatTarget(kind, address, options.model, headers, stream=stream, timeout=timeout)
    if kind == "request":
        template = parse_request(_read_request(address))
    else:
        # Only what exists is taken for a file, so that no error ever quotes a cURL line.
        template = parse_curl(_read_request(address) if os.path.exists(address) else address)
    return TemplateTarget(template, headers, timeout=timeout)


def _read_request(name: str) -> str:
    if "://" in name:
        raise InputError("--request takes a file", "write the request in one, or use --curl")
    return read_text(Path(name), "request", _MAX_REQUEST_BYTES)
