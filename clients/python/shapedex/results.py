"""Hits and texts, and their forms in pandas."""
import dataclasses
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar, overload

from . import plot
from .fields import Json

if TYPE_CHECKING:
    import matplotlib.axes
    import pandas

Record = TypeVar("Record")

SHOWN = 10


def record_of(kind: type[Record], members: Json) -> Record:
    """Leaves out the members that a later server has added."""
    known = getattr(kind, "__dataclass_fields__")
    named = {"from_" if name == "from" else name: value for name, value in members.items()}
    return kind(**{name: value for name, value in named.items() if name in known})


def _dates_or_labels(labels: list[Any]) -> Any:
    """Labels in ISO 8601 become dates. If any has a zone, all are in UTC."""
    import numpy
    import pandas
    local = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
    without_zone, with_zone = re.compile(local), re.compile(local + r"(?:Z|[+-]\d\d:\d\d)?")
    given = [label for label in labels if label is not None]
    try:
        if all(map(without_zone.fullmatch, given)):
            return pandas.DatetimeIndex(numpy.array(labels, dtype="datetime64[us]"))
        if all(map(with_zone.fullmatch, given)):
            return pandas.to_datetime([pandas.Timestamp(label) for label in labels], utc=True)
    except ValueError:
        pass  # a day that does not exist, or that pandas cannot hold
    return labels


@dataclass(frozen=True, repr=False, kw_only=True)
class Hit:
    """A member that the query does not give is None. `from_` and `to` are the labels of the first and last value."""
    text: str
    start: int
    distance: float | None = None
    from_: str | None = None
    to: str | None = None
    strand: str | None = None
    mismatches: int | None = None
    left_out: list[int] | None = None
    length: int | None = None
    rotation: int | None = None
    count: int | None = None
    text_start: int | None = None
    values: list[float | None] | str | None = None
    before: list[float | None] | str | None = None
    after: list[float | None] | str | None = None

    def __repr__(self) -> str:
        members = (f"{name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"{type(self).__name__}({', '.join(members)})"


def frame_of(hits: Iterable[Hit]) -> "pandas.DataFrame":
    import pandas
    rows, columns = list(hits), {}
    for field in dataclasses.fields(rows[0] if rows else Hit):
        cells = [getattr(row, field.name) for row in rows]
        if field.name in ("text", "start") or any(cell is not None for cell in cells):
            columns[field.name.removesuffix("_")] = _dates_or_labels(cells) if field.name in ("from_", "to") else cells
    return pandas.DataFrame(columns)


class Hits:
    """The hits of a query. It fetches further pages as they are read, and keeps them.

    `answer` is the first page as the server sent it, with such members as `count`.
    """

    def __init__(self, ask: Callable[[Json], Json], fields: Json, limit: int | None = None,
                 with_values: Callable[[], "Hits"] | None = None) -> None:
        self._ask, self._fields, self._limit, self._with_values = ask, fields, limit, with_values
        self._hits: list[Hit] = []
        self.answer = ask(fields)
        self._keep(self.answer)

    def _keep(self, page: Json) -> None:
        self._hits += [record_of(Hit, hit) for hit in page["mems" if "mems" in page else "hits"]]
        self._cursor: str | None = page.get("next")
        if self._limit is not None and len(self._hits) >= self._limit:
            del self._hits[self._limit:]
            self._cursor = None

    def _has(self, index: float) -> bool:
        while index >= len(self._hits) and self._cursor:
            self._keep(self._ask({**self._fields, "cursor": self._cursor}))
        return index < len(self._hits)

    def __iter__(self) -> Iterator[Hit]:
        index = 0
        while self._has(index):
            yield self._hits[index]
            index += 1

    def __bool__(self) -> bool:
        return self._has(0)

    def __len__(self) -> int:
        if self._cursor and "count" in self.answer:
            return int(min(self.answer["count"], self._limit or math.inf))
        self._has(math.inf)
        return len(self._hits)

    @overload
    def __getitem__(self, index: int) -> Hit: ...

    @overload
    def __getitem__(self, index: slice) -> list[Hit]: ...

    def __getitem__(self, index: int | slice) -> Hit | list[Hit]:
        needed = range(len(self))[index]
        self._has(needed if isinstance(needed, int) else max(needed, default=0))
        return self._hits[needed] if isinstance(needed, int) else [self._hits[each] for each in needed]

    def __repr__(self) -> str:
        shown = [f"  {dataclasses.replace(hit, values=None, before=None, after=None)}" for hit in self._hits[:SHOWN]]
        more = ["  ..."] if self._cursor or len(self._hits) > SHOWN else []
        return "\n".join(["Hits:" if shown else "Hits: none", *shown, *more])

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each hit, and a column for each member that any has."""
        return frame_of(self)

    def plot(self, ax: "matplotlib.axes.Axes | None" = None, *, limit: int = SHOWN,
             normalize: bool | None = None) -> "matplotlib.axes.Axes":
        """Lays the first hits and their context over the pattern, scaled alike unless the query was not.

        The hits of `mems` and `scan` are drawn as stretches of the query.
        """
        if "query" in self._fields:
            return plot.stretches(ax, list(islice(self, limit)))
        hits = self._with_values() if self._with_values and self and self[0].values is None else self
        normalize = self._fields.get("normalize", True) if normalize is None else normalize
        return plot.overlay(ax, list(islice(hits, limit)), self._fields.get("pattern"), bool(normalize))


@dataclass(frozen=True)
class Text:
    """`length` is that of the whole text. `values` and `labels` are those of the stretch from `start` on."""
    id: str
    length: int
    circular: bool
    exact: bool
    values: list[float | None] | str = dataclasses.field(repr=False)
    labels: list[str] | None = dataclasses.field(default=None, repr=False)
    meta: Any = None
    start: int = 0

    def to_pandas(self) -> "pandas.Series":
        """Its index is the labels, or else the positions."""
        import pandas
        positions = range(self.start, self.start + len(self.values))
        return pandas.Series(list(self.values), _dates_or_labels(self.labels) if self.labels else positions,
                             dtype=object if isinstance(self.values, str) else float, name=self.id)
