"""Chooses what questions ask for. Tools and their trials enter, `Lookup`s leave. It calls nothing.

`choosing` ranks the tools that are `read_only` and have `token_places`. A record gets its shape
from the output schema (`shapes`) or from a trial (`layouts`). `fitting` checks a lookup against a
tool, now or later, and `carrying_over` takes the owner's edits into the next epoch.
"""
