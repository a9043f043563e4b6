"""A suspect's list of tools enters; the call that carries each probe leaves.

`choice` picks between the suspect's `agents` and the mark's `lookups`, which `recognition` finds
under other names. `harm` rules out what could change anything. `asking` judges each result.
"""
