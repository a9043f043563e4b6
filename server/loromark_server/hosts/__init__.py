"""A host's name enters; its servers leave, and an entry that is wrapped or unwrapped in place.

`known` is the table of hosts. `servers` finds their entries, `wrapping` transforms one, `changes`
saves it, and `launch` says what the host would start. `serving` is the wrapped entry's other end.
"""
