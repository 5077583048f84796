"""The space that each storage takes."""
from typing import Any

from bench import data
from bench.database import Database
from bench.figures import Figure, Report, rounded


def values(text: data.Data, stats: Any, at_most: float) -> Figure:
    return Figure(f"values, {text.label}: size a value", stats["bytes"]["values"] / stats["symbols"], "bytes",
                  at_most=at_most)


def measure() -> Report:
    database, value_targets = Database(), {data.walk(): 1.2, data.ecg(): 0.9}
    for text in (data.e_coli(), data.walk(), data.ecg()):
        for storage in ("full", "positions", "minimal"):
            database.load(text, storage)
            stats, on_disk = database.stats(), database.bytes_on_disk()
            parts = (f"{part} {rounded(size / stats['symbols'])}" for part, size in stats["bytes"].items() if size)
            yield Figure(f"data directory, {text.label}, storage {storage}: size a symbol", on_disk / stats["symbols"],
                         "bytes", ", ".join(parts))
            if storage == "full":
                yield Figure(f"positions, {text.label}: size a symbol", stats["bytes"]["positions"] / stats["symbols"],
                             "bytes", at_most=0.55)
            if storage == "full" and text in value_targets:
                yield values(text, stats, value_targets[text])
    database.load(data.integers_and_a_third())
    yield values(data.integers_and_a_third(), database.stats(), 1.1)
