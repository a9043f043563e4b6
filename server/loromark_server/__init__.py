"""The owner's side: the relay, steering, harness hooks and host set-up.

A mark and a client's messages enter. What leaves is the upstream's own answer, or the mark's.
"""
