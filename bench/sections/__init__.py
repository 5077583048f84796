"""The table of sections. A new one is a file, a row here and in bench/summary.py, and a method in the docs."""
from collections.abc import Callable

from bench.figures import Report
from bench.sections import (anchors, append, choosing, cluster, count, dictionary, exact, freeze, growth, http, imports,
                            locate, mems, nearest, order, plasmids, ranking, reading, scale, sizes, tables, tolerant,
                            writes)

Section = Callable[[], Report]

USUAL: dict[str, Section] = {
    "count": count.measure,
    "locate": locate.measure,
    "ranking": ranking.measure,
    "nearest": nearest.measure,
    "choosing": choosing.measure,
    "import": imports.measure,
    "growth": growth.measure,
    "sizes": sizes.measure,
    "order": order.measure,
    "exact": exact.measure,
    "mems": mems.measure,
    "plasmids": plasmids.measure,
    "tolerant": tolerant.measure,
    "anchors": anchors.measure,
    "dictionary": dictionary.measure,
    "reading": reading.measure,
    "tables": tables.measure,
    "http": http.measure,
    "writes": writes.measure,
    "freeze": freeze.measure,
    "append": append.measure,
    "cluster": cluster.measure,
}

ONLY_WHEN_ASKED: dict[str, Section] = {
    "scale": scale.measure,
}

SECTIONS = USUAL | ONLY_WHEN_ASKED
