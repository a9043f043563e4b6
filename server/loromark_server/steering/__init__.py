"""A client's message enters; what leaves is the same bytes, or the mark's own result."""
