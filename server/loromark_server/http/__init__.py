"""Serving over HTTP: the reverse proxy, and the bridges between HTTP and stdio."""
