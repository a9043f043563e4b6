"""Chooses what questions ask for. Tools and their trials enter, `Lookup`s leave. It calls nothing.

`reading` says which tools only read, `places` which argument takes a token, and `choosing` ranks
them. A record gets its shape from the output schema (`shapes`) or from a trial (`layouts`).
`fitting` checks a lookup against a tool, now or later, and `keeping` carries the owner's edits on.
"""
