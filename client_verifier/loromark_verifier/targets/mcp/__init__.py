"""MCP servers, reached with the official SDK's client. `init` and `doctor` connect here too."""
