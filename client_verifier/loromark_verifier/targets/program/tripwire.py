"""Notices a program that loads the prober's own mark after all, and makes the run a self-test."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import AsyncIterator, Collection, Iterator, Mapping, Sequence
from pathlib import Path

from loromark import Probe
from loromark.scheme.epoch import Epoch
from loromark.storage import loading
from loromark_verifier.targets.patience import LastingError, Patience
from loromark_verifier.targets.target import Channel, Recording, Target


class Tripwire:
    """A folder with an empty slip for each of our files. Whoever loads one writes on its slip."""

    def __init__(self, own_files: Collection[Path]) -> None:
        self._own_files = own_files
        self._folder = Path(tempfile.gettempdir(), secrets.token_hex(8) + loading.SLIPS_ENDING)

    def added_to(self, env: Mapping[str, str]) -> dict[str, str]:
        return {**env, "PATH": f"{env.get('PATH', os.defpath)}{os.pathsep}{self._folder}"}

    @contextlib.contextmanager
    def laid(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            try:
                self._folder.mkdir(mode=0o700)
                stack.callback(shutil.rmtree, self._folder, ignore_errors=True)
                for path in filter(Path.exists, self._own_files):
                    (self._folder / loading.slip_name(path)).touch()
            except OSError as error:
                raise LastingError(
                    f"cannot make a temporary folder: {error.strerror}",
                    "name a folder that you can write to in $TMPDIR",
                ) from None
            yield

    @property
    def is_tripped(self) -> bool:
        return any(slip.stat().st_size for slip in self._folder.glob("*"))


class WiredTarget:
    """A target whose program has the tripwire in its environment."""

    def __init__(self, target: Target, wire: Tripwire) -> None:
        self.suspect = target.suspect
        self.identity = target.identity
        self.first_identity = target.first_identity
        self.redact = target.redact
        self._target = target
        self._wire = wire

    @contextlib.asynccontextmanager
    async def open(self, epochs: Sequence[Epoch], patience: Patience) -> AsyncIterator[Channel]:
        async def send(probe: Probe, recording: Recording) -> None:
            try:
                await channel.send(probe, recording)
            finally:  # A reply that broke off counts too.
                if self._wire.is_tripped:
                    self.suspect = self.suspect._replace(self_test=True)

        with self._wire.laid():
            async with self._target.open(epochs, patience) as channel:
                yield channel._replace(send=send)
