"""The loromark scheme and its files. `docs/api.md` lists what is public."""

from loromark.errors import InputError, LoromarkError, UnreachableError
from loromark.mark import Mark
from loromark.scheme.catalogue import Behavior, Call
from loromark.scheme.lookup import Lookup
from loromark.scheme.probe import Probe
from loromark.storage.loading import load
from loromark.storage.store import create

__version__ = "0.2.0"

__all__ = [
    "Behavior",
    "Call",
    "InputError",
    "Lookup",
    "LoromarkError",
    "Mark",
    "Probe",
    "UnreachableError",
    "create",
    "load",
]
