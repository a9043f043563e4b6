"""The bridge that serves a stdio upstream over HTTP. Requests enter, and lines on pipes leave.

The `endpoint` checks a request and picks a `process` from the `fleet`: a client's own `session`, or
in 2026-07-28 a `shared` one. What the process says goes back through that request's `outlet`.
"""
