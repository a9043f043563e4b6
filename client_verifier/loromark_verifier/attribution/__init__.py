"""A trace's timeline enters; one testimony for each probe leaves. No route is known here.

This is part of the proof: the bound holds only for what a suspect showed, after a probe was sent
to it, and before anyone could tell it the route. `transcript` settles who spoke, `search` finds
the probes, `threads` holds the states that a reply goes through, and `testimony` is the result.
`pairing` says which probes a set of files answers.
"""

READERS_VERSION = 2  # Of all that turns a raw reply into testimony. The first release had 1.
