"""A connection to NATS that stalls after so many bytes, which holds a node at a known point of its work."""
import math
import select
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tests.support.cluster import Nats
from tests.support.processes import HOST, TIMEOUT_SECONDS


class Relay:
    def __init__(self, listener: socket.socket, server: Nats, allowance: float) -> None:
        self.listener, self.server = listener, server
        self.url = f"nats://{HOST}:{listener.getsockname()[1]}"
        self.allowance = allowance  # for both directions and all connections together
        self.stalled, self.released = threading.Event(), threading.Event()

    def stall(self) -> None:
        self.released.clear()
        self.allowance = 0

    def release(self) -> None:
        self.allowance = math.inf
        self.released.set()

    def carry(self, near: socket.socket) -> None:
        with suppress(OSError), near, socket.create_connection((HOST, self.server.port)) as far:
            while True:
                for source in select.select([near, far], [], [])[0]:
                    if not (data := source.recv(1 << 16)):
                        return
                    self.allowance -= len(data)
                    if self.allowance < 0:
                        self.stalled.set()
                        if not self.released.wait(TIMEOUT_SECONDS):
                            return
                    (far if source is near else near).sendall(data)

    def accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self.carry, args=[self.listener.accept()[0]], daemon=True).start()


@contextmanager
def relaying(server: Nats, allowance: int) -> Iterator[Relay]:
    with socket.create_server((HOST, 0)) as listener:
        relay = Relay(listener, server, allowance)
        threading.Thread(target=relay.accept, daemon=True).start()
        try:
            yield relay
        finally:
            listener.shutdown(socket.SHUT_RDWR)
