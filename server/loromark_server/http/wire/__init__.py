"""Bytes on sockets and pipes enter; heads, bodies, lines and JSON-RPC messages leave.

Nothing here knows of a mark. The sender's own spelling is kept, so that it can be passed on.
"""
