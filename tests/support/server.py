"""A loopback server in place of the host of the pinned data files."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

from finecast.datasets import _download, _registry


@contextmanager
def data_server(monkeypatch, cache):
    """Serve `server.content[path]`, log `server.requests`, and point the registry at the server.

    The first answers come from `server.faults`, each a status, its headers and a body. The pauses
    between tries are logged in `server.pauses`, and not taken.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            if server.faults:
                status, headers, body = server.faults.pop(0)
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)
                return
            body = server.content.get(self.path)
            self.send_response(404 if body is None else 200)
            self.end_headers()
            self.wfile.write(body or b"")

        do_CONNECT = do_GET

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.requests = {}, []
        server.faults, server.pauses = [], []
        monkeypatch.setattr(_download, "time", SimpleNamespace(sleep=server.pauses.append))
        monkeypatch.setattr(_registry, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("FINECAST_CACHE", str(cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
