"""The loromark scheme and its files. `docs/api.md` lists what is public."""

from loromark.catalogue import Behavior, Call
from loromark.errors import InputError, LoromarkError, UnreachableError
from loromark.loading import load
from loromark.mark import Mark
from loromark.probe import Probe
from loromark.store import create

__version__ = "0.1.0"

__all__ = [
    "Behavior",
    "Call",
    "InputError",
    "LoromarkError",
    "Mark",
    "Probe",
    "UnreachableError",
    "create",
    "load",
]
