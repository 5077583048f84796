"""Servers on loopback, and a client that adds little to what it times."""
import json
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

from bench.commands import ENVIRONMENT, SHAPEDEX, Failure, require
from bench.database import COLLECTION, Database

HOST = "127.0.0.1"
ROUTE = f"/v1/collections/{COLLECTION}"
TIMEOUT_SECONDS = 600  # seconds


def request(method: str, route: str = "", body: bytes = b"", headers: str = "") -> bytes:
    head = f"{method} {ROUTE}{route} HTTP/1.1\r\nHost: {HOST}\r\n{headers}Content-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


def count_request(pattern: bytes) -> bytes:
    return request("POST", "/count", b'{"pattern":%b}' % pattern)


def put_request(name: object, values: bytes) -> bytes:
    return request("PUT", f"/texts/{name}", b'{"values":%b}' % values)


def percentile(samples: Iterable[float], percent: int) -> float:
    ordered = sorted(samples)
    return ordered[len(ordered) * percent // 100]


class Client:
    """One connection. http.client would take longer than the server does."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection

    def receive(self) -> bytes:
        more = self.connection.recv(1 << 16)
        require(bool(more), "the server closed the connection")
        return more

    def send(self, message: bytes) -> bytes:
        """An answer's body is one line of JSON, and its headers cannot end as that does."""
        self.connection.sendall(message)
        answer = b""
        while not answer.endswith(b"}\n"):
            answer += self.receive()
        if not answer.startswith(b"HTTP/1.1 2"):
            raise Failure(f"the server refused {message[:60]!r}: {answer.decode(errors='replace')}")
        return answer

    def ask(self, message: bytes) -> Any:
        return json.loads(self.send(message).partition(b"\r\n\r\n")[2])

    def time(self, message: bytes) -> float:
        start = time.perf_counter()
        self.send(message)
        return time.perf_counter() - start

    def time_until(self, done: Callable[[], bool], messages: Sequence[bytes]) -> list[float]:
        endless = cycle(messages)
        latencies = [self.time(next(endless))]
        while not done():
            latencies.append(self.time(next(endless)))
        return latencies

    def time_for(self, seconds: float, messages: Sequence[bytes]) -> list[float]:
        end = time.perf_counter() + seconds
        return self.time_until(lambda: time.perf_counter() > end, messages)


@dataclass
class Server:
    pid: int
    port: int
    start_seconds: float

    @contextmanager
    def connect(self) -> Iterator[Client]:
        with socket.create_connection((HOST, self.port)) as connection:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            yield Client(connection)

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def _figure(self, file: str, name: str) -> int:
        return int(Path(f"/proc/{self.pid}/{file}").read_text().partition(f"{name}:")[2].split(maxsplit=1)[0])

    def bytes_written(self) -> int:
        """To files. What it sends to sockets is not among them."""
        return self._figure("io", "wchar")

    def anonymous_bytes(self) -> int:
        return self._figure("status", "RssAnon") * 1024

    def settle(self) -> None:
        """Waits until its background work is over."""
        deadline, before = time.monotonic() + TIMEOUT_SECONDS, -1.0
        while (now := self.cpu_seconds()) > before:
            require(time.monotonic() < deadline, f"the server is still busy after {TIMEOUT_SECONDS} seconds")
            before = now
            time.sleep(0.5)


@contextmanager
def listening(*command: object) -> Iterator[Server]:
    start = time.perf_counter()
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
        try:
            line = process.stdout.readline() if process.stdout else b""
            require(line.startswith(b"listening on"), f"{command[0]} did not start")
            yield Server(process.pid, int(line.rpartition(b":")[2]), time.perf_counter() - start)
        finally:
            process.kill()


def serving(database: Database, *options: object) -> AbstractContextManager[Server]:
    """Its timer is set so far off that it freezes only when asked."""
    fixed = ("--data", database.path, "--listen", f"{HOST}:0", "--freeze-seconds", 3600)
    return listening(SHAPEDEX, "serve", *fixed, *options)
