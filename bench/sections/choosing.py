"""What dates cost to store, and what a narrow choice of texts costs a query."""
from datetime import datetime, timedelta

from bench import data
from bench.commands import ROUNDS, SCRATCH, require
from bench.database import Database
from bench.figures import Figure, Report, against
from bench.server import request, serving

ROWS, TEXTS, LENGTH = 100_000, 200_000, 20


def dates(label: str, days: list[datetime], columns: int, at_most: float | None) -> Figure:
    database, path = Database(), SCRATCH / "table.csv"
    header = "time," + ",".join(f"column{column}" for column in range(columns))
    path.write_text("\n".join([header, *(f"{day}" + f",{row % 7}" * columns for row, day in enumerate(days)), ""]))
    database.import_anew(path)
    stats = database.stats()
    size = stats["bytes"]["labels"] / stats["symbols"]
    return Figure(f"dates, {label}: size a value", size, "bytes", at_most=at_most)


def narrow_choice() -> Figure:
    database = Database()
    database.load(data.series("walk", LENGTH, TEXTS), circular=False)
    with serving(database) as server, server.connect() as client:
        text = client.ask(request("GET", "/texts?limit=1"))["texts"][0]["id"]
        one, each = (request("POST", "/count", b'{"pattern":[1,2],%b}' % field)
                     for field in (b'"in_text":"%b"' % text.encode(), b'"by_text":true'))
        require(client.ask(one)["count"] == client.ask(each)["texts"][text], "in_text and by_text differ")
        ours, theirs = (min(client.time(query) for _ in range(ROUNDS)) for query in (one, each))
    return Figure(f"count in one of {TEXTS:,} texts: speed against counting in each", theirs / ours, "×",
                  against(ours, theirs))


def measure() -> Report:
    start = datetime(1800, 1, 1)
    minutes = [start + timedelta(minutes=row) for row in range(ROWS)]
    weekdays = [day for row in range(ROWS) if (day := start + timedelta(days=row)).weekday() < 5]
    yield dates("every minute, one column", minutes, 1, at_most=0.1)
    yield dates("weekdays, one column", weekdays, 1, at_most=None)
    yield dates("weekdays, seven columns", weekdays, 7, at_most=None)
    yield narrow_choice()
