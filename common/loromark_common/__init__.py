"""What the server and the verifier both need, and the core may not hold: the web, JSON, processes.

Requests, event streams and commands enter; responses, events and running processes leave. Nothing
here knows of a mark.
"""
