"""The routes of one collection. Keywords go to the server as its fields, so docs/api.md describes them."""
import os
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any

from .errors import Conflict, DataWarning, Error, NotFound
from .events import Events
from .fields import Json, Values, checked_name, encode, fields_of, place_of
from .results import Hits, Text, record_of
from .texts import columns_of
from .transport import Transport, json_of
from .upload import File, array_of_patterns, chunks_of, upload_of

PAGE_SIZE = 1000


def _only_if_new(replace: bool) -> dict[str, str]:
    return {} if replace else {"If-None-Match": "*"}


class Collection:
    def __init__(self, transport: Transport, name: str, database: object) -> None:
        self.name = checked_name(name)
        self._transport, self._path = transport, f"/v1/collections/{name}"
        self._database = database  # keeps a private server running

    def __repr__(self) -> str:
        return f"<shapedex.Collection {self.name} at {self._transport.url}>"

    # The collection as a whole

    def create(self, **settings: Any) -> "Collection":
        """It may exist already, with the same settings."""
        self._transport.call("PUT", self._path, fields_of(settings), repeatable=True)
        return self

    def info(self, **fields: Any) -> Json:
        """Its settings and sizes."""
        return self._transport.get(self._path, fields)

    def drop(self) -> None:
        """Deletes the collection with all its texts."""
        self._transport.send("DELETE", self._path)

    def freeze(self, **fields: Any) -> Json:
        return self._transport.call("POST", f"{self._path}/freeze", fields_of(fields), repeatable=True)

    def backup(self, file: File, **fields: Any) -> None:
        """Writes a snapshot to a binary file, or to a path, which is replaced only by a whole one."""
        if not isinstance(file, (str, os.PathLike)):
            return self._download(file, fields)
        unfinished = Path(f"{os.fspath(file)}.{secrets.token_hex(4)}.partial")
        try:
            with unfinished.open("xb") as opened:
                self._download(opened, fields)
                opened.flush()
                os.fsync(opened.fileno())
            os.replace(unfinished, file)
        finally:
            unfinished.unlink(missing_ok=True)

    def _download(self, file: IO[bytes], fields: Json) -> None:
        with self._transport.stream("GET", f"{self._path}/snapshot", fields) as response:
            file.writelines(response.iter_bytes())

    def restore(self, file: File) -> Json:
        """Makes this collection, which must not exist, from a snapshot."""
        return json_of(self._transport.send("PUT", f"{self._path}/snapshot", None, chunks_of(file)))

    # Writing texts

    def add(self, data: Any, **options: Any) -> Json:
        """Imports all of `data` or none, and creates the collection if need be.

        `data` is a DataFrame, a Series, an array, a list, a dict from ids to values, a path, an open file or a file's
        bytes. The options are those of an import, such as name="ACME", on_conflict="replace" or match="order".
        """
        body, parameters = upload_of(data, fields_of(options))
        answer = json_of(self._transport.send("POST", f"{self._path}/texts", parameters, body))
        for warning in answer.get("warnings", ()):
            warnings.warn(warning, DataWarning, stacklevel=2)
        return answer

    def put(self, id: str, values: Values, *, replace: bool = True, **fields: Any) -> Json:
        """Stores one text, with any `meta`, `labels` and `circular`. A Series brings its labels."""
        segment, parameters = place_of(id)
        text = {**columns_of(values, id)[0].as_json(), **fields_of(fields), "id": id}
        return json_of(self._transport.send("PUT", f"{self._path}/texts/{segment}", parameters, encode(text),
                                            repeatable=replace, headers=_only_if_new(replace)))

    def append(self, data: Any, *, name: str | None = None, at: int | Mapping[str, int] | None = None,
               labels: Iterable[Any] | None = None) -> dict[str, int]:
        """Adds values to the ends of texts, and returns their new lengths. `data` and `name` give ids as for `add`.

        `at` is the length that the texts must have, or a dict of it by id, such as the last append returned. Only with
        `at` is an append repeated after a failure. For much data, use add(data, on_conflict="append").
        """
        texts = [{**column.as_json(), **fields_of({"at": at[column.id] if isinstance(at, Mapping) else at,
                                                   "labels": labels})} for column in columns_of(data, name)]
        failures: list[Error] = []
        try:
            response = self._transport.send("POST", f"{self._path}/append", None, encode({"texts": texts}),
                                            repeatable=all("at" in text for text in texts), failures=failures)
        except Conflict:
            # The obstacle may be this very append, from an attempt whose answer was lost.
            if all(failure.code == "unreachable" for failure in failures) or not all(map(self._holds, texts)):
                raise
            return {text["id"]: text["at"] + len(text["values"]) for text in texts}
        return dict(json_of(response)["lengths"])

    def _holds(self, text: Json) -> bool:
        try:
            stored = self.get(text["id"], start=text["at"], length=len(text["values"]))
        except (NotFound, ValueError):
            return False
        return bool(stored.values == text["values"] and stored.labels == text.get("labels"))

    def delete(self, id: str) -> None:
        """Removes one text."""
        segment, parameters = place_of(id)
        self._transport.send("DELETE", f"{self._path}/texts/{segment}", parameters)

    def remove(self, pattern: Values, **fields: Any) -> str:
        """Removes one text that fits the pattern, and returns its id."""
        body = fields_of({"pattern": pattern, **fields})
        return str(self._transport.call("POST", f"{self._path}/remove", body, repeatable=False)["removed"])

    # Reading texts

    def texts(self, *, page_size: int = PAGE_SIZE, **fields: Any) -> Iterator[Json]:
        """The `id`, `length` and `circular` of every text."""
        fields = {"limit": page_size, **fields}
        while True:
            page = self._transport.get(f"{self._path}/texts", fields)
            yield from page["texts"]
            if not page["next"]:
                return
            fields["cursor"] = page["next"]

    def get(self, id: str, *, labels: bool = True, **fields: Any) -> Text:
        """A text, or the stretch that `start` and `length` pick."""
        segment, parameters = place_of(id)
        text = self._transport.get(f"{self._path}/texts/{segment}", {**fields, **parameters, "labels": labels})
        return record_of(Text, {**text, "start": fields.get("start") or 0})

    def outline(self, id: str, **fields: Any) -> Json:
        """The `min` and `max` of each of `width` buckets, to plot a long text."""
        segment, parameters = place_of(id)
        return self._transport.get(f"{self._path}/outline/{segment}", {**fields, **parameters})

    # Queries. Where `pattern` may be left out, like={"text": id, "start": -30} names a stored stretch instead.

    def query(self, route: str, **fields: Any) -> Json:
        """One answer of a query as it came, such as that of "count" with `min_count`, which also has a `length`."""
        route = checked_name(route)
        if route in ("texts", "append", "remove"):
            raise ValueError(f"{route} is a write, and has a method of its own")
        return self._ask(route, fields_of(fields))

    def _ask(self, route: str, fields: Json) -> Json:
        return self._transport.call("POST", f"{self._path}/{route}", fields, repeatable=True)

    def _paged(self, route: str, limit: int | None, page_size: int, fields: Json) -> Hits:
        fields = fields_of({**fields, "limit": page_size if limit is None else min(limit, page_size)})
        with_values = partial(self._paged, "extract", limit, page_size, fields) if route == "locate" else None
        return Hits(partial(self._ask, route), fields, limit, with_values)

    def count(self, pattern: Values | None = None, **fields: Any) -> int:
        return int(self.query("count", pattern=pattern, **fields)["count"])

    def count_each(self, patterns: Iterable[Values], **fields: Any) -> list[int]:
        """Without other fields, the rows of a NumPy array travel as they are, which is much quicker than JSON."""
        if not fields and (body := array_of_patterns(patterns)):
            return list(json_of(self._transport.send("POST", f"{self._path}/count", None, body,
                                                     repeatable=True))["counts"])
        return list(self.query("count", patterns=patterns, **fields)["counts"])

    def count_by_text(self, pattern: Values | None = None, **fields: Any) -> dict[str, int]:
        return dict(self.query("count", pattern=pattern, by_text=True, **fields)["texts"])

    def locate(self, pattern: Values | None = None, *, limit: int | None = None, page_size: int = PAGE_SIZE,
               **fields: Any) -> Hits:
        """The places of all hits, or of the first `limit`."""
        return self._paged("locate", limit, page_size, {"pattern": pattern, **fields})

    def extract(self, pattern: Values | None = None, *, limit: int | None = None, page_size: int = PAGE_SIZE,
                **fields: Any) -> Hits:
        """As `locate`, with the hits' values and any `context`."""
        return self._paged("extract", limit, page_size, {"pattern": pattern, **fields})

    def nearest(self, pattern: Values | None = None, **fields: Any) -> Hits:
        """The `k` windows that look most like the pattern, closest first."""
        fields = fields_of({"pattern": pattern, **fields})
        ask = partial(self._ask, "nearest")
        return Hits(ask, fields, with_values=partial(Hits, ask, {"context": 0, **fields}))

    def mems(self, query: Values, *, limit: int | None = None, page_size: int = PAGE_SIZE, **fields: Any) -> Hits:
        """The maximal exact matches of the query."""
        return self._paged("mems", limit, page_size, {"query": query, **fields})

    def scan(self, query: Values, *, limit: int | None = None, page_size: int = PAGE_SIZE, **fields: Any) -> Hits:
        """The windows of the query that equal a whole text."""
        return self._paged("scan", limit, page_size, {"query": query, **fields})

    # Watches

    def _watch_path(self, name: str) -> str:
        return f"{self._path}/watches/{checked_name(name)}"

    def watch(self, name: str, pattern: Values | None = None, *, replace: bool = True, **fields: Any) -> Json:
        """Sets a standing query. Each later write that completes a hit makes an event."""
        body = encode(fields_of({"pattern": pattern, **fields}))
        return json_of(self._transport.send("PUT", self._watch_path(name), None, body, headers=_only_if_new(replace)))

    def get_watch(self, name: str, **fields: Any) -> Json:
        return self._transport.get(self._watch_path(name), fields)

    def watches(self, **fields: Any) -> list[Json]:
        return list(self._transport.get(f"{self._path}/watches", fields)["watches"])

    def unwatch(self, name: str) -> None:
        self._transport.send("DELETE", self._watch_path(name))

    def events(self, *, after: str | None = None, wait: float | None = None, page_size: int = PAGE_SIZE,
               **fields: Any) -> Events:
        """The events from the oldest on, or those `after` an event's id or "now", of all watches or of one `watch`.

        It waits for more without end, or ends once none has come for `wait` seconds.
        """
        fields = {"after": after, "limit": page_size, **fields}
        return Events(self._transport, f"{self._path}/events", fields, wait, self._database)
