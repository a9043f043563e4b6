"""Reaches a suspect. A probe enters; its raw reply, and how far it got, leave in a `Recording`.

`target` is the interface, and `kinds` makes one. `web/` has the HTTP APIs, `mcp/` the MCP servers
and `command` any `program/`; `tools/` chooses what may be called. `redaction` keeps credentials out
of all that is stored. Nothing here is ever given a key.
"""
