"""What the server and the verifier both need, and the core may not hold.

Requests, event streams, commands and tools' descriptions enter; responses, events, running
processes and whether a tool only reads leave. Nothing here knows of a mark.
"""
