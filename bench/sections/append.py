"""Appends: to a long text, to many series at once, from many clients, and under watches."""
import re
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from statistics import median
from typing import Any

from bench import data
from bench.commands import ROUNDS, require
from bench.database import Database, require_same
from bench.feed import Feed, date_of
from bench.figures import Figure, Report, against, duration, rounded
from bench.sections.writes import CLIENTS, send_from_all_clients
from bench.server import TIMEOUT_SECONDS, Client, Server, count_request, percentile, put_request, request, serving

LONG, SHORT, SINGLES, SINGLES_A_FREEZE = 20_000_000, 1000, 5000, 500
FOLD_SHARE, VALUES_A_BLOCK = 8, 10_000  # the least growth that a fold in the background waits for is an eighth
SERIES, FIRST_ROWS, ROWS, WATCHED_ROWS = 10_000, 200, 1000, 60
PATTERN_LENGTH, PATTERNS, PROBE_SECONDS = 12, 1000, 0.005
PUT_LENGTH, PUTS = 100, 4000
PLAIN_WATCHES, PLAIN_LENGTH, DISTANCE_WATCHES, DISTANCE_LENGTH, MAX_DISTANCE = 1000, 16, 20, 128, 3
ALERTS = 1000

FREEZE, MERGE = request("POST", "/freeze", b"{}"), request("POST", "/freeze", b'{"merge":true}')
WHOLE = "the same data imported whole"


@contextmanager
def connected(name: str) -> Iterator[tuple[Server, Client]]:
    """The client may stay silent while another server is measured."""
    with serving(Database(name), "--idle-seconds", TIMEOUT_SECONDS) as server, server.connect() as client:
        yield server, client


def as_json(values: list[bytes]) -> bytes:
    return b"[%b]" % b",".join(values)


def append_request(name: object, values: list[bytes]) -> bytes:
    return request("POST", "/append", b'{"id":"%b","values":%b}' % (str(name).encode(), as_json(values)))


def import_request(file: bytes) -> bytes:
    return request("POST", "/texts", file)


def counts_request(patterns: list[bytes]) -> bytes:
    return request("POST", "/count", b'{"patterns":%b}' % as_json(patterns))


def send_all(client: Client, messages: list[bytes]) -> float:
    return sum(client.time(message) for message in messages)


def require_same_answers(grown: Client, whole: Client, messages: list[bytes]) -> None:
    """A cursor belongs to its server."""
    for message in messages:
        ours, theirs = (client.ask(message) | {"next": None} for client in (grown, whole))
        require(ours == theirs, f"the answer to {message[:200]!r} is not that of {WHOLE}")


# One value at a time

@dataclass
class Cost:
    cpu: float
    written: float

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.cpu + other.cpu, self.written + other.written)


def cost_a_value(server: Server, client: Client, messages: list[bytes], values: int) -> tuple[Cost, list[float]]:
    """With all background work that follows. Also returns the time of each answer."""
    server.settle()
    cpu, written = server.cpu_seconds(), server.bytes_written()
    latencies = [client.time(message) for message in messages]
    server.settle()
    return Cost((server.cpu_seconds() - cpu) / values, (server.bytes_written() - written) / values), latencies


def single_appends(values: list[bytes]) -> list[bytes]:
    messages = []
    for number, value in enumerate(values, 1):
        messages += [append_request("text", [value])] + [FREEZE] * (number % SINGLES_A_FREEZE == 0)
    return messages


