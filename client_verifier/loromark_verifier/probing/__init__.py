"""Probes a suspect. A mark and a target enter; the attempts and their evidence leave.

`opening` starts a run and its `journal`. `ways.plan` lists what can be tried, `course` picks the
next of them, and a `session.Session` makes each probe and takes its one reply, into the `tally`.
`loop.Prober` drives it against a target, `manual` by hand. `account` says how far each probe got.
"""
