"""Chooses a catalogue from an upstream's tools. It speaks no MCP: the caller makes the calls.

`plan` screens the tools and lists the calls worth trying, `survey` judges their results and keeps
an even choice, and `drift` later compares the catalogue with what the upstream lists.
"""
