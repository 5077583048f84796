"""Finds the texts, with their ids and labels, in frames, series, arrays and dicts."""
import datetime
import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from .errors import DataWarning
from .fields import Json, plain


def is_pandas(data: object, kind: str) -> bool:
    """Nothing is of a library that was never imported."""
    return isinstance(data, getattr(sys.modules.get("pandas"), kind, ()))


@dataclass
class Column:
    id: str
    values: Any
    labels: Any = None  # a NumPy array of dates, or of UTF-8; the columns of a frame share one

    def as_json(self) -> Json:
        if isinstance(self.values, Mapping):
            return {"id": self.id, **plain(self.values)}
        values = plain(self.values)
        text = {"id": self.id, "values": values if isinstance(values, (str, list)) else [values]}
        return text if self.labels is None else {**text, "labels": plain(self.labels)}


def _dates_of(index: Any) -> Any:
    """In UTC, and in the largest unit that loses nothing, since the unit decides how they are spelled."""
    import pandas
    index = index.to_timestamp() if is_pandas(index, "PeriodIndex") else pandas.to_datetime(index, utc=True)
    if index.hasnans:
        raise ValueError("the index has a missing date; drop its row, as with data[data.index.notna()]")
    if not index.is_monotonic_increasing:
        warnings.warn("the dates do not ascend, and the values are stored in the order given; sort_index() sorts them",
                      DataWarning, stacklevel=2)
    dates = index.values.astype("datetime64[us]")
    ticks = dates.view("int64")
    for unit, size in (("D", 86_400_000_000), ("s", 1_000_000), ("ms", 1_000)):
        if not (ticks[:100] % size).any() and not (ticks % size).any():
            return (ticks // size).view(f"datetime64[{unit}]")
    return dates


def labels_of(index: Any) -> Any:
    """Dates and strings are labels. Row numbers are not."""
    import numpy
    if index.inferred_type in ("datetime64", "datetime", "date", "period"):
        return _dates_of(index)
    if index.inferred_type == "string":
        return numpy.array([label.encode() for label in index], dtype="S")
    return None


def _name_of(label: object) -> str:
    return "/".join(map(str, label)) if isinstance(label, tuple) else str(label)


def dated(frame: Any) -> Any:
    """A frame's only column of dates stands in for an index of row numbers."""
    dates = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    return frame.set_index(dates[0]) if len(dates) == 1 and frame.index.inferred_type == "integer" else frame


def is_numeric(frame: Any) -> bool:
    return frame.index.nlevels == 1 and all(dtype.kind in "biuf" for dtype in frame.dtypes)


def columns_of(data: Any, name: str | None) -> list[Column]:
    """`name` is the id of a lone text, and the start of the ids of several."""
    if is_pandas(data, "Series") and isinstance(data.name, datetime.date):
        data = data.to_frame().T.infer_objects()  # a row, such as frame.iloc[-1]
    prefix = f"{name}/" if name else ""
    if is_pandas(data, "DataFrame"):
        frame = dated(data)
        if not is_numeric(frame):
            raise TypeError("the frame must have a column of numbers for each text; pivot it, or drop other columns")
        labels = labels_of(frame.index)
        return [Column(prefix + _name_of(label), values, labels) for label, values in frame.items()]
    if isinstance(data, Mapping):
        return [Column(prefix + _name_of(label), values, _own_labels(values)) for label, values in data.items()]
    if not name and is_pandas(data, "Series") and data.name is not None:
        name = _name_of(data.name)
    return [Column(name or "text", data, _own_labels(data))]


def _own_labels(values: Iterable[Any]) -> Any:
    return labels_of(getattr(values, "index")) if is_pandas(values, "Series") else None
