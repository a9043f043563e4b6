"""Probes any command that takes a prompt and prints its reply."""

from __future__ import annotations

import contextlib
import os
import shlex
from collections.abc import AsyncIterator, Sequence
from functools import partial

import anyio

from loromark import InputError, Probe
from loromark.scheme.epoch import Epoch
from loromark_verifier.reply import Suspect
from loromark_verifier.targets.conversation import OneTurn
from loromark_verifier.targets.patience import Patience
from loromark_verifier.targets.program.isolation import Surroundings
from loromark_verifier.targets.program.pipes import Pipe
from loromark_verifier.targets.program.process import Child
from loromark_verifier.targets.target import AGENT_SECONDS, Channel, Recording
from loromark_verifier.targets.web.template import PLACEHOLDER


def parse_command(line: str) -> list[str]:
    try:
        command = shlex.split(line.replace("\\", "\\\\") if os.name == "nt" else line)
    except ValueError:
        raise InputError("the --exec command has an unclosed quote", "close it") from None
    if not command:
        raise InputError("the --exec command is empty", "try --exec 'my-agent {prompt}'")
    return command


class CommandTarget:
    """One run for each probe, with no shell. Without {prompt} it is sent to standard input."""

    def __init__(
        self, command: Sequence[str], around: Surroundings, *, timeout: float | None = None
    ) -> None:
        self._command = command
        self._around = around
        child = Child(command, env=around.env)
        self.identity: tuple[str, ...] = ("exec", *child.identity)
        self.first_identity: tuple[str, ...] = ("exec", *child.first_identity)
        self.suspect = Suspect(child.shown)
        self.redact = child.redact
        self._agent = OneTurn(self.redact)
        self._seconds = timeout or AGENT_SECONDS

    @contextlib.asynccontextmanager
    async def open(self, epochs: Sequence[Epoch], patience: Patience) -> AsyncIterator[Channel]:
        yield Channel(partial(self._ask, patience))

    async def _ask(self, patience: Patience, probe: Probe, recording: Recording) -> None:
        program, *arguments = self._command
        prompt = self._agent.prompt(probe)
        filled = [PLACEHOLDER.sub(lambda _: prompt, word) for word in arguments]
        typed = f"{prompt}\n" if filled == arguments else ""
        child = Child([program, *filled], None, self._around.env, self._around.hidden)
        recording.sent(self.redact(f"$ {shlex.join([program, *filled])}\n{typed}".rstrip()))
        with patience.limit(self._seconds, child.name):
            async with child.running() as (stdin, stdout), anyio.create_task_group() as tasks:
                tasks.start_soon(_type, stdin, typed)
                async for chunk in stdout:
                    recording.add(chunk)
        if child.exit_code != 0:
            raise child.exited()
        self._agent.close(probe, recording.text, recording)


async def _type(pipe: Pipe, text: str) -> None:
    async with pipe:
        await pipe.send(text.encode())
