"""Tasks of revision 2025-11-25, for a client that asks for one in a call that the mark answers.

Nothing is stored. The task's id holds, sealed, all that is needed to make the result again, so any
replica can answer for it. An id that we did not seal is the upstream's.
"""

from __future__ import annotations

import base64
import json
import os
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from loromark import Mark, Probe
from loromark.scheme import prf
from loromark.scheme.keys import EpochKeys
from loromark_server.steering import results

GET, CANCEL = "tasks/get", "tasks/cancel"
METHODS = (GET, "tasks/result", CANCEL)
LIFE_SECONDS = 3600
ALREADY_DONE = {"code": -32602, "message": "Cannot cancel a task that has completed"}

_POLL_MILLISECONDS = 100
_TAG_BYTES = 16
_RELATED_KEY = "io.modelcontextprotocol/related-task"


class Task(NamedTuple):
    id: str
    created: int
    probe: Probe
    step: int | None  # Set if the result is the correction of a wrong call at this step.
    tool: str  # The lookup, if the result is a record.

    def creation(self) -> results.Result:
        """Every task must begin as `working`."""
        return {"task": self.status() | {"status": "working"}}

    def status(self) -> results.Result:
        # Also when the result has `isError`: the SDKs do not fetch that of a task that `failed`.
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(self.created))
        return {
            "taskId": self.id,
            "status": "completed",
            "createdAt": moment,
            "lastUpdatedAt": moment,
            "ttl": LIFE_SECONDS * 1000,
            "pollInterval": _POLL_MILLISECONDS,
        }

    def outcome(self, result: results.Result) -> results.Result:
        return {**result, "_meta": {_RELATED_KEY: {"taskId": self.id}}}


def is_wanted(params: Mapping[str, Any]) -> bool:
    """From 2026-07-28 on the server decides, and must ignore this parameter."""
    return isinstance(params.get("task"), dict) and not results.is_stateless_revision(params)


def start(mark: Mark, probe: Probe, step: int | None, tool: str = "") -> Task:
    created, keys = int(time.time()), mark.keys.epochs[probe.epoch]
    # That carrier's tag covers the whole request.
    text = probe.text if probe.carrier == "parameters" else probe.token
    nonce = os.urandom(6).hex()  # Two tasks of one probe must differ.
    body = json.dumps([created, nonce, text, step, tool], separators=(",", ":")).encode()
    tag = _tag(keys, body)
    sealed = base64.urlsafe_b64encode(tag + _masked(keys, tag, body))
    return Task(sealed.decode().rstrip("="), created, probe, step, tool)


def find(mark: Mark, task_id: object) -> Task | None:
    """None unless we made this task and it is still alive."""
    if not isinstance(task_id, str) or (body := _unseal(mark, task_id)) is None:
        return None
    created, _, text, step, tool = json.loads(body)
    alive = time.time() < created + LIFE_SECONDS
    # The probe itself may have expired since, even within that very second.
    if not alive or (probe := mark.detect(text, now=created - 1)) is None:
        return None
    return Task(task_id, created, probe, step, tool)


def _unseal(mark: Mark, task_id: str) -> bytes | None:
    try:
        sealed = base64.b64decode(task_id + "=" * (-len(task_id) % 4), b"-_", validate=True)
    except ValueError:
        return None
    tag, masked = sealed[:_TAG_BYTES], sealed[_TAG_BYTES:]
    for keys in mark.keys.epochs.values():
        body = _masked(keys, tag, masked)
        if prf.same(tag, _tag(keys, body)):
            return body
    return None


def _tag(keys: EpochKeys, body: bytes) -> bytes:
    return prf.mac(keys.detect, "task-tag", body)[:_TAG_BYTES]


def _masked(keys: EpochKeys, tag: bytes, data: bytes) -> bytes:
    import hashlib  # It loads OpenSSL, which most relays never need.

    stream = hashlib.shake_256(prf.mac(keys.embed, "task-mask", tag)).digest(len(data))
    return (int.from_bytes(data) ^ int.from_bytes(stream)).to_bytes(len(data))
