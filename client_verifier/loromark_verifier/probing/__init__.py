"""Probes a suspect. A mark and a target enter; the attempts and their evidence leave.

`ways.plan` lists what can be tried, `course` picks the next of them, and a `session.Session` makes
each probe and takes its one reply. `loop.Prober` drives it against a target, `manual` by hand.
"""
