"""Serves `plain_tools` on stdio or, given a port, over Streamable HTTP with sessions."""

import json
import os
import queue
import sys
import threading

from plain_tools import Conversation


def encode(message):
    return json.dumps(message, ensure_ascii=False).encode()


def serve_stdio():
    lock = threading.Lock()

    def send(message):
        with lock:
            sys.stdout.buffer.write(encode(message) + b"\n")
            sys.stdout.buffer.flush()

    print("hello\n[INFO] starting\n", flush=True)  # As careless servers do.
    conversation = Conversation(send)
    for line in sys.stdin.buffer:
        if conversation.note(message := json.loads(line)):
            threading.Thread(target=conversation.answer, args=(message, send), daemon=True).start()
    os._exit(0)


def serve_http(port):
    from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

    class Handler(Transport, BaseHTTPRequestHandler):
        pass

    ThreadingHTTPServer.request_queue_size = 128
    server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
    print(f"listening on http://127.0.0.1:{server.server_port}/mcp", file=sys.stderr, flush=True)
    server.serve_forever()


SESSIONS = {}


class Transport:
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):  # noqa: N802
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if not (found := self.find_session(create=message.get("method") == "initialize")):
            return
        session_id, conversation, _ = found
        if not conversation.note(message):
            self.reply(202)
            return
        self.start_stream({"Mcp-Session-Id": session_id})
        conversation.answer(message, self.send_event)
        self.wfile.write(b"0\r\n\r\n")

    def do_GET(self):  # noqa: N802
        if found := self.find_session():
            self.start_stream({})
            while True:
                self.send_event(found[2].get())

    def do_DELETE(self):  # noqa: N802
        if found := self.find_session():
            del SESSIONS[found[0]]
            self.reply(200)

    def find_session(self, create=False):
        token = os.environ.get("REQUIRED_TOKEN")
        session_id = self.headers["Mcp-Session-Id"]
        if not self.headers["Host"].startswith(("127.0.0.1:", "localhost:")):
            return self.reply(403)
        if token and self.headers["Authorization"] != f"Bearer {token}":
            return self.reply(401)
        if create:
            session_id, announcements = os.urandom(8).hex(), queue.SimpleQueue()
            SESSIONS[session_id] = (session_id, Conversation(announcements.put), announcements)
        return SESSIONS.get(session_id) or self.reply(404 if session_id else 400)

    def reply(self, status):
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def start_stream(self, headers):
        self.send_response(200)
        framing = {"Content-Type": "text/event-stream", "Transfer-Encoding": "chunked"}
        for name, value in (framing | headers).items():
            self.send_header(name, value)
        self.end_headers()

    def send_event(self, message):
        event = b"data: " + encode(message) + b"\n\n"
        self.wfile.write(b"%x\r\n%b\r\n" % (len(event), event))

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    if sys.argv[1:]:
        serve_http(int(sys.argv[1]))
    else:
        serve_stdio()
