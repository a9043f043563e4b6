"""Suspects behind an HTTP API, and the client that all requests over HTTP go through."""
