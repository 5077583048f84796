"""The exceptions. Their class gives the kind of a failure, and their `code` its cause."""


class Error(Exception):
    """`code` and `message` are the server's. `status` is that of its answer, or None without an answer."""

    def __init__(self, code: str, message: str, status: int | None = None) -> None:
        super().__init__(code, message, status)
        self.code, self.message, self.status = code, message, status

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


class BadRequest(Error, ValueError):
    """A field, pattern or file is wrong, or too large."""


class NotAllowed(Error):
    """The key is missing or wrong, or does not allow this."""


class NotFound(Error, LookupError):
    """There is no such collection, text or watch."""


class Conflict(Error):
    """The name is taken, `at` is not the text's length, or the collection's settings do not allow this."""


class Expired(Error):
    """A cursor is too old, or events were dropped before they were read."""


class Unavailable(Error):
    """The server is busy or stopping."""


class Timeout(Error):
    """The server gave a query up, or did not answer in time."""


class ConnectionFailed(Error):
    """There was no connection (`unreachable`), or it broke (`connection_lost`), and a write may have happened."""


class StartFailed(Error):
    """`shapedex.open` could not run a server."""


class DataWarning(UserWarning):
    """An import succeeded, but perhaps not as it was meant."""


_BY_STATUS = {400: BadRequest, 401: NotAllowed, 403: NotAllowed, 404: NotFound, 409: Conflict, 410: Expired,
              412: Conflict, 413: BadRequest, 502: Unavailable, 503: Unavailable, 504: Timeout}


def error_of(code: str, message: str, status: int) -> Error:
    return (Timeout if code == "timeout" else _BY_STATUS.get(status, Error))(code, message, status)
