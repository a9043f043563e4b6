"""A reseller's edits, and a rehearsal of them on the owner's own mark."""

from loromark_verifier.simulation.rehearsal import probes_needed

__all__ = ["probes_needed"]
