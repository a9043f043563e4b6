"""What `docs/protocol.md` specifies, with no I/O: keys and an epoch enter, routes leave."""
