"""A mark enters, and the number of probes that a verdict would take leaves. Nothing is sent.

`rehearsal` tries on it a reseller's `edits` of a trace, and `retellings` of an answer.
"""

from loromark_verifier.simulation.rehearsal import probes_needed

__all__ = ["probes_needed"]
