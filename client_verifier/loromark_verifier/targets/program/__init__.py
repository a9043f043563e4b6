"""Runs a suspect's program: a command enters, and its pipes leave. It never finds our key."""
