"""Reaches suspects behind an HTTP API: a probe enters, and the reply's body leaves.

`chat`, `a2a`, `openapi` and `template` are each an `endpoint`. Every request goes through the
`customer`, our HTTP client.
"""
