"""A server that shakes hands and refuses all else. It runs as a script, with no package."""

import json
import sys


def main() -> None:
    for line in sys.stdin.buffer:
        request = json.loads(line)
        answer: dict[str, object] = {"error": {"code": -32601, "message": "Method not found"}}
        if request.get("method") == "initialize":
            result = {
                "protocolVersion": request["params"]["protocolVersion"],
                "capabilities": {"tools": {}},
                "serverInfo": {"name": "stand-in", "version": "1"},
            }
            answer = {"result": result}
        if "id" in request:
            print(json.dumps({"jsonrpc": "2.0", "id": request["id"], **answer}), flush=True)


if __name__ == "__main__":
    main()
