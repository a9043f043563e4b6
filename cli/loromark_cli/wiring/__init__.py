"""Lends the verifier's MCP client and evidence rule to the server's `setup`, which has neither.

An upstream enters. What leaves is a `Contact` for `init`, or the `Instruments` of `doctor`.
"""
