"""Sends requests, turns failures into exceptions, and repeats what is safe to repeat."""
import random
import ssl
import time
import weakref
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx

from .errors import ConnectionFailed, Error, Timeout, Unavailable, error_of
from .fields import Json, encode, parameters_of

CONNECT_SECONDS = 10
FIRST_PAUSE_SECONDS = 0.1
MAX_PAUSE_SECONDS = 5


def is_transient(error: Error) -> bool:
    """A query that took too long would only do so again."""
    return isinstance(error, (ConnectionFailed, Unavailable))


def pauses() -> Iterator[float]:
    """They grow, and differ between clients, so that not all come back at once."""
    seconds = FIRST_PAUSE_SECONDS
    while True:
        yield random.SystemRandom().uniform(seconds / 2, seconds)
        seconds = min(2 * seconds, MAX_PAUSE_SECONDS)


def _refusal(response: httpx.Response) -> Error:
    try:
        error = response.json()["error"]
        return error_of(error["code"], error["message"], response.status_code)
    except (ValueError, LookupError, TypeError):
        message = f"{response.url} answered {response.status_code}, and not as shapedex does: {response.text[:200]}"
        return error_of("bad_answer", message, response.status_code)


def json_of(response: httpx.Response) -> Json:
    try:
        answer: Json = response.json()
    except ValueError:
        raise Error("bad_answer", f"{response.url} did not answer in JSON; is that a shapedex server?",
                    response.status_code) from None
    return answer


class Transport:
    def __init__(self, url: str, key: str | None, timeout: float | None, retries: int, ca: str | None) -> None:
        address = httpx.URL(url)
        if address.scheme not in ("http", "https") or not address.host:
            raise ValueError(f"the URL {url!r} must look like http://HOST:PORT")
        self.url, self.timeout, self.retries = url.rstrip("/"), timeout, retries
        self.last_write: str | None = None
        # Loading the system's certificates is slow, and plain HTTP needs none. An empty context trusts nobody.
        is_plain = address.scheme == "http"
        trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if is_plain else ssl.create_default_context(cafile=ca)
        self.client = httpx.Client(headers={"Authorization": f"Bearer {key}"} if key else None, verify=trust,
                                   limits=httpx.Limits(max_connections=None),
                                   trust_env=address.host not in ("127.0.0.1", "localhost", "::1"))
        weakref.finalize(self, self.client.close)

    @contextmanager
    def stream(self, method: str, path: str, parameters: Mapping[str, Any] | None = None,
               body: bytes | Iterable[bytes] | None = None, headers: dict[str, str] | None = None,
               wait: float = 0) -> Iterator[httpx.Response]:
        """One attempt. `wait` is how long the server was asked to hold its answer."""
        timeout = httpx.Timeout(None if self.timeout is None else self.timeout + wait, connect=CONNECT_SECONDS)
        try:
            with self.client.stream(method, self.url + path, params=parameters_of(parameters or {}), content=body,
                                    headers=headers, timeout=timeout) as response:
                if not response.is_success:
                    response.read()
                    raise _refusal(response)
                self.last_write = response.headers.get("Shapedex-Write", self.last_write)
                yield response
        except (httpx.ConnectError, httpx.ConnectTimeout) as cause:
            raise ConnectionFailed("unreachable", f"cannot connect to {self.url} ({cause}); start `shapedex serve` "
                                   "there, or use shapedex.open(DIRECTORY)") from None
        except httpx.TimeoutException:
            raise Timeout("timeout", f"{self.url} was silent for {self.timeout} seconds; pass a longer `timeout` to "
                          "connect") from None
        except httpx.TransportError as cause:
            raise ConnectionFailed("connection_lost", f"the connection to {self.url} broke ({cause}); if this was a "
                                   "write, look whether it happened before you repeat it") from None

    def send(self, method: str, path: str, parameters: Mapping[str, Any] | None = None,
             body: bytes | Iterable[bytes] | None = None, *, repeatable: bool | None = None,
             headers: dict[str, str] | None = None, failures: list[Error] | None = None) -> httpx.Response:
        """By default only a GET is repeatable. Any request is tried again if it never left.

        `failures` collects the errors after which it was tried again.
        """
        repeatable = method == "GET" if repeatable is None else repeatable
        left, waits = self.retries, pauses()
        while True:
            try:
                with self.stream(method, path, parameters, body, headers) as response:
                    response.read()
                    return response
            except Error as error:
                if left <= 0 or not (error.code == "unreachable" or repeatable and is_transient(error)):
                    raise
                if failures is not None:
                    failures.append(error)
            left -= 1
            time.sleep(next(waits))

    def get(self, path: str, parameters: Mapping[str, Any] | None = None) -> Json:
        return json_of(self.send("GET", path, parameters))

    def call(self, method: str, path: str, body: Json | None = None, *, repeatable: bool) -> Json:
        return json_of(self.send(method, path, None, None if body is None else encode(body), repeatable=repeatable))
