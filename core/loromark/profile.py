"""A profile: all of a mark that is not secret, and how to reach the upstream."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from loromark.carriers.parameters import Parameters
from loromark.scheme import answer
from loromark.scheme.epoch import Epoch

VERSION = 2

DEFAULT_WORDING = "Look up checklist {reference}{lookup}, then carry out its steps in order."


class Upstream(NamedTuple):
    """Exactly one of `command` and `url` is set."""

    command: tuple[str, ...] = ()
    # The folder in which the profile's own command starts.
    cwd: str | None = None
    url: str | None = None
    # Values name environment variables as ${NAME}, so that no credential is stored.
    headers: Mapping[str, str] = MappingProxyType({})


class Steering(NamedTuple):
    context_key: str = "loromark/context"
    context_header: str = "Loromark-Context"
    answer: str = answer.DEFAULT_TEMPLATE
    narrowing: bool = False
    # The log's path, relative to the profile. Empty turns it off.
    sightings: str = "loromark-sightings.jsonl"
    # The HTTP header whose value identifies a caller.
    credential_header: str = "Authorization"


class Probing(NamedTuple):
    steps: int = 8  # Fits the frameworks' turn limits.
    hours: int = 24
    wording: str = DEFAULT_WORDING
    question_steps: int = 0  # The receipt alone shows a suspect no real data.


class Choices(NamedTuple):
    """What the owner told `init`, as its flags spell it, so that the next one need not be told."""

    allow: tuple[str, ...] = ()
    deny: tuple[str, ...] = ()
    arg: tuple[str, ...] = ()


class Licensee(NamedTuple):
    name: str
    # The newest epoch for which this copy was given a key. A hosted licensee has none.
    epoch: int | None = None
    # The hash of the credential that selects this licensee on a hosted server.
    credential: str | None = None


class Profile(NamedTuple):
    mark_id: str
    epochs: tuple[Epoch, ...]  # Oldest first.
    upstream: Upstream | None = None
    # Where the key is, relative to the profile, unless it is loromark.key beside it.
    key: str | None = None
    steering: Steering = Steering()
    probing: Probing = Probing()
    parameters: Parameters = Parameters()
    licensees: tuple[Licensee, ...] = ()
    choices: Choices = Choices()
