"""A web server on this machine, which stands in for the addresses of public data."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path).lstrip("/")
        self.server.requests.append(path)
        if path not in self.server.files:
            self.send_error(404)
            return
        content = self.server.files[path]
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if path in self.server.cut else content)

    def log_message(self, *_):
        pass


FAULTS = ["absent", "cut", "page"]


@contextmanager
def spoilt(server, file, fault):
    """For a while, serve a file not at all, cut short, or as a proxy's page."""
    content = server.files.pop(file)
    if fault != "absent":
        server.files[file] = content if fault == "cut" else b"<html>Please sign in</html>"
    if fault == "cut":
        server.cut.add(file)
    yield
    server.files[file] = content
    server.cut.clear()


@contextmanager
def serving(monkeypatch, module, address):
    """Point a module's `address` at a new server, and only then allow downloads.

    The server has `files` (content by path), `cut` (paths that stop half way) and `requests`.
    """
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.files, server.cut, server.requests = {}, set(), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(module, address, server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("NETSPECTEST_OFFLINE", "0")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
