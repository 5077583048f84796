"""Reading a collection's events, in pages and as server-sent events."""
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tests.support.server import Shapedex, require


def all_events(server: Shapedex, collection: str, query: str = "limit=1000") -> list[Any]:
    found: list[Any] = []
    after = ""
    while (page := server.expect(200, "GET", f"{collection}/events?{query}{after}").json())["events"]:
        found += page["events"]
        after = f"&after={page['last']}"
    return found


def parse_stream(lines: Iterator[bytes]) -> Iterator[Any]:
    for line in lines:
        if line.startswith(b"id: "):
            event = json.loads(next(lines).removeprefix(b"data: "))
            require(event["id"] == line[4:-1].decode() and next(lines) == b"\n", f"{event} is badly framed")
            yield event


@contextmanager
def listening(server: Shapedex, path: str, last: str | None = None) -> Iterator[Iterator[Any]]:
    """Once it is entered, the server has the listener."""
    with server.connect() as client:
        headers = {"Accept": "text/event-stream"} | ({"Last-Event-ID": last} if last else {})
        client.connection.request("GET", path, headers=headers)
        with client.connection.getresponse() as response:
            require(response.headers["Content-Type"] == "text/event-stream", f"{path} gave {response.status}")
            yield parse_stream(iter(response.readline, b""))


@contextmanager
def waiting(server: Shapedex, path: str) -> Iterator[Iterator[Any]]:
    """The same for a request with `wait`, whose one answer it yields."""
    with server.connect() as client:
        client.connection.request("GET", path)
        with client.connection.getresponse() as response:
            yield (json.load(response) for _ in range(1))
