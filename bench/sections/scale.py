"""A billion symbols, and a million texts. FRACTION=0.01 in the environment takes a hundredth of the texts."""
import os
import subprocess

from bench import data
from bench.commands import PROGRAMS, Run, require
from bench.database import Database, peak
from bench.figures import Figure, Report, against, duration, rounded
from bench.server import TIMEOUT_SECONDS, Client, Server, count_request, percentile, put_request, request, serving

CASES = ((1000, 1_000_000), (1_000_000, 100))  # how many texts, and their length
BUDGET_GIB, PATTERN_LENGTH, PUTS, FEW = 4, 50, 300, 10
NEAREST_LENGTHS, NEAREST_PATTERNS, APPENDS, GROWN = (32, 512), 7, 300, 1000


def import_stream(database: Database, texts: int, length: int) -> Run:
    with subprocess.Popen([PROGRAMS / "series", "walk", str(length), str(texts)], stdout=subprocess.PIPE) as series:
        return database.import_anew("-", "--name", "walk", "--memory", f"{BUDGET_GIB}GiB", source=series.stdout)


def nearest(case: str, server: Server, client: Client, first_text: data.Data, text_length: int) -> Report:
    """The very first query makes the summaries."""
    for length in (length for length in NEAREST_LENGTHS if length <= text_length):
        patterns = data.as_json(data.unchanged_windows(first_text, length, NEAREST_PATTERNS))
        queries = [request("POST", "/nearest", b'{"pattern":%b}' % pattern) for pattern in patterns]
        before, first = server.anonymous_bytes(), client.time(queries[0])
        grown = (server.anonymous_bytes() - before) / 2**20
        require(client.ask(queries[0])["hits"][0]["distance"] < 1e-3, f"nearest misses a window of {case}")
        yield Figure(f"{case}: nearest at length {length}, median", percentile(map(client.time, queries), 50), "s",
                     f"the first takes {duration(first)}, and adds {rounded(max(grown, 0))} MiB")


def append_request(numbers: range, value: int) -> bytes:
    return request("POST", "/append", b'{"texts":[%b]}' % b",".join(
        b'{"id":"walk/%d","values":[%d]}' % (number + 1, value) for number in numbers))


def appends(case: str, client: Client, other: Client, texts: int, counts: list[bytes]) -> Report:
    """The appended values rise, so each adds a hit of a rising pair, but perhaps for a text's first."""
    rising = count_request(b"[1,2]")
    before, grown = client.ask(rising)["count"], min(texts, GROWN)
    singles = (append_request(range(1), value) for value in range(APPENDS))
    ours, few = (percentile(side, 50) for side in zip(*((client.time(each), other.time(each)) for each in singles)))
    yield Figure(f"{case}: time to append a value against that among {FEW} texts", ours / few, "×", against(ours, few))
    seconds = sum(client.time(append_request(range(grown), APPENDS + row)) for row in range(APPENDS))
    added = client.ask(rising)["count"] - before
    require(0 <= (grown + 1) * APPENDS - added <= grown, f"the appends to {case} have added {added:,} rising pairs")
    yield Figure(f"{case}: appending to {grown:,} texts in each request", grown * APPENDS / seconds, "values/s",
                 f"a count then takes {duration(percentile(client.time_for(1, counts), 50))}")


def measure_case(texts: int, length: int) -> Report:
    case, large, small = f"{texts:,} texts of {length:,}", Database("large"), Database("small")
    imported = import_stream(large, texts, length)
    stats = large.stats()
    require(stats["symbols"] == texts * length, f"the import of {case} kept {stats['symbols']:,} symbols")
    yield Figure(f"{case}: import", imported.wall, "s",
                 f"{rounded(texts * length / imported.wall)} symbols a second; segments: {stats['static']['segments']}")
    yield Figure(f"{case}: peak memory", peak(imported) / 2**30, "GiB", at_most=BUDGET_GIB)

    first_text = data.series("walk", length)
    patterns = data.as_json(data.windows(first_text, PATTERN_LENGTH, 10_000))
    counts = [count_request(pattern) for pattern in patterns]
    new_texts = data.as_json(data.series("walk", 100, PUTS).path)
    puts = [put_request(number, values) for number, values in enumerate(new_texts)]
    import_stream(small, FEW, 100)
    with serving(large) as server, serving(small, "--idle-seconds", TIMEOUT_SECONDS) as other:
        yield Figure(f"{case}: the server's start", server.start_seconds, "s")
        server.settle()
        with server.connect() as client, other.connect() as other_client:
            require(client.ask(counts[0])["count"] > 0, f"a window of the first of {case} has no hit")
            latencies = client.time_for(2, counts)
            yield Figure(f"{case}: count over HTTP, median", percentile(latencies, 50), "s",
                         f"{duration(percentile(latencies, 99))} at the 99th percentile")
            yield from nearest(case, server, client, first_text, length)
            pairs = [(client.time(put), other_client.time(put)) for put in puts]
            ours, few = (percentile(side, 50) for side in zip(*pairs))
            yield Figure(f"{case}: time of a PUT against that among {FEW} texts", ours / few, "×", against(ours, few))
            yield from appends(case, client, other_client, texts, counts)


def measure() -> Report:
    fraction = float(os.environ.get("FRACTION", 1))
    for texts, length in CASES:
        yield from measure_case(max(2, round(texts * fraction)), length)
