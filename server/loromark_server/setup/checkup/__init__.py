"""What `doctor` does. A profile or a host's entries enter; one result for each check leaves.

The caller lends the MCP client and the verifier, which this package may not import.
"""
