"""The bridge that serves a stdio upstream over HTTP."""
