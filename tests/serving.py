"""A server of the live page on a free port of this machine, and a client for it."""

import http.client
import json
import threading
from contextlib import contextmanager

from fastmaint.explore.server import Server


@contextmanager
def serving(study=None):
    with Server(study) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield Client(server)
        finally:
            server.shutdown()


class Client:
    def __init__(self, server):
        self.server, self.url = server, server.url

    def send(self, route, body=None, token=None, **headers):
        link = http.client.HTTPConnection(self.server.host, timeout=300)
        headers = {"Origin": f"http://{self.server.host}"} | headers
        link.request(
            "GET" if body is None else "POST",
            f"/{self.server.token if token is None else token}/{route}",
            json.dumps(body) if isinstance(body, dict) else body,
            {name.replace("_", "-"): own for name, own in headers.items() if own},
        )
        return link.getresponse()

    def ask(self, route, **request):
        """Return the messages of an answer, each laid over those before it."""
        with self.send(route, request) as response:
            return {name: own for line in response for name, own in json.loads(line).items()}

    def example(self, name):
        return self.ask("example", name=name)["opened"]

    def drop(self, name, data, **request):
        with self.send(f"drop/{name}", data) as response:
            refusal = json.loads(response.read())
        return refusal or self.ask("read", name=name, **request)

    def download(self, what, **request):
        with self.send("download", {"what": what, **request}) as response:
            data = response.read()
            assert response.status == 200, data
            return data
