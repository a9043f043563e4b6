"""What the commands print: results enter, and text for a terminal leaves.

All stand on `output`. `chat_window` is the dialogue of `probe --manual`, and `pasting` its input.
"""
