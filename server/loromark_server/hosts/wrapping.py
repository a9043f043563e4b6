"""Turns a host's entry into one that starts `loromark serve`, and back. Nothing here does I/O."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from loromark.errors import InputError
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.known import Host

REMOTE_FLAGS = ("--url", "--url-env", "--header", "--header-env")
WITHOUT_SIGN_IN = (
    "give the entry a token in a header, or run `loromark serve --http` in front of the server"
)
_URL_KEYS = ("httpUrl", "serverUrl", "url")
_URL_VARIABLE = "LOROMARK_URL"
_HEADER_VARIABLE = "LOROMARK_HEADER_"
# "KEY TYPE", for an entry whose URL key or `type` is not the host's usual one.
_FORM_VARIABLE = "LOROMARK_REMOTE_FORM"
_SIGN_IN_KEYS = (
    *("oauth", "auth", "authProviderType", "oauth_resource", "scopes"),
    *("headersHelper", "http_headers_helper"),
)
# Plain words cannot be a credential. Any other URL is kept off the command line.
_PLAIN_URL = r"https?://[\w.:\[\]-]+(/([a-z._-]{1,20}|v[0-9]{1,2}))*/?"
_BEARER = r"Authorization: Bearer \$\{(\w+)\}"


class Wrapper(NamedTuple):
    """The parts of a wrapped entry's command line."""

    launcher: list[str]
    options: list[tuple[str, str]]
    upstream: list[str]

    def values(self, flag: str) -> list[str]:
        return [value for name, value in self.options if name == flag]

    def options_without(self, *flags: str) -> list[str]:
        return [word for option in self.options if option[0] not in flags for word in option]

    def value(self, flag: str) -> str | None:
        return next(reversed(self.values(flag)), None)


def process_table(entry: Table) -> Table:
    """The table with the command's arguments and environment, which Zed's older form nests."""
    nested = entry.get("command")
    return nested if isinstance(nested, dict) else entry


def command_of(entry: Table) -> list[str]:
    """The entry's command line, which is empty for a remote server."""
    table = process_table(entry)
    program = table.get("command" if table is entry else "path")
    if not program:
        return []
    arguments = table.get("args") or []
    if not isinstance(arguments, list) or not all(
        isinstance(w, str) for w in (program, *arguments)
    ):
        raise InputError(
            "the entry's command is not a string with a list of strings as `args`",
            'write it like "command": "node", "args": ["server.js", "8080"]',
        )
    return [program, *arguments]


def url_of(entry: Table) -> str | None:
    return entry.get(_url_key(entry))


def headers_of(host: Host, entry: Table) -> dict[str, str]:
    """The headers that the entry spells out."""
    return _strings(entry, host.headers_key)


def header_variables(entry: Table) -> dict[str, str]:
    """The headers that Codex fills from variables, apart from its bearer token."""
    return _strings(entry, "env_http_headers")


def wrapper_of(entry: Table) -> Wrapper | None:
    """How the entry starts loromark, or None if it does not."""
    words = command_of(entry)
    own = words[: words.index("--")] if "--" in words else words
    for place in range(1, len(own)):
        program = PureWindowsPath(own[place - 1]).stem.lower()  # It splits at either slash.
        if own[place] == "serve" and program in ("loromark", "loromark_cli"):
            return Wrapper(own[:place], _options(own[place + 1 :]), words[len(own) + 1 :])
    return None


def wrap(host: Host, entry: Table, serve: Sequence[str]) -> Table:
    """`serve` is the command line up to the upstream: the launcher, `serve` and its options."""
    if command := command_of(entry):
        return _with_command(entry, [*serve, "--", *command])
    url = _wrappable_url(entry)
    headers = headers_of(host, entry)
    numbered = {name: f"{_HEADER_VARIABLE}{n}" for n, name in enumerate(headers, 1)}
    env = {numbered[name]: value for name, value in headers.items()}
    if re.fullmatch(_PLAIN_URL, url):
        words = [*serve, "--url", url]
    else:
        words = [*serve, "--url-env", _URL_VARIABLE]
        env[_URL_VARIABLE] = url
    form = f"{_url_key(entry)} {entry.get('type', 'http')}"
    if form != _usual_form(host, entry):
        env[_FORM_VARIABLE] = form
    for name, variable in (*numbered.items(), *header_variables(entry).items()):
        words += ["--header-env", f"{name}={variable}"]
    forwarded = list(header_variables(entry).values())
    if token := entry.get("bearer_token_env_var"):
        words += ["--header", f"Authorization: Bearer ${{{token}}}"]
        forwarded.append(token)

    remote_keys = (*_URL_KEYS, host.headers_key, "env_http_headers", "bearer_token_env_var")
    added: Table = {"command": words[0], "args": words[1:]}
    added |= _non_empty(env={**_strings(entry, "env"), **env}, env_vars=forwarded)
    return _exchange(entry, remote_keys, added, "stdio")


