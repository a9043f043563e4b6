"""The process around `main`. Python and native libraries exit with 1 when they give up, and here
1 must mean "not verified" and nothing else."""

import contextlib
import gc
import os
import sys
from typing import NoReturn

from loromark_cli import INTERRUPTED, OWN_FAULT

# At Python's own few hundred, looking for cycles takes a fifteenth of the start-up and finds none.
_YOUNG_OBJECTS = 30_000


def run() -> NoReturn:
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        from loromark_cli.main import command_name, main

        # `serve` exits as its upstream did, and has no time to spare for ctypes.
        pinned = command_name(sys.argv[1:]) != "serve" and _pin_exit_code(OWN_FAULT)
        code = 0
        with contextlib.suppress(SystemExit):  # `main` lets only one with 0 pass.
            code = main()
        gc.freeze()  # Or Python would go through all that was read of a trace, as it exits.
        if pinned:
            _pin_exit_code(code)
    except BaseException as error:
        code = INTERRUPTED if isinstance(error, KeyboardInterrupt) else OWN_FAULT
        with contextlib.suppress(BaseException):
            fact = f"loromark could not run ({type(error).__name__}); this is not a verdict"
            os.write(2, f"error: {fact}\nhint: check its installation and memory\n".encode())
            if os.environ.get("LOROMARK_DEBUG"):
                sys.excepthook(type(error), error, error.__traceback__)
    sys.exit(code)


def _pin_exit_code(code: int) -> bool:
    """Make C's `exit` end with this code, whichever it is given. The last call counts.

    numpy's OpenBLAS calls `exit(1)` when memory runs short, where no Python code can catch it.
    """
    if sys.platform == "win32":
        return False
    try:
        import ctypes

        libc = ctypes.CDLL(None)
        return bool(libc["__cxa_atexit"](libc["_exit"], ctypes.c_void_p(code), None) == 0)
    except (ImportError, OSError, AttributeError):
        return False


if __name__ == "__main__":
    run()
