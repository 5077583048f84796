"""Many series that get a value each minute: the requests that append their rows, and the same rows as one table."""
import json
import random
from array import array
from collections.abc import Iterable
from datetime import datetime, timedelta

from bench import data
from bench.server import request

SEED = 1


def date_of(row: int) -> bytes:
    return (datetime(2024, 1, 1) + timedelta(minutes=row)).isoformat().encode() + b"Z"


class Feed:
    def __init__(self, series: int, length: int) -> None:
        self.series, self.length, self.values = series, length, array("i")
        with data.series("walk", length, series).path.open("rb") as file:
            for line in file:
                self.values.extend(map(int, line.split()))
        texts = (b'{"id":"s%d","values":[%%d],"labels":["DATE"]}' % number for number in range(series))
        self.template = b'{"texts":[%b]}' % b",".join(texts)

    def row(self, row: int) -> tuple[int, ...]:
        return tuple(self.values[row::self.length])

    def appends(self, rows: Iterable[int]) -> list[bytes]:
        return [request("POST", "/append", self.template.replace(b"DATE", date_of(row)) % self.row(row))
                for row in rows]

    def table(self, rows: int) -> bytes:
        header = b"time" + b"".join(b",s%d" % number for number in range(self.series))
        cells = b",%d" * self.series
        return b"\n".join([header, *(date_of(row) + cells % self.row(row) for row in range(rows)), b""])

    def windows(self, length: int, count: int, rows: range) -> list[bytes]:
        """From seeded places within these rows, as JSON."""
        chance = random.Random(SEED)
        starts = (chance.randrange(self.series) * self.length + chance.choice(rows[:-length]) for _ in range(count))
        return [json.dumps(self.values[start:start + length].tolist()).encode() for start in starts]
