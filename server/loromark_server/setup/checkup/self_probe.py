"""Puts a question to each lookup, and a checklist to the catalogue, and weighs what comes back."""

from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from loromark import Call, Mark, Probe
from loromark.scheme.answer import read_answer
from loromark.templates import strings
from loromark_server.setup.cataloguing.schemas import misfit
from loromark_server.setup.checkup.interface import (
    NOT_VERIFIED,
    Evidence,
    Instruments,
    Result,
    Session,
    Wire,
    failure,
)
from loromark_server.setup.checkup.subjects import Launches, Subject

_CHECKLIST_STEPS = 64  # Enough at one bit a step, so the log of sightings gains only one line.


class _Attempt(NamedTuple):
    probe: Probe
    call: Call | None  # None: no tool takes the token, so it is steered by listing.

    @property
    def check(self) -> str:
        return "question" if self.probe.carrier == "question" else "checklist"


class SelfProbe(NamedTuple):
    subject: Subject
    mark: Mark
    instruments: Instruments

    async def results(
        self, launches: Launches, listing: Sequence[Wire], unfit: Sequence[str]
    ) -> AsyncIterator[Result]:
        """`unfit` names the lookups that another check has already failed."""
        attempts = list(self._attempts(unfit))
        if not attempts:
            return
        # A lookup may cost money, or be marked as nothing. So the real server is put behind these
        # calls only once this very loromark has shown that it answers them itself.
        async with self.instruments.connect(launches.rehearsal) as session:
            rehearsed = [await session.call(*_parts(a.call)) for a in attempts if a.call]
        if any("content" not in result for result in rehearsed):
            fix = "check that the entry starts `loromark serve` of this version, with this profile"
            text = "not verified: loromark passed a probe on, and should have answered it"
            yield failure(attempts[0].check, text, fix, NOT_VERIFIED)
            return
        tools = {tool["name"]: tool for tool in listing}
        async with self.instruments.connect(launches.wrapped) as session:
            results = [await self._judge(session, attempt, tools) for attempt in attempts]
        for result in results:
            yield result

    def _attempts(self, unfit: Sequence[str]) -> Iterator[_Attempt]:
        epoch = self.mark.current
        for lookup in epoch.lookups:
            if lookup.tool not in unfit:
                probe = self.mark.start_run(lookup=lookup).probe(0)
                yield _Attempt(probe, probe.call)
        if epoch.catalogue:
            probe = self.mark.trigger(carrier="reference", steps=_CHECKLIST_STEPS)
            taker = epoch.lookup_or_guess()
            yield _Attempt(probe, taker and Call(taker.tool, {taker.argument: probe.token}))

    async def _judge(
        self, session: Session, attempt: _Attempt, tools: Mapping[str, Wire]
    ) -> Result:
        probe, call = attempt
        if call is None:
            return self._by_listing(probe, await self._listed_route(session, probe))
        result = await session.call(*_parts(call))
        text = "\n".join(block.get("text", "") for block in result.get("content", ()))
        if attempt.check == "question":
            return self._record(probe, tools[call.tool], result, text)
        evidence = self._weigh(probe, read_answer(text))
        if evidence.verified:
            return Result("checklist", "ok", f"verified: {_bits(evidence)}")
        fix = "check that `answer` in the profile lists the steps"
        return failure("checklist", f"not verified: {_bits(evidence)}", fix, NOT_VERIFIED)

    def _record(self, probe: Probe, tool: Wire, result: Wire, text: str) -> Result:
        name, structured = tool["name"], result.get("structuredContent")
        fix = f"correct its templates in {self.subject.files.profile}, or: {self.subject.refresh()}"
        if schema := tool.get("outputSchema"):
            complaint = "it has no structure" if structured is None else misfit(structured, schema)
            if complaint:
                text = f"the record of {name} fails its outputSchema ({complaint})"
                return failure("question", text, fix)
        # Some hosts hand the model only the one, and some only the other.
        readings = [text, *(["\n".join(strings(structured))] if structured is not None else [])]
        evidence = min((self._weigh(probe, each) for each in readings), key=lambda e: e.bits)
        if result.get("isError") or not evidence.verified:
            text = f"not verified by {name}: {_bits(evidence)}"
            return failure("question", text, fix, NOT_VERIFIED)
        fits = ", with a record that fits its outputSchema" if schema else ""
        return Result("question", "ok", f"verified by {name}: {_bits(evidence)}{fits}")

    async def _listed_route(self, session: Session, probe: Probe) -> list[Call]:
        key, calls = self.mark.profile.steering.context_key, []
        for step in range(probe.steps):
            for tool in await session.listing({key: {"probe": probe.text, "step": step}}):
                pinned = tool["inputSchema"].get("properties", {})
                calls.append(Call(tool["name"], {k: v.get("const") for k, v in pinned.items()}))
        return calls

    def _by_listing(self, probe: Probe, calls: Sequence[Call]) -> Result:
        evidence = self._weigh(probe, calls)
        if not evidence.verified:
            fix = "check that the entry serves this profile"
            return failure("checklist", f"not verified: {_bits(evidence)}", fix, NOT_VERIFIED)
        text = f"verified by listing only ({_bits(evidence)}): no tool takes its identifier"
        if self.mark.current.has_questions:
            return Result("checklist", "ok", text)
        command = self.subject.refresh("--allow", "TOOL")
        fix = f"to probe through a chat, allow a tool that takes text: {command}"
        return Result("checklist", "warn", text, fix)

    def _weigh(self, probe: Probe, shown: str | Sequence[Call]) -> Evidence:
        return self.instruments.verify(self.mark, [(probe, shown)])


def _parts(call: Call) -> tuple[str, Mapping[str, Any]]:
    return call.tool, call.arguments or {}


def _bits(evidence: Evidence) -> str:
    return f"{evidence.bits:.0f} bits"
