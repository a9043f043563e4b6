"""How to serve over HTTP. Every start of `serve` imports this, so it imports nothing heavy."""

from collections.abc import Sequence
from typing import NamedTuple

MAX_SESSIONS = 32
IDLE_SECONDS = 1800


class Settings(NamedTuple):
    address: str
    health_address: str | None = None
    allowed_hosts: Sequence[str] = ()
    allowed_origins: Sequence[str] = ()
    # For an HTTP upstream.
    workers: int = 1
    trusted_proxies: Sequence[str] = ()
    # For a stdio upstream.
    max_sessions: int | None = None
    idle_seconds: int | None = None
    bearer_variable: str | None = None
