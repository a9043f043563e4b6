"""The `loromark` command, which composes the core, the server and the verifier."""

# Exit codes besides those of a verdict and of our own errors.
OWN_FAULT = 70
INTERRUPTED = 130
CLOSED_PIPE = 141
