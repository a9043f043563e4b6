"""A stdio server from before 2026-07-28 that holds a lock, as an embedded database does.

Its arguments are the lock's path, and what it does with a request before `initialize`.
"""

import fcntl
import json
import os
import sys
import time

path, manner = sys.argv[1:]
lock = os.open(path, os.O_CREAT | os.O_WRONLY)
fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)

ABOUT = {"capabilities": {"tools": {}}, "serverInfo": {"name": "old", "version": "1"}}
EARLY = {
    "-32601": {"error": {"code": -32601, "message": "Method not found"}},
    "-32602": {"error": {"code": -32602, "message": "Invalid request parameters"}},
    "lists old revisions": {"result": {"supportedVersions": ["2025-06-18"], **ABOUT}},
}

initialized = False
for line in sys.stdin:
    message = json.loads(line)
    if message["method"] == "initialize":
        initialized, answer = True, {"result": {"protocolVersion": "2025-06-18", **ABOUT}}
    elif manner == "exits" and not initialized:
        sys.exit(1)
    else:
        answer = {"result": {"tools": []}} if initialized else EARLY.get(manner)
    if answer and "id" in message:
        print(json.dumps({"jsonrpc": "2.0", "id": message["id"], **answer}), flush=True)
time.sleep(0.2)  # It keeps the lock while it shuts down.
