"""The server in a process of its own, as users start it."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import parse_qs, urlencode, urlsplit

# The kernels are compiled by the tests that need them.
_SERVE = (
    "from stochsched.app import server; from stochsched.cli.main import launch;"
    "real = server.started; server.started = lambda _: real('journal'); launch()"
)


class Server:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        self.port, self.token = (
            urlsplit(self.address).port,
            parse_qs(urlsplit(self.address).query)["token"][0],
        )

    def send(self, method, path, body=None, headers=None, **query):
        """The status and the content."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=120)
        data = json.dumps(body) if isinstance(body, dict) else body
        try:
            connection.request(
                method, f"{path}?{urlencode({'token': self.token} | query)}", data, headers or {}
            )
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def ask(self, method, path, body=None, **query):
        status, content = self.send(method, f"/api/{path}", body, **query)
        assert status == 200, content
        return json.loads(content)

    def opened(self, body=b"", **query):
        """A new analysis that has been read: its path, and the answer."""
        path = f"analyses/{self.ask('POST', 'analyses', body, **query)['id']}"
        return path, self.ask("POST", f"{path}/read")

    def save(self, path, **edits):
        return self.ask("PUT", path, edits, revision=self.ask("GET", path)["revision"])

    def start(self, path, kind="forecast"):
        body = {"kind": kind, "revision": self.ask("GET", path)["revision"]}
        return f"{path}/runs/{self.ask('POST', f'{path}/runs', body)['number']}"

    def until(self, run, is_reached=lambda record: record["state"] != "running"):
        for _ in range(6000):
            if is_reached(record := self.ask("GET", run)) or record["state"] != "running":
                return record
            time.sleep(0.1)
        raise AssertionError("the run never got there")


@contextmanager
def serving(folder):
    command = [sys.executable, "-c", _SERVE, "--no-browser", "--folder", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process)
        finally:
            process.terminate()
