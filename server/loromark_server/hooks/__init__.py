"""Harness hooks: they see the user's message before the model does, and make a probe's calls.

A question's look-up gets its record from the hook, in the real tool's place.

`Hook` serves hand-written loops. Each framework has an adapter module beside it.
"""

from loromark_server.hooks.hook import Hook, ToolCall

__all__ = ["Hook", "ToolCall"]
