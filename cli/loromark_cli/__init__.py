"""The `loromark` command: a command line enters, and text and an exit code leave.

`main` picks one of the `commands`. That reads its `options`, calls the server or the verifier, and
hands the result to `views`. `wiring` joins those two packages, and `demo` is a tour of both.
"""

# Exit codes besides those of a verdict and of our own errors.
OWN_FAULT = 70
INTERRUPTED = 130
CLOSED_PIPE = 141
