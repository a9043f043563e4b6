"""The `loromark` command, which composes the core, the server and the verifier."""
