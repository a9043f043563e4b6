"""`loromark demo`. The `story` runs an `experiment`, and shows it on the `screen`.

`shop`, `agent` and `reseller` are the small MCP programs that it starts.
"""