def grow(length: int, values: list[bytes]) -> tuple[Cost, Cost, float]:
    """What a single append costs, what each value costs on its way to a fold, and the median time of an answer."""
    grown_length = length + SINGLES
    growth = values[grown_length:grown_length + length // FOLD_SHARE]
    blocks = [append_request("text", growth[at:at + VALUES_A_BLOCK]) for at in range(0, len(growth), VALUES_A_BLOCK)]
    joints = [counts_request([as_json(values[at:at + PATTERN_LENGTH]) for at in range(length - 20, grown_length, 7)])]
    with connected(f"grown-{length}") as (server, client), connected(f"whole-{length}") as (_, whole):
        client.send(import_request(b'{"id":"text","values":%b}' % as_json(values[:length])))
        client.send(MERGE)
        single, latencies = cost_a_value(server, client, single_appends(values[length:grown_length]), SINGLES)
        whole.send(import_request(b'{"id":"text","values":%b}' % as_json(values[:grown_length])))
        require_same_answers(client, whole, joints)
        fold, _ = cost_a_value(server, client, [*blocks, MERGE], len(growth))
    return single, fold, median(latencies)


def long_against_short() -> Report:
    values = data.series("walk", LONG + SINGLES + LONG // FOLD_SHARE + PATTERN_LENGTH).path.read_bytes().split()
    (single, fold, long_wait), (short, _, short_wait) = grow(LONG, values), grow(SHORT, values)
    long, what = single + fold, f"one value onto {LONG:,} against onto {SHORT:,}"
    yield Figure(f"{what}: time to the answer", long_wait / short_wait, "×", against(long_wait, short_wait), at_most=2)
    yield Figure(f"{what}: CPU time with compaction", long.cpu / short.cpu, "×",
                 f"{against(long.cpu, short.cpu)}; the fold's share is {duration(fold.cpu)}", at_most=2)
    yield Figure(f"{what}: bytes written with compaction", long.written / short.written, "×",
                 f"{rounded(long.written)} against {rounded(short.written)}; "
                 f"the fold's share is {rounded(fold.written)}", at_most=2)


# Many series

def probe_until(done: Callable[[], bool], server: Server, counts: list[bytes]) -> tuple[list[float], list[int]]:
    """The times of counts, and the server's memory after each. It rests between them, to take little from a load."""
    latencies, memory, endless = [], [], cycle(counts)
    with server.connect() as client:
        while not done():
            time.sleep(PROBE_SECONDS)
            latencies.append(client.time(next(endless)))
            memory.append(server.anonymous_bytes())
    return latencies, memory


def load_table(client: Client, feed: Feed, rows: int) -> None:
    send_all(client, [import_request(feed.table(rows)), MERGE])


def under_load(server: Server, client: Client, feed: Feed, counts: list[bytes], at_rest: float) -> Report:
    appends, values = feed.appends(range(FIRST_ROWS, ROWS)), SERIES * (ROWS - FIRST_ROWS)
    cpu, written, start = server.cpu_seconds(), server.bytes_written(), time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(send_all, client, appends)
        latencies, memory = probe_until(writing.done, server, counts)
    answered = writing.result()
    server.settle()
    seconds = time.perf_counter() - start
    cpu, written = server.cpu_seconds() - cpu, server.bytes_written() - written
    yield Figure(f"{SERIES:,} series with dates, one value each a request, durably", values / seconds, "values/s",
                 f"{duration(seconds)}, of which {duration(seconds - answered)} to settle; a value takes "
                 f"{duration(cpu / values)} of CPU time and writes {rounded(written / values)} bytes", at_least=200_000)
    third = len(memory) // 3
    middle, last, peak = (each / 2**20 for each in (median(memory[third:-third]), median(memory[-third:]), max(memory)))
    yield Figure("memory under that load: the last third against the middle third", last / middle, "×",
                 f"{rounded(last)} against {rounded(middle)} MiB; the peak is {rounded(peak)} MiB", at_most=1.25)
    busy, slow = median(latencies), percentile(latencies, 99)
    yield Figure(f"a count of length {PATTERN_LENGTH} under that load: time against at rest", busy / at_rest, "×",
                 f"{against(busy, at_rest)}; {duration(slow)} at the 99th percentile", at_most=10)


def many_series(feed: Feed) -> Report:
    patterns = feed.windows(PATTERN_LENGTH, PATTERNS, range(ROWS))
    counts = [count_request(pattern) for pattern in patterns]
    period = b'"from":"%b","to":"%b"' % (date_of(FIRST_ROWS // 2), date_of(ROWS - FIRST_ROWS // 2))
    checks = [counts_request(patterns), request("GET", f"/texts/s{SERIES - 1}"),
              *(request("POST", "/locate", b'{"pattern":%b,"sort":"distance","limit":10,%b}' % (pattern, period))
                for pattern in patterns[:10])]
    grown_data, whole_data = Database("feed"), Database("table")
    with serving(grown_data) as server, serving(whole_data) as resting:
        with resting.connect() as whole:
            load_table(whole, feed, ROWS)
        end = time.perf_counter() + 2
        at_rest, _ = probe_until(lambda: time.perf_counter() > end, resting, counts)
        with server.connect() as client:
            load_table(client, feed, FIRST_ROWS)
            yield from under_load(server, client, feed, counts, median(at_rest))
        with server.connect() as client, resting.connect() as whole:
            turns = [[median(map(each.time, counts)) for each in (client, whole)] for _ in range(ROUNDS)]
            require_same_answers(client, whole, checks)
            client.send(MERGE)
            require_same_answers(client, whole, checks)
    paused, unbroken = (min(side) for side in zip(*turns))
    yield Figure("the same once appends pause: time against imported whole", paused / unbroken, "×",
                 against(paused, unbroken), at_most=2)
    merged, imported = map(segment_bytes, (grown_data, whole_data))
    yield Figure("the segments' size after a merge against imported whole", merged / imported, "×",
                 f"{rounded(merged / 1e6)} against {rounded(imported / 1e6)} MB", at_most=1.2)


def segment_bytes(database: Database) -> int:
    return sum(file.stat().st_size for file in database.path.rglob("*.segment"))


# Many clients

def against_puts() -> Figure:
    path = data.series("walk", PUT_LENGTH, PUTS).path
    texts = [line.split() for line in path.read_bytes().splitlines()]
    first = PUT_LENGTH - ROUNDS
    put_seconds, append_seconds = [], []
    with connected("puts") as (putting, whole), connected("appends") as (appending, grown):
        grown.send(import_request(b"\n".join(b'{"id":"%d","values":%b}' % (number, as_json(text[:first]))
                                             for number, text in enumerate(texts))))
        puts = [put_request(number, as_json(text)) for number, text in enumerate(texts)]
        for position in range(first, PUT_LENGTH):
            whole.send(request("PUT", body=b"{}"))
            put_seconds.append(send_from_all_clients(putting, puts))
            putting.settle()
            appends = [append_request(number, [text[position]]) for number, text in enumerate(texts)]
            append_seconds.append(send_from_all_clients(appending, appends))
            appending.settle()
            if position < PUT_LENGTH - 1:
                whole.send(request("DELETE"))
        require_same_answers(grown, whole, [counts_request([as_json(text[-PATTERN_LENGTH:]) for text in texts])])
    put_rate, append_rate = PUTS / min(put_seconds), PUTS / min(append_seconds)
    return Figure(f"single appends from {CLIENTS} clients: rate against PUTs of {PUT_LENGTH} values",
                  append_rate / put_rate, "×", f"{rounded(append_rate)} against {rounded(put_rate)} a second",
                  at_least=1)


# Watches

def watch_requests(patterns: list[bytes], fields: bytes = b"") -> list[bytes]:
    return [request("PUT", f"/watches/w{number}", b'{"pattern":%b%b}' % (pattern, fields))
            for number, pattern in enumerate(patterns)]


def events_of(client: Client, first_start: int) -> Counter[Any]:
    events, after = [], ""
    while (page := client.ask(request("GET", f"/events?limit=1000{after}")))["events"]:
        events += page["events"]
        after = f"&after={page['last']}"
    return Counter((each["watch"], each["text"], each["start"]) for each in events if each["start"] >= first_start)


def under_watches(feed: Feed, what: str, length: int, count: int, fields: bytes) -> Figure:
    """The two servers take turns, and each rests while the other works."""
    rows = FIRST_ROWS + WATCHED_ROWS
    watches = watch_requests(feed.windows(length, count, range(FIRST_ROWS + 1 - length, rows)), fields)
    appends, turn = feed.appends(range(FIRST_ROWS, rows)), WATCHED_ROWS // ROUNDS
    seconds = [0.0, 0.0]
    with connected(f"watched-{length}") as watched, connected(f"unwatched-{length}") as unwatched:
        for _, client in (watched, unwatched):
            load_table(client, feed, FIRST_ROWS)
        send_all(watched[1], watches)
        for first in range(0, WATCHED_ROWS, turn):
            for side, (server, client) in enumerate((watched, unwatched)):
                seconds[side] += send_all(client, appends[first:first + turn])
                server.settle()
        events, whole = events_of(watched[1], 0), unwatched[1]
        send_all(whole, [request("DELETE"), request("PUT", body=b"{}"), *watches, import_request(feed.table(rows))])
        require_same(events, events_of(whole, FIRST_ROWS + 1 - length), WHOLE, f"the events of {what}")
    require(events.total() >= count, f"{what} have fewer events than the windows that they were taken from")
    with_watches, without = (SERIES * WATCHED_ROWS / each for each in seconds)
    return Figure(f"{count:,} {what} of length {length}: rate of appends against none", with_watches / without, "×",
                  f"{rounded(with_watches)} against {rounded(without)} values a second; {events.total():,} events",
                  at_least=0.5)


def await_event(listener: Client, start: int) -> None:
    received = b""
    while not re.search(rb'"start":%d\D.*\n\n' % start, received):
        received += listener.receive()


def alerts() -> Figure:
    """Each value of a ramp ends a rising pair."""
    writes, delays = [], []
    with connected("alerts") as (server, writer), server.connect() as listener:
        send_all(writer, [request("PUT", body=b"{}"), *watch_requests([b"[1,2]"]), append_request("ramp", [b"0"])])
        listener.connection.settimeout(10)
        listener.connection.sendall(request("GET", "/events", headers="Accept: text/event-stream\r\n"))
        for start in range(ALERTS):
            writes.append(writer.time(append_request("ramp", [b"%d" % (start + 1)])))
            answered = time.perf_counter()
            await_event(listener, start)
            delays.append(time.perf_counter() - answered)
    delay, write = median(delays), median(writes)
    return Figure("from a write's answer to its event at a listener: time against a write", delay / write, "×",
                  f"{against(delay, write)}; {duration(percentile(delays, 99))} at the 99th percentile", at_most=1)


def measure() -> Report:
    yield from long_against_short()
    feed = Feed(SERIES, ROWS)
    yield from many_series(feed)
    yield against_puts()
    yield under_watches(feed, "plain watches", PLAIN_LENGTH, PLAIN_WATCHES, b"")
    yield under_watches(feed, "watches by distance", DISTANCE_LENGTH, DISTANCE_WATCHES,
                        b',"max_distance":%d,"exclude":0' % MAX_DISTANCE)
    yield alerts()
