"""One server's settings, read alike whatever keys its host has for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from loromark.errors import InputError
from loromark_server.hosts.files.editor import Table
from loromark_server.hosts.host import Form


class Wrapper(NamedTuple):
    """The parts of a wrapped entry's command line."""

    launcher: list[str]
    options: list[tuple[str, str]]
    upstream: list[str]

    @property
    def is_remote(self) -> bool:
        return bool(self.value("--url") or self.value("--url-env"))

    def values(self, flag: str) -> list[str]:
        return [value for name, value in self.options if name == flag]

    def options_without(self, *flags: str) -> list[str]:
        return [word for option in self.options if option[0] not in flags for word in option]

    def value(self, flag: str) -> str | None:
        return next(reversed(self.values(flag)), None)


@dataclass(frozen=True, repr=False)
class Entry:
    form: Form
    table: Table

    @property
    def transport(self) -> Table:
        """The table that says how the server is reached: the entry's own, or one nested in it."""
        return self.table if self._nested is None else self.table[self._nested[0]]

    @property
    def command_key(self) -> str:
        return self.form.command if self._nested is None else self._nested[1]

    @property
    def command(self) -> list[str]:
        """The command line, which is empty for a remote server."""
        program, args_key = self.transport.get(self.command_key), self.form.args
        if not program:
            return []
        listed = (self.transport.get(args_key) or []) if args_key else program
        words = [program, *listed] if args_key and isinstance(listed, list) else listed
        if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
            shape = f"a string with a list of strings as `{args_key}`"
            example = f'"node", "{args_key}": ["server.js", "8080"]'
            if args_key is None:
                shape, example = "a list of strings", '["node", "server.js", "8080"]'
            raise InputError(
                f"the entry's command is not {shape}",
                f'write it like "{self.command_key}": {example}',
            )
        return list(words)

    @property
    def url_keys(self) -> tuple[str, ...]:
        return ("httpUrl", "serverUrl", self.form.untyped_url or "url", self.form.url)

    @property
    def url_key(self) -> str:
        return next((key for key in self.url_keys if isinstance(self.transport.get(key), str)), "")

    @property
    def url(self) -> str | None:
        return self.transport.get(self.url_key)

    @property
    def headers(self) -> dict[str, str]:
        """Those that the entry spells out."""
        return self.strings(self.form.headers)

    @property
    def header_variables(self) -> dict[str, str]:
        """The headers that Codex fills from variables, apart from its bearer token."""
        return self.strings("env_http_headers")

    @property
    def bearer_variable(self) -> str | None:
        return self.transport.get("bearer_token_env_var")

    @property
    def env(self) -> Table:
        env = self.transport.get(self.form.env)
        return env if isinstance(env, dict) else {}

    @property
    def is_switched_off(self) -> bool:
        return self.table.get("enabled") is False or self.table.get("disabled") is True

    @property
    def wrapper(self) -> Wrapper | None:
        """How the entry starts loromark, or None if it does not."""
        words = self.command
        own = words[: words.index("--")] if "--" in words else words
        for place in range(1, len(own)):
            program = PureWindowsPath(own[place - 1]).stem.lower()  # It splits at either slash.
            if own[place] == "serve" and program in ("loromark", "loromark_cli"):
                return Wrapper(own[:place], _options(own[place + 1 :]), words[len(own) + 1 :])
        return None

    @property
    def is_wrapped(self) -> bool:
        try:
            return self.wrapper is not None
        except InputError:
            return False

    def strings(self, key: str) -> dict[str, str]:
        table = self.transport.get(key) or {}
        if not isinstance(table, dict) or not all(isinstance(v, str) for v in table.values()):
            raise InputError(f"the entry's `{key}` is not a table of strings", "quote each value")
        return dict(table)

    def names(self, key: str | None) -> list[str]:
        """A list of variables' names. Codex also takes {name = "X"} for one."""
        listed: Any = self.transport.get(key or "")
        items = listed if isinstance(listed, list) else []
        return [str(each.get("name") if isinstance(each, dict) else each) for each in items]

    def command_fields(self, words: Sequence[str]) -> Table:
        if self.form.args is None:
            return {self.command_key: list(words)}
        return {self.command_key: words[0], self.form.args: list(words[1:])}

    def with_command(self, words: Sequence[str]) -> Entry:
        fields = self.command_fields(words)
        changed: Table = {}
        for key, value in self.transport.items():
            changed[key] = value
            if key == self.command_key:
                changed |= {name: None for name in fields if name not in self.transport}
        return self.with_transport(changed | fields)

    def with_transport(self, transport: Table) -> Entry:
        nested = self._nested
        return replace(self, table={**self.table, nested[0]: transport} if nested else transport)

    @property
    def _nested(self) -> tuple[str, str] | None:
        nested = self.form.nested
        return nested if nested and isinstance(self.table.get(nested[0]), dict) else None


def _options(words: Sequence[str]) -> list[tuple[str, str]]:
    options = []
    for word, following in zip(words, (*words[1:], ""), strict=False):
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            options.append((flag, value if equals else following))
    return options
