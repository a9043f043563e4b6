"""Log lines that any caller can provoke, and so must not be able to flood the log with."""

import time

from loromark_server.log import log

QUIET_SECONDS = 10

_quiet_until: dict[str, float] = {}


def complain(topic: str, detail: str) -> None:
    """`topic` is a fixed text. After each line about it, it is not mentioned for a while."""
    now = time.monotonic()
    if now >= _quiet_until.get(topic, now):
        _quiet_until[topic] = now + QUIET_SECONDS
        log(f"{topic}: {detail}")
