"""Turns a host's entry into one that starts `loromark serve`, and back. Nothing here does I/O."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Sequence
from typing import Any

from loromark.errors import InputError
from loromark.network import NETWORK_VARIABLES
from loromark_server.hosts.entry import Entry, Wrapper
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.host import Host
from loromark_server.hosts.serving import KEPT_PREFIX, variables_in

WITHOUT_SIGN_IN = (
    "give the entry a token in a header, or run `loromark serve --http` in front of the server"
)
_REMOTE_FLAGS = ("--url", "--url-env", "--header", "--header-env", "--fill")
_URL_VARIABLE = "LOROMARK_URL"
_HEADER_VARIABLE = "LOROMARK_HEADER_"
# "URL_KEY TYPE [KEY=JSON]...", for a remote entry that was not in the host's usual form.
_FORM_VARIABLE = "LOROMARK_REMOTE_FORM"
_SIGN_IN_KEYS = (
    *("oauth", "auth", "authProviderType", "oauth_resource", "scopes"),
    *("headersHelper", "http_headers_helper", "oauthClient", "oauthClientId", "client_id"),
)
# Plain words cannot be a credential. Any other URL is kept off the command line.
_PLAIN_URL = r"https?://[\w.:\[\]-]+(/([a-z._-]{1,20}|v[0-9]{1,2}))*/?"
_BEARER = r"Authorization: Bearer \$\{(\w+)\}"


def wrap(entry: Entry, serve: Sequence[str]) -> Entry:
    """`serve` is the command line up to the upstream: the launcher, `serve` and its options."""
    if entry.command:
        return entry.with_command([*serve, "--", *entry.command])
    url, form = _wrappable_url(entry), entry.form
    numbered = {name: f"{_HEADER_VARIABLE}{n}" for n, name in enumerate(entry.headers, 1)}
    env = {numbered[name]: value for name, value in entry.headers.items()}
    if re.fullmatch(_PLAIN_URL, url):
        words = [*serve, "--url", url]
    else:
        words = [*serve, "--url-env", _URL_VARIABLE]
        env[_URL_VARIABLE] = url
    for name, variable in (*numbered.items(), *entry.header_variables.items()):
        words += ["--header-env", f"{name}={variable}"]
    if form.stored:
        named = variables_in(" ".join(env.values()))
        for name in dict.fromkeys([*entry.env, *entry.names(form.stored)]):
            words += ["--fill", name] if name in named else []
    if _form_of(entry) != _usual_form(entry):
        env[_FORM_VARIABLE] = _form_of(entry)
    forwarded = list(entry.header_variables.values())
    if token := entry.bearer_variable:
        words += ["--header", f"Authorization: Bearer ${{{token}}}"]
        forwarded.append(token)

    leaving = (*entry.url_keys, form.headers, *form.remote_only)
    leaving += ("env_http_headers", "bearer_token_env_var")
    added = entry.command_fields(words) | _non_empty(
        {form.env: entry.strings(form.env) | env, form.forwarded: forwarded}
    )
    return _exchange(entry, leaving, added, form.local_type)


def rewrap(entry: Entry, wrapper: Wrapper, serve: Sequence[str]) -> Entry:
    """Give a wrapped entry another launcher and mark."""
    kept = wrapper.options_without("--profile", "--key")
    upstream = ["--", *wrapper.upstream] if wrapper.upstream else []
    return entry.with_command([*serve, *kept, *upstream])


def serve_words(wrapper: Wrapper) -> list[str]:
    """The wrapper's command line without its upstream."""
    return [*wrapper.launcher, "serve", *wrapper.options_without(*_REMOTE_FLAGS)]


def keeping(host: Host, entry: Entry, names: Sequence[str]) -> Entry:
    """A wrapped remote entry that hands on these network variables too, if its host has a way."""
    missing = [name for name in names if name not in kept_variables(entry)]
    if missing and (key := host.form.forwarded):
        return entry.with_transport(
            {**entry.transport, key: [*entry.transport.get(key, ()), *missing]}
        )
    if missing and host.reference:
        references = {KEPT_PREFIX + name: host.reference % name for name in missing}
        return entry.with_transport({**entry.transport, host.form.env: entry.env | references})
    return entry


def kept_variables(entry: Entry) -> list[str]:
    names = entry.names(entry.form.forwarded)
    names += [name.removeprefix(KEPT_PREFIX) for name in entry.env if name.startswith(KEPT_PREFIX)]
    return [name for name in names if name in NETWORK_VARIABLES]


def unwrap(entry: Entry, wrapper: Wrapper) -> Entry:
    if wrapper.upstream:
        return entry.with_command(wrapper.upstream)
    form = entry.form
    env = {k: v for k, v in entry.strings(form.env).items() if not k.startswith(KEPT_PREFIX)}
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
        if bearer and form.forwarded:
            token = bearer[1]
        else:
            name, _, value = line.partition(":")
            headers[name] = value.strip()
    url_key, transport_type, others = _read_form(env.pop(_FORM_VARIABLE, _usual_form(entry)))
    added = {url_key: url, **others} | _non_empty(
        {
            form.headers: headers,
            "bearer_token_env_var": token,
            "env_http_headers": variables,
            form.env: env,
        }
    )
    leaving = (entry.command_key, form.args, form.env, form.forwarded)
    return _exchange(entry, leaving, added, transport_type)


def _form_of(entry: Entry) -> str:
    table = entry.transport
    others = (f"{key}={json.dumps(table[key])}" for key in entry.form.remote_only if key in table)
    return " ".join((entry.url_key, str(table.get("type", entry.form.remote_type)), *others))


def _usual_form(entry: Entry) -> str:
    untyped = None if "type" in entry.transport else entry.form.untyped_url
    return f"{untyped or entry.form.url} {entry.form.remote_type}"


def _read_form(text: str) -> tuple[str, str, Table]:
    url_key, _, rest = text.partition(" ")
    transport_type, *pairs = rest.split(" ")
    others = {}
    for key, _, value in (pair.partition("=") for pair in pairs):
        with contextlib.suppress(ValueError):
            others[key] = json.loads(value)
    return url_key, transport_type, others


def _wrappable_url(entry: Entry) -> str:
    url = entry.url
    if url is None:
        raise InputError(
            "the entry has neither a command nor a URL",
            f"give it a `{entry.command_key}`; a server that the host or an extension starts "
            "by itself cannot be wrapped",
        )
    if url.startswith(("ws:", "wss:", "unix:", "pipe:")) or entry.transport.get("socket"):
        raise InputError(
            "the entry uses a WebSocket or a local socket, which loromark does not relay",
            "point it at the server's HTTP address, which often ends in /mcp",
        )
    for key in _SIGN_IN_KEYS:
        if entry.table.get(key):
            raise InputError(
                f"the host signs in to this server (`{key}`), which it cannot do through loromark",
                WITHOUT_SIGN_IN,
            )
    return url


def _exchange(
    entry: Entry, leaving: Sequence[str | None], added: Table, transport_type: str
) -> Entry:
    """Put `added` where the first of the leaving keys stood."""
    changed: Table = {}
    for key, value in entry.transport.items():
        if key in leaving:
            changed |= added
        else:
            changed[key] = added.get(key, transport_type if key == "type" else value)
    return entry.with_transport(changed)


def _non_empty(values: dict[str | None, Any]) -> Table:
    return {key: value for key, value in values.items() if key and value}
