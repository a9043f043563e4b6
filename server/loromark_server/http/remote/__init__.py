"""The bridge that serves an HTTP upstream over stdio."""
