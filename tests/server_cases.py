"""A real server on loopback, in a thread, and a client for it."""

import contextlib
import json
import threading
from http.client import HTTPConnection
from urllib.parse import parse_qs, urlencode, urlsplit

from pyhmmdist.indexing.storage.store import open_store
from pyhmmdist.retrieval.options import Options
from pyhmmdist.serving.app import Server, listen
from pyhmmdist.serving.service import Service
from pyhmmdist.sources.arguments import IntakeOptions


class Client:
    def __init__(self, address):
        self.address, parts = address, urlsplit(address)
        self.port, self.token = parts.port, parse_qs(parts.query).get("token", [None])[0]

    def get(self, path, headers=(), method="GET", **parameters):
        """The response, with its `body`. The path is sent just as it is written."""
        with contextlib.closing(HTTPConnection("127.0.0.1", self.port, timeout=60)) as connection:
            query = f"?{urlencode(parameters, doseq=True)}" if parameters else ""
            connection.request(method, path + query, headers=dict(headers))
            response = connection.getresponse()
            response.body = response.read()
            return response

    def ask(self, question, **parameters):
        response = self.get(f"/api/{question}", **parameters)
        assert response.status == 200, response.body
        return json.loads(response.body)


@contextlib.contextmanager
def serving(*sources, with_token=False, timeout=60, workers=2):
    store = open_store(sources, IntakeOptions())
    with listen("127.0.0.1", 0) as listener:
        service = Service(store, Options(workers=workers, listen=False), timeout)
        server = Server(service, listener, with_token)
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            yield Client(server.address)
        finally:
            server.stop()
            thread.join()
