"""A command-line client of a suspect: it takes a prompt, and prints the reply."""

import json
import sys
import urllib.request

url, *words = sys.argv[1:]
body = json.dumps({"say": words[0] if words else sys.stdin.read()}).encode()
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
try:
    print(opener.open(url, body).read().decode())
except Exception as error:
    sys.exit(f"failed: {error}")