def rewrap(entry: Table, wrapper: Wrapper, serve: Sequence[str]) -> Table:
    """Give a wrapped entry another launcher and mark."""
    kept = wrapper.options_without("--profile", "--key")
    upstream = ["--", *wrapper.upstream] if wrapper.upstream else []
    return _with_command(entry, [*serve, *kept, *upstream])


def unwrap(host: Host, entry: Table, wrapper: Wrapper) -> Table:
    if wrapper.upstream:
        return _with_command(entry, wrapper.upstream)
    env = _strings(entry, "env")
    url = wrapper.value("--url") or env.pop(wrapper.value("--url-env") or "", None)
    if url is None:
        raise InputError(
            "the entry takes its server from a profile, so there is no command to give back",
            "copy the command or URL from [upstream] in that profile into the entry",
        )
    headers, variables, token = {}, {}, None
    for name, _, variable in (pair.partition("=") for pair in wrapper.values("--header-env")):
        if variable in env:
            headers[name] = env.pop(variable)
        else:
            variables[name] = variable
    for line in wrapper.values("--header"):
        bearer = re.fullmatch(_BEARER, line)
        if bearer and host.name == "codex":
            token = bearer[1]
        else:
            name, _, value = line.partition(":")
            headers[name] = value.strip()
    url_key, _, transport = env.pop(_FORM_VARIABLE, _usual_form(host, entry)).partition(" ")
    added = {url_key: url} | _non_empty(
        **{host.headers_key: headers},
        bearer_token_env_var=token,
        env_http_headers=variables,
        env=env,
    )
    return _exchange(entry, ("command", "args", "env", "env_vars"), added, transport)


def _url_key(entry: Table) -> str:
    return next((key for key in _URL_KEYS if isinstance(entry.get(key), str)), "")


def _usual_form(host: Host, entry: Table) -> str:
    return f"{'url' if 'type' in entry else host.url_key} http"


def _wrappable_url(entry: Table) -> str:
    url = url_of(entry)
    if url is None:
        raise InputError(
            "the entry has neither a command nor a URL",
            "give it a `command`; a server that an extension starts cannot be wrapped",
        )
    if url.startswith(("ws:", "wss:")):
        raise InputError(
            "the entry uses a WebSocket, which loromark does not relay",
            "point it at the server's HTTP address, which often ends in /mcp",
        )
    for key in _SIGN_IN_KEYS:
        if entry.get(key):
            raise InputError(
                f"the host signs in to this server (`{key}`), which it cannot do through loromark",
                WITHOUT_SIGN_IN,
            )
    return url


def _with_command(entry: Table, words: Sequence[str]) -> Table:
    table = process_table(entry)
    program = "command" if table is entry else "path"
    changed: Table = {}
    for key, value in table.items():
        changed[key] = value
        if key == program and "args" not in table:
            changed["args"] = []
    changed |= {program: words[0], "args": list(words[1:])}
    return changed if table is entry else {**entry, "command": changed}


def _exchange(entry: Table, leaving: Sequence[str], added: Table, transport: str) -> Table:
    """Put `added` where the first of the leaving keys stood."""
    changed: Table = {}
    for key, value in entry.items():
        if key in leaving:
            changed |= added
        else:
            changed[key] = added.get(key, transport if key == "type" else value)
    return changed


def _options(words: Sequence[str]) -> list[tuple[str, str]]:
    options = []
    for word, following in zip(words, (*words[1:], ""), strict=False):
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            options.append((flag, value if equals else following))
    return options


def _strings(entry: Table, key: str) -> dict[str, str]:
    table = entry.get(key) or {}
    if not isinstance(table, dict) or not all(isinstance(v, str) for v in table.values()):
        raise InputError(f"the entry's `{key}` is not a table of strings", "quote each value")
    return dict(table)


def _non_empty(**values: Any) -> Table:
    return {key: value for key, value in values.items() if value}
