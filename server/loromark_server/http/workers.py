"""Several worker processes on one listening socket. They share nothing else."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess

from loromark_server.http.listener import GRACE_SECONDS
from loromark_server.log import log

# Keeps a worker that dies at once from being restarted in a tight loop.
RESTART_SECONDS = 0.5
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def supervise(count: int, work: Callable[[], None]) -> None:
    """Keep `count` workers running until SIGTERM or SIGINT. Needs `fork`."""
    stopping = threading.Event()
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: stopping.set())
    # Only we hold this pipe open for writing, so its end tells the workers that we were killed.
    lifeline = os.pipe()
    workers = [_start(work, lifeline) for _ in range(count)]
    while not stopping.is_set():
        for place, worker in enumerate(workers):
            if not worker.is_alive():
                log(f"worker {worker.pid} ended with status {worker.exitcode}; starting another")
                worker.close()
                workers[place] = _start(work, lifeline)
        time.sleep(RESTART_SECONDS)
    os.close(lifeline[1])
    deadline = time.monotonic() + GRACE_SECONDS + 2
    for worker in workers:
        worker.join(max(0, deadline - time.monotonic()))
        worker.kill()


def _start(work: Callable[[], None], lifeline: tuple[int, int]) -> BaseProcess:
    worker = multiprocessing.get_context("fork").Process(target=_run, args=(work, *lifeline))
    worker.start()
    return worker


def _run(work: Callable[[], None], lifeline_end: int, parents_end: int) -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    os.close(parents_end)
    threading.Thread(target=_stop_at_end, args=(lifeline_end,), daemon=True).start()
    work()


def _stop_at_end(lifeline_end: int) -> None:
    os.read(lifeline_end, 1)
    os.kill(os.getpid(), signal.SIGTERM)
