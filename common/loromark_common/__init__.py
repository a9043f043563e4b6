"""What the server and the verifier both need, and the core may not hold: the ways of the web,
and of starting a process on Windows.

Requests and event streams enter; responses and events leave. Nothing here knows of a mark.
"""
