"""Text enters; the JSON values, rows and lines that it holds leave."""
