"""A server of a test's own, on loopback, and requests to it."""
import json
import os
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPMessage
from random import Random, randrange
from typing import Any

from tests.support.processes import TIMEOUT_SECONDS, Host, Process, Scratch, scratch_space, wait_for


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)


def seeded(test: str) -> Random:
    """Prints the seed, which TEST_SEED sets."""
    seed = int(os.environ.get("TEST_SEED") or randrange(1 << 32))
    print(f"{test}: TEST_SEED={seed}", flush=True)
    return Random(seed)


@dataclass
class Answer:
    status: int
    headers: HTTPMessage
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)


@dataclass
class Server:
    connection: HTTPConnection
    headers: dict[str, str] = field(default_factory=dict)  # of every request

    def send(self, method: str, path: str, body: object = None, headers: dict[str, str] | None = None) -> Answer:
        """A body that is not bytes goes as JSON."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        self.connection.request(method, path, data, self.headers | (headers or {}))
        response = self.connection.getresponse()
        return Answer(response.status, response.headers, response.read())

    def expect(self, status: int, method: str, path: str, body: object = None) -> Answer:
        answer = self.send(method, path, body)
        require(answer.status == status, f"{method} {path} gave {answer.status}, not {status}: {answer.body[:300]!r}")
        return answer


class Shapedex(Process):
    """$SHAPEDEX_BINARY as a server. It keeps its port and its directory from one start to the next."""

    def __init__(self, scratch: Scratch, name: str, options: dict[str, object], host: Host = Host()) -> None:
        self.port, self.data, self.options = scratch.reserve_port(), scratch.directory / name, options
        self.host = host
        self.headers: dict[str, str] = {}
        command = [*host.enter, os.environ["SHAPEDEX_BINARY"], "serve", "--data", str(self.data),
                   "--listen", f"{host.address}:{self.port}"]
        super().__init__(scratch.directory / f"{name}.log", command)
        scratch.processes.append(self)

    def start(self) -> None:
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("SHAPEDEX_")}
        self.environment |= {f"SHAPEDEX_{name.upper()}": str(value) for name, value in self.options.items()}
        self.environment["LSAN_OPTIONS"] = "suppressions=tests/support/leaks.txt:print_suppressions=0"
        super().start()

    def listens(self) -> bool:
        require(self.running(), f"{self.name} has ended")
        return "listening on" in self.output()

    def wait_until_listening(self) -> None:
        wait_for(f"{self.name} to listen", self.listens)

    def require_refusal(self, cause: str) -> None:
        """Starts it, and requires that it end at once with a message that matches."""
        self.start()
        status, output = self.wait(), self.output()
        require(status in (1, 2) and re.search(cause, output) and "Sanitizer" not in output,
                f"{self.name} ended with status {status}, and should have complained of {cause}")

    @contextmanager
    def connect(self, timeout_seconds: float = TIMEOUT_SECONDS) -> Iterator[Server]:
        with closing(HTTPConnection(self.host.address, self.port, timeout=timeout_seconds)) as connection:
            yield Server(connection, self.headers)

    def send(self, method: str, path: str, body: object = None) -> Answer:
        with self.connect() as server:
            return server.send(method, path, body)

    def expect(self, status: int, method: str, path: str, body: object = None) -> Answer:
        with self.connect() as server:
            return server.expect(status, method, path, body)


@contextmanager
def running(**options: object) -> Iterator[Shapedex]:
    """Runs a server on an empty directory, and requires that it stop cleanly afterwards."""
    with scratch_space() as scratch:
        process = Shapedex(scratch, "server", options)
        process.start()
        process.wait_until_listening()
        yield process
        process.stop()
