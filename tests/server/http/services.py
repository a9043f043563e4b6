"""Starts the servers that the tests talk to, each as a real process on a loopback port."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

from tests.support.programs import LOROMARK

HERE = Path(__file__).parent
PLAIN_SERVER = [sys.executable, "-S", str(HERE / "plain_server.py")]
SDK_SERVER = [sys.executable, str(HERE / "sdk_server.py")]
LEAPING_LOROMARK = [sys.executable, str(HERE / "leaping_clock.py")]
PATIENCE = 60


def eventually(condition):
    """Wait until the condition gives something true, and return that."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True)
    return state.stdout.strip()[:1] not in ("", "Z")


def children_of(pid):
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    return [int(row.split()[0]) for row in table.splitlines() if int(row.split()[1]) == pid]


class Program:
    """A process whose standard error is kept."""

    def __init__(self, *command, env=None, **options):
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self._leaps = 0
        self.process = subprocess.Popen(
            list(map(str, command)), stderr=self._log, env=os.environ | (env or {}), **options
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        log = self.log
        self._log.close()
        if self.process.args[:3] == LOROMARK or self.process.args[:2] == LEAPING_LOROMARK:
            assert "Traceback" not in log, log
            assert "unexpected" not in log, log

    @property
    def log(self):
        return os.pread(self._log.fileno(), 1 << 24, 0).decode(errors="replace")

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()

    def leap_an_hour(self):
        """Only for a program started through LEAPING_LOROMARK."""
        self._leaps += 1
        self.process.send_signal(signal.SIGUSR1)
        eventually(lambda: self.log.count("leapt") == self._leaps)


class Service(Program):
    """A server that says where it listens."""

    def __init__(self, *command, **options):
        super().__init__(*command, stdin=subprocess.DEVNULL, **options)
        self.url = eventually(self._announced_url)
        self.port = urlsplit(self.url).port
        self.origin = f"http://127.0.0.1:{self.port}"

    def _announced_url(self):
        assert self.process.poll() is None, self.log
        found = re.search(r"listening on (http://\S+)\s", self.log)
        return found and found[1]
