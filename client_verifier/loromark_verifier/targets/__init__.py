"""The ways to reach a live suspect, a module each, and the transports beneath them."""
