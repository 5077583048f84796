"""Follows a collection's events by long polling."""
import math
import time
from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .errors import Error
from .fields import Json
from .results import Hit, frame_of, record_of
from .transport import Transport, is_transient, json_of, pauses

if TYPE_CHECKING:
    import pandas

POLL_SECONDS = 30


@dataclass(frozen=True, repr=False, kw_only=True)
class Event(Hit):
    id: str
    watch: str


class Events:
    """An iterator that gives each event once, and goes on after a lost connection or a restart of the server.

    Pass `last` as `after` to go on from here in another program.
    """

    def __init__(self, transport: Transport, path: str, fields: Json, wait: float | None, database: object) -> None:
        self._database = database  # keeps a private server running
        self._transport, self._path, self._fields = transport, path, fields
        self._wait = math.inf if wait is None else wait
        self._held: deque[Event] = deque()
        self.last: str | None = fields.get("after")
        # Asking at once fixes what "now" means, and shows a wrong request where it was made.
        self._keep(transport.get(path, fields))

    def _keep(self, page: Json) -> None:
        self._held.extend(record_of(Event, event) for event in page["events"])
        self._after: str = page["last"]
        if not self._held:
            self.last = self._after

    def _poll(self, seconds: float) -> None:
        fields = {**self._fields, "after": self._after, "wait": round(seconds, 3) or None}
        with self._transport.stream("GET", self._path, fields, wait=seconds) as response:
            response.read()
        self._keep(json_of(response))

    def __iter__(self) -> "Events":
        return self

    def __next__(self) -> Event:
        deadline, waits = time.monotonic() + self._wait, pauses()
        while not self._held:
            try:
                self._poll(max(0, min(deadline - time.monotonic(), POLL_SECONDS)))
            except Error as error:
                if not is_transient(error) or time.monotonic() >= deadline:
                    raise
                time.sleep(max(0, min(next(waits), deadline - time.monotonic())))
                continue
            if not self._held and time.monotonic() >= deadline:
                raise StopIteration
        event = self._held.popleft()
        self.last = event.id if self._held else self._after
        return event

    def to_pandas(self) -> "pandas.DataFrame":
        """The events that are left."""
        if self._wait == math.inf:
            raise ValueError("these events never end; ask for events(wait=0)")
        return frame_of(self)
