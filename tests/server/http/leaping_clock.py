"""Runs the `loromark` command with an event loop whose clock leaps an hour at each SIGUSR1.

Every time-out then fires, whatever its length, and no test has to wait for one. The loop is
asyncio's own, as on Windows.
"""

import asyncio
import signal
import sys

import uvloop

from loromark_cli.main import main

HOUR = 3600


class LeapingLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        super().__init__()
        self.leapt = 0
        self.add_signal_handler(signal.SIGUSR1, self.leap)

    def leap(self):
        self.leapt += HOUR
        self.call_later(0.05, lambda: print(f"leapt {self.leapt}", file=sys.stderr, flush=True))

    def time(self):
        return super().time() + self.leapt


def run(coroutine):
    with asyncio.Runner(loop_factory=LeapingLoop) as runner:
        return runner.run(coroutine)


if __name__ == "__main__":
    uvloop.run = run
    sys.exit(main())
