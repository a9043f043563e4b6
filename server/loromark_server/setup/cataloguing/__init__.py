"""Chooses a catalogue from an upstream's tools. It speaks no MCP: the caller makes the calls.

`screening` rules tools out untried, `plan` lists the calls worth trying, `trials` judges their
results, `survey` keeps an even choice, and `drift` later compares the catalogue with what the
upstream lists.
"""
