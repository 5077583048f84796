"""A server, and the two ways to get one."""
import os
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .collection import Collection
from .errors import NotFound, Unavailable
from .fields import Json
from .private import PrivateServer
from .transport import Transport

RETRIES = 4


class Database:
    """The collections of one server or cluster, by name. Threads may share it."""

    def __init__(self, transport: Transport, server: PrivateServer | None = None) -> None:
        self._transport, self._server = transport, server

    @property
    def url(self) -> str:
        return self._transport.url

    @property
    def last_write(self) -> str | None:
        """The token of the latest write, for the `after` of a read with consistency="local"."""
        return self._transport.last_write

    def __getitem__(self, name: str) -> Collection:
        """The collection need not exist yet, since `add` creates it."""
        return Collection(self._transport, name, self)

    def __delitem__(self, name: str) -> None:
        self[name].drop()

    def __contains__(self, name: str) -> bool:
        try:
            return bool(self[name].info())
        except NotFound:
            return False

    def __iter__(self) -> Iterator[str]:
        return (collection["name"] for collection in self.collections())

    def collections(self, **fields: Any) -> list[Json]:
        """The description of each."""
        return list(self._transport.get("/v1/collections", fields)["collections"])

    def create(self, name: str, **settings: Any) -> Collection:
        """It may exist already, with the same settings."""
        return self[name].create(**settings)

    def cluster(self) -> Json:
        return self._transport.get("/v1/cluster")

    def health(self) -> Json:
        return self._transport.get("/healthz")

    def is_ready(self) -> bool:
        try:
            with self._transport.stream("GET", "/readyz"):
                return True
        except Unavailable:
            return False

    def metrics(self) -> str:
        """In the text format of Prometheus."""
        return self._transport.send("GET", "/metrics").text

    def openapi(self) -> Json:
        return self._transport.get("/openapi.json")

    def close(self) -> None:
        """Also stops a private server, and waits until its directory is free."""
        self._transport.client.close()
        if self._server:
            self._server.stop()

    def __enter__(self) -> "Database":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<shapedex.Database at {self.url}>"


def connect(url: str | None = None, key: str | None = None, *, timeout: float | None = None, retries: int = RETRIES,
            ca: str | None = None) -> Database:
    """`url` and `key` default to $SHAPEDEX_URL and $SHAPEDEX_API_KEY.

    `timeout` is how many seconds the server may be silent. By default the server's own limits apply. `retries` is how
    often a safe request is repeated. `ca` is a PEM file that vouches for the server, in place of the system's.
    """
    url = url or os.environ.get("SHAPEDEX_URL") or "http://127.0.0.1:7171"
    return Database(Transport(url, key or os.environ.get("SHAPEDEX_API_KEY"), timeout, retries, ca))


_opened: "weakref.WeakValueDictionary[str, Database]" = weakref.WeakValueDictionary()


def open(directory: str | os.PathLike[str], *, program: str = "shapedex", **options: Any) -> Database:
    """Runs a private server on a data directory, with such options of `shapedex serve` as read_only=True.

    The server stops on `close`, when nothing uses it any more, or when this process ends in any way. While it runs, the
    same call gives the same Database, so a notebook's cell can be run again.
    """
    path = Path(directory).resolve()
    call = repr((path, program, sorted(options.items())))
    database = _opened.get(call)
    if database is None or not (database._server and database._server.is_running()):
        server = PrivateServer(path, program, options)
        database = _opened[call] = Database(Transport(server.url, server.key, None, RETRIES, None), server)
    return database
