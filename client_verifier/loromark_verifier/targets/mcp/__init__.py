"""Reaches MCP servers with the official SDK's client: a probe enters, a JSON-RPC log leaves.

`server` is the target, and `calls` takes one call to its result. Both stand on `connection`, which
`init` and `doctor` use too, with its `transports` and its `sign_in`.
"""
