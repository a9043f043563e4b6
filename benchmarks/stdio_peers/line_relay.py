"""The floor for a relay in Python: two threads copy lines, and look at none."""

import subprocess
import sys
import threading
from typing import IO


def copy(source: IO[bytes], sink: IO[bytes]) -> None:
    with sink:
        for line in source:
            sink.write(line)
            sink.flush()


child = subprocess.Popen(sys.argv[1:], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
assert child.stdout is not None
threading.Thread(target=copy, args=(sys.stdin.buffer, child.stdin), daemon=True).start()
copy(child.stdout, sys.stdout.buffer)
sys.exit(child.wait())
