"""How a probe travels in a request: claims are sealed into text, and found in it again."""
