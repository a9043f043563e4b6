"""Probes an OpenAI Chat Completions or Responses endpoint, or an Anthropic Messages one."""

from __future__ import annotations

import json
from collections.abc import Mapping
from urllib.parse import quote

import httpx2

from loromark import Probe, UnreachableError
from loromark.printable import printable
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.conversation import (
    GO_AHEAD,
    MAX_FOLLOW_UPS,
    asks_back,
    close,
    still_asking,
)
from loromark_verifier.targets.documents import Document, is_stream
from loromark_verifier.targets.endings import LACKS, Ending
from loromark_verifier.targets.target import Recording
from loromark_verifier.targets.web.customer import Customer, below
from loromark_verifier.targets.web.dialects import DIALECTS, Turn
from loromark_verifier.targets.web.endpoint import Endpoint

_MAX_TURNS = 16  # A route of 8 steps may be paused after each.
_HINTS: dict[Ending, str] = {
    "paused": "try fewer --steps",
    "too long": "try fewer --steps",
    "stopped": "talk to it yourself with --manual",
    "blocked": "try another --spelling, or ordinary --tasks",
}


class ChatTarget(Endpoint):
    def __init__(
        self,
        api: str,
        base_url: str,
        model: str,
        headers: Mapping[str, str],
        *,
        stream: bool = False,
        timeout: float | None = None,
    ) -> None:
        self._dialect = DIALECTS[api]
        given = {name.lower(): value for name, value in headers.items()}
        super().__init__(base_url, {**dict(self._dialect.headers), **given}, timeout)
        self.identity += (api, model)
        self.first_identity += (api, model)
        self.suspect = Suspect(f"{printable(model, 80)} at {self.suspect.name}")
        self._options = {"model": model, **({"stream": True} if stream else {})}
        self._address = _address(self.url, api)

    async def send(self, customer: Customer, probe: Probe, recording: Recording) -> None:
        messages: list[Document] = [{"role": "user", "content": probe.text}]
        follow_ups = 0
        for _ in range(_MAX_TURNS):
            turn = await self._take_turn(customer, messages, recording)
            if turn.state == "paused":
                messages.append({"role": "assistant", "content": turn.blocks})
            elif _is_calling(turn, probe):
                # No failure: its calls may be a route, now or for another kind of probe.
                close(probe, turn.said, "calling", recording)
                return
            elif turn.state != "done":
                break
            elif not asks_back(probe, turn.said):
                close(probe, turn.said, "done", recording)
                return
            elif (follow_ups := follow_ups + 1) > MAX_FOLLOW_UPS:
                raise still_asking(turn.said, recording, self.redact)
            else:
                messages.append({"role": "assistant", "content": turn.said})
                messages.append({"role": "user", "content": GO_AHEAD})
        raise self._ended_early(turn, recording)

    async def _take_turn(
        self, customer: Customer, messages: list[Document], recording: Recording
    ) -> Turn:
        dialect = self._dialect
        body = json.dumps({**self._options, **dialect.body(messages)})
        request = customer.build_request(
            "POST", self._address, content=body, headers={"content-type": "application/json"}
        )
        text, found, deferred = await self.fetch(customer, request, recording)
        if not is_stream(text) and not any(dialect.reply_field in each for each in found):
            raise self.failure(
                f"did not send a {dialect.title} reply",
                "check the base URL; for another kind of API use --curl or --request",
            )
        turn = dialect.read(found)
        while turn.state == "queued" and turn.reply_id:
            address = below(self._address, f"/{quote(turn.reply_id, safe='')}")
            request = customer.build_request("GET", address)
            turn = dialect.read(await self.poll(customer, request, recording))
        whole = not is_stream(text) or text.rstrip().endswith("[DONE]")
        if turn.state == "open" and whole:
            return turn._replace(state="queued" if deferred else "done")
        return turn

    def _ended_early(self, turn: Turn, recording: Recording) -> UnreachableError:
        what, hint = LACKS.get(turn.state), _HINTS.get(turn.state, "try again later")
        if what is None or turn.state == "paused":
            what = f"had not finished after {_MAX_TURNS} turns"
        words = self.redact.quote(turn.said) if turn.state in ("blocked", "stopped") else ""
        recording.end("blocked" if turn.state == "blocked" else "unfinished", words)
        return self.failure(f"{what}: {words}" if words else what, hint)


def _is_calling(turn: Turn, probe: Probe) -> bool:
    """Some servers say "stop" after a call too. A question with no route is then unanswered."""
    is_mute = turn.shows_calls and not (turn.said.strip() or probe.steps)
    return turn.state == "calling" or (turn.state == "done" and is_mute)


def _address(base: httpx2.URL, api: str) -> httpx2.URL:
    """Take the base URL as that API's own SDK does, or else the whole address."""
    ending, path = DIALECTS[api].path, base.path.rstrip("/")
    if path.endswith(ending):
        return base
    needs_version = not path.endswith("/v1") if api == "anthropic" else not path
    return below(base, f"/v1{ending}" if needs_version else ending)
