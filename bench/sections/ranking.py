"""The first page of a million hits by distance, and all pages."""
import json
import random
from pathlib import Path

from bench import data
from bench.commands import ROUNDS, SCRATCH, best_cpu, require, take_turns
from bench.database import Database
from bench.figures import Figure, Report, against
from bench.server import Client, request, serving

VALUES, LENGTH, PAGE = 1_200_000, 20, 100


def write_climbs(path: Path) -> None:
    """Most windows rise throughout, and so share a shape, but each at its own distance from a straight line."""
    chance, values = random.Random(1), [0]
    while len(values) < VALUES:
        values.append(0 if chance.random() < 0.01 else values[-1] + chance.randint(1, 100))
    path.write_text(" ".join(map(str, values)) + "\n")


def turn_pages(client: Client, **fields: str) -> int:
    """The number of hits on all pages. Only each page's end is parsed."""
    query, hits = {"pattern": list(range(LENGTH)), "limit": PAGE, **fields}, 0
    while True:
        page = client.send(request("POST", "/locate", json.dumps(query).encode()))
        hits += page.count(b'"start"')
        query["cursor"] = json.loads(page.rpartition(b'"next":')[2].rstrip(b"}\n"))
        if query["cursor"] is None:
            return hits


def time_pages(database: Database, hits: int, **fields: str) -> float:
    """The server's CPU time. Each round has a new server, so that none finds the hits of the one before."""
    rounds = []
    for _ in range(ROUNDS):
        with serving(database) as server, server.connect() as client:
            before = server.cpu_seconds()
            require(turn_pages(client, **fields) == hits, "the pages do not hold all hits")
            rounds.append(server.cpu_seconds() - before)
    return min(rounds)


def measure() -> Report:
    database, pattern, output = Database(), SCRATCH / "pattern", SCRATCH / "hits"
    database.load(data.Data("climbs", data.kept(f"climbs-1x{VALUES}.txt", write_climbs)))
    pattern.write_text(" ".join(map(str, range(LENGTH))) + "\n")
    ranked, plain = take_turns(lambda: database.query("locate", pattern, "--sort", "distance", "--limit", PAGE),
                               lambda: database.query("locate", pattern, into=output))
    hits = output.read_bytes().count(b"\n")
    whole = database.query("locate", pattern, "--sort", "distance")
    weighed = whole.output.splitlines()
    require(len(weighed) == hits, "sorted and plain locate differ on the number of hits")
    best = sorted(weighed, key=lambda line: float(line.split()[-1]))[:PAGE]
    require(ranked[0].output.splitlines() == best, "the first page does not hold the closest hits")
    seconds = best_cpu(ranked)
    yield Figure(f"the best {PAGE} of {hits:,} hits of length {LENGTH}", seconds, "s", at_most=2)
    yield Figure("the same against a plain locate", seconds / best_cpu(plain), "×", against(seconds, best_cpu(plain)))
    paged, unsorted = time_pages(database, hits, sort="distance"), time_pages(database, hits)
    one_pass = best_cpu([whole])
    yield Figure(f"all pages of {PAGE} against one pass", paged / one_pass, "×", against(paged, one_pass), at_most=3)
    yield Figure("the same against unsorted pages", paged / unsorted, "×", against(paged, unsorted))
