"""Chooses, with no I/O, which of a suspect's tools may be called, and with what arguments."""
