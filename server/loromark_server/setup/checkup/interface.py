"""What the checks are lent, and what they give back."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Literal, NamedTuple, Protocol

from loromark import Call, Mark, Probe
from loromark_server.hosts.launch import Launch

NOT_VERIFIED = 1
BAD_SET_UP = 2

Wire = dict[str, Any]  # A tool or a result, as it is on the wire.


class Session(Protocol):
    async def listing(self, meta: Mapping[str, Any] | None = None) -> list[Wire]: ...

    async def call(self, tool: str, arguments: Mapping[str, Any]) -> Wire:
        """A refusal is a result with `isError`."""


class Evidence(Protocol):
    @property
    def verified(self) -> bool: ...

    @property
    def bits(self) -> float: ...


class Instruments(NamedTuple):
    connect: Callable[[Launch], AbstractAsyncContextManager[Session]]
    # It weighs what a suspect said, or the calls that it made.
    verify: Callable[[Mark, list[tuple[Probe, str | Sequence[Call]]]], Evidence]


class Result(NamedTuple):
    check: str
    state: Literal["ok", "warn", "FAIL"]
    text: str
    fix: str = ""
    exit_code: int = 0


def failure(check: str, text: str, fix: str, exit_code: int = BAD_SET_UP) -> Result:
    return Result(check, "FAIL", text, fix, exit_code)
