"""Whatever a suspect showed enters; a timeline of calls and of who said what leaves.

`saved` turns a file into text. `reader` opens its `containers`, and `records` and `prose` find the
events in them. `wrapped_calls` and `relayed_text` correct those, and `repeats` counts each call
once. `formats` is the table of what is known about single products. No key is known here.
"""

from loromark_verifier.traces.limits import MAX_BYTES
from loromark_verifier.traces.trace import Trace, read_trace

__all__ = ["MAX_BYTES", "Trace", "read_trace"]
