"""Reads tool calls from whatever a suspect showed. Nothing here is ever given a route.

`reader` finds the container (`lines`, `tables`, `literals`), `walk` and `chat` find the calls in
it, `ledger` counts each call once, and `replies` shares them out among the probes.
"""

from loromark_verifier.traces.limits import MAX_BYTES
from loromark_verifier.traces.trace import Trace, read_exchange, read_trace

__all__ = ["MAX_BYTES", "Trace", "read_exchange", "read_trace"]
