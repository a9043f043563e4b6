"""Runs a host inside a new network namespace, beside the scripted model and a remote server.

unshare -rn python -m tests.server.hosts.sealed_room REQUESTS.json ENVIRONMENT COMMAND...
"""

import json
import socket
import subprocess
import sys
import threading
from pathlib import Path

from tests.server.hosts import handbook_server, scripted_model

# The namespace has its own ports, so these are always free.
MODEL_PORT = 8401
HANDBOOK_PORT = 8402


def run(requests_file, environment, *command):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "the network is not sealed"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    model = scripted_model.serving(MODEL_PORT)
    for server in (model, handbook_server.over_http(HANDBOOK_PORT)):
        threading.Thread(target=server.serve_forever, daemon=True).start()
    env = json.loads(environment)
    host = subprocess.run(command, env=env, cwd=env["PWD"], stdin=subprocess.DEVNULL, timeout=120)
    Path(requests_file).write_text(json.dumps(model.requests))
    return host.returncode


if __name__ == "__main__":
    raise SystemExit(run(*sys.argv[1:]))
