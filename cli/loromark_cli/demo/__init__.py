"""`loromark demo`: three small MCP programs, the experiment that runs them, and its display."""
