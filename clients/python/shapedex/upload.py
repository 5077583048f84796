"""The body of an import, as a stream. Numbers travel as NumPy's .npy arrays, which need no NumPy to write."""
import array
import math
import os
import re
import struct
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

from .fields import Json, encode, plain
from .texts import Column, columns_of, dated, is_numeric, is_pandas

CHUNK_BYTES = 1 << 20
CSV_ROWS = 10_000

# These choose among the columns of a table, which only the server's reader of tables does.
TABLE_OPTIONS = ("format", "columns", "group", "series", "time", "na")

File = str | os.PathLike[str] | IO[Any]


def chunks_of(file: File) -> Iterator[bytes]:
    if isinstance(file, (str, os.PathLike)):
        with open(file, "rb") as opened:
            yield from chunks_of(opened)
    else:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk.encode() if isinstance(chunk, str) else chunk


def _header(descr: str, shape: tuple[int, ...]) -> bytes:
    text = repr({"descr": descr, "fortran_order": False, "shape": shape}).encode() + b"\n"
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text


def _npy(values: Any) -> Iterator[bytes]:
    if isinstance(values, array.array):
        yield _header("<f8" if sys.byteorder == "little" else ">f8", (len(values),))
    else:
        yield _header(values.dtype.str, values.shape)
    step = max(1, CHUNK_BYTES // max(1, values.itemsize * math.prod(getattr(values, "shape", ())[1:])))
    for start in range(0, len(values), step):
        yield values[start:start + step].tobytes()


def array_of_patterns(patterns: Any) -> bytes | None:
    """A NumPy array with a pattern in each row, as a body. The server would take a single column for one pattern."""
    is_table = hasattr(patterns, "dtype") and patterns.dtype.kind in "iuf" and patterns.ndim == 2
    numbers = _numbers(patterns) if is_table and patterns.shape[1] > 1 else None
    return None if numbers is None else b"".join(_npy(numbers))


def _numbers(values: Any) -> Any:
    """An array for `_npy`, or None for what only JSON can say. Integers stay so, for the server to check."""
    if hasattr(values, "__array__"):
        import numpy
        if is_pandas(values, "Series") and values.dtype.kind in "biuf" and values.hasnans:
            return values.to_numpy(float, na_value=math.nan)
        if numpy.ma.isMaskedArray(values):
            return values.astype(float).filled(math.nan)
        found = numpy.asarray(values)
        if found.dtype.kind != "O":
            return found if found.ndim and found.size else None
    if isinstance(values, (str, bytes, Mapping)):
        return None
    try:
        doubles = array.array("d", (math.nan if value is None else value for value in values))
    except (TypeError, OverflowError):
        return None
    is_exact = all(value == double for value, double in zip(values, doubles) if isinstance(value, int))
    return doubles if doubles and is_exact else None


def _named_arrays(columns: list[Column]) -> Iterator[bytes]:
    """Labels hold for the texts after theirs, so those without any go first."""
    labels = None
    for column in sorted(columns, key=lambda column: column.labels is not None):
        id = column.id.encode() or b"\0"
        yield _header(f"|S{len(id)}", ()) + id
        if column.labels is not labels:
            labels = column.labels
            yield from _npy(labels)
        yield from _npy(column.values)


def _csv(frame: Any) -> Iterator[bytes]:
    has_index = frame.index.inferred_type != "integer" or frame.index.name is not None
    for start in range(0, len(frame), CSV_ROWS):
        yield frame.iloc[start:start + CSV_ROWS].to_csv(header=not start, index=has_index).encode()


def _joined(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Each chunk costs a system call."""
    held = bytearray()
    for chunk in chunks:
        held += chunk
        if len(held) >= CHUNK_BYTES:
            yield bytes(held)
            held.clear()
    yield bytes(held)


def _stem(path: Path) -> str:
    """As `shapedex import` names a file."""
    return re.sub(r"(?<=.)(\.[A-Za-z][A-Za-z0-9]*)+$", "", path.name)


def upload_of(data: Any, options: Json) -> tuple[bytes | Iterator[bytes], Json]:
    """The body, and the parameters that go with it."""
    if isinstance(data, (str, os.PathLike)):
        os.stat(data)
        return chunks_of(data), {"name": _stem(Path(data)), **options}
    if isinstance(data, bytes):
        return data, options
    if hasattr(data, "read") and not hasattr(data, "index"):
        return chunks_of(data), options
    if is_pandas(data, "DataFrame") and (not is_numeric(dated(data)) or any(name in options for name in TABLE_OPTIONS)):
        return _csv(data), {"format": "csv", **options}
    if isinstance(data, Iterator):
        data = list(data)
    if not (isinstance(data, Mapping) or is_pandas(data, "DataFrame") or is_pandas(data, "Series")):
        numbers = _numbers(data)
        return encode(plain(data)) if numbers is None else _joined(_npy(numbers)), options
    columns = columns_of(data, options.get("name"))
    options = {name: value for name, value in options.items() if name != "name"}
    for column in columns:
        column.values = list(column.values) if isinstance(column.values, Iterator) else column.values
    arrays = [Column(column.id, _numbers(column.values), column.labels) for column in columns]
    if all(column.values is not None for column in arrays):
        return _joined(_named_arrays(arrays)), options
    return _joined(encode(column.as_json()) + b"\n" for column in columns), {"format": "jsonl", **options}
