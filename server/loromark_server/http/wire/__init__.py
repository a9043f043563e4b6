"""HTTP/1.1, event streams and JSON-RPC as bytes. Nothing here knows of a mark."""
