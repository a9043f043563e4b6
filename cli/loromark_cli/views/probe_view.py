"""Prints the probes that `trigger` made."""

from collections.abc import Sequence
from typing import Any

from loromark import Probe
from loromark_cli.views import output


def show(probes: Sequence[Probe]) -> None:
    print("\n\n---\n\n".join(probe.text for probe in probes))


def show_json(probes: Sequence[Probe]) -> None:
    described = [_describe(probe) for probe in probes]
    output.print_json({**described[0], "probes": described})


def _describe(probe: Probe) -> dict[str, Any]:
    fields = ("text", "carrier", "epoch", "steps", "run", "index", "expires")
    described = {name: getattr(probe, name) for name in fields}
    if probe.call is not None:
        described |= {"spelling": probe.spelling, "call": probe.call._asdict()}
    return described
