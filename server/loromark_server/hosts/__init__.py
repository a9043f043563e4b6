"""Finds the servers in a host's configuration, and wraps or unwraps one of them in place."""
