"""A loopback server in place of the host of the pinned data files."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from finecast.datasets import _registry


@contextmanager
def data_server(monkeypatch, cache):
    """Serve `server.content[path]`, log `server.requests`, and point the registry at the server."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            body = server.content.get(self.path)
            self.send_response(404 if body is None else 200)
            self.end_headers()
            self.wfile.write(body or b"")

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.requests = {}, []
        monkeypatch.setattr(_registry, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("FINECAST_CACHE", str(cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
