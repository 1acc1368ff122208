"""A mirror on loopback that serves files from memory, and misbehaves on demand."""

import re
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import tests.offline  # noqa: F401

PAGE = b"<html><body>Temporarily out of order: try again</body></html>"


class Request(NamedTuple):
    path: str
    span: str | None
    time: float
    fault: object


class Mirror(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, files):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.files = f"http://127.0.0.1:{self.server_port}", dict(files)
        self.requests, self.sent, self.credentials, self.most_at_once = [], 0, set(), 0
        self._faults, self._lock, self._at_once = [], threading.Lock(), 0

    def misbehave(self, pattern, fault, times=1, after=0):
        """For requests whose path matches, once `after` of them have passed.

        A fault is a status, a status with its Retry-After, bytes to serve in the file's place, an Event to wait
        for, or one of "cut", "whole" (Range is ignored), "page" (HTML with status 200), "shifted" and "slow".
        """
        self._faults.append({"pattern": pattern, "fault": fault, "times": times, "after": after})

    def behave(self):
        self._faults.clear()

    @contextmanager
    def answering(self, path, span):
        with self._lock:
            fault = None
            for rule in (rule for rule in self._faults if re.search(rule["pattern"], path) and rule["times"]):
                rule["after"] -= 1
                if rule["after"] < 0:
                    fault, rule["times"] = rule["fault"], rule["times"] - 1
                    break
            self.requests.append(Request(path, span, time.monotonic(), fault))
            self._at_once += 1
            self.most_at_once = max(self.most_at_once, self._at_once)
        try:
            yield fault
        finally:
            with self._lock:
                self._at_once -= 1

    def count(self, size):
        with self._lock:
            self.sent += size

    def handle_error(self, request, client_address):
        """Clients hang up on a whole file once they have their part."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_GET(self):
        path, _, query = self.path[1:].partition("?")
        self.server.credentials.add((self.headers["Authorization"], query))
        with self.server.answering(path, span := self.headers["Range"]) as fault:
            if isinstance(fault, threading.Event):
                fault.wait(300)
            time.sleep(0.05 * (fault == "slow"))
            content = fault if isinstance(fault, bytes) else self.server.files.get(path)
            if isinstance(fault, int | tuple):
                status, pause = fault if isinstance(fault, tuple) else (fault, None)
                return self._send(status, PAGE, {"Retry-After": pause} if pause else {})
            if fault == "page" or content is None:
                return self._send(200 if fault == "page" else 404, PAGE, {"Content-Type": "text/html"})
            if not span or fault == "whole":
                return self._send(200, content, {}, fault == "cut")
            first, last = span.removeprefix("bytes=").split("-")
            first, last = int(first) + (fault == "shifted"), min(int(last or len(content)), len(content) - 1)
            if first > last:
                return self._send(416, PAGE, {})
            headers = {"Content-Range": f"bytes {first}-{last}/{len(content)}"}
            self._send(206, content[first : last + 1], headers, fault == "cut")

    def _send(self, status, body, headers, cut=False):
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        body, self.close_connection = body[: len(body) // 2] if cut else body, cut
        self.server.count(len(body) * (body[:4] == b"GRIB" and len(body) > 4))
        with suppress(ConnectionError):
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(files=()):
    with Mirror(files) as mirror:
        threading.Thread(target=mirror.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield mirror
        finally:
            mirror.shutdown()
