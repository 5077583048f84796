"""Three nodes with a shard each and three NATS servers, against one machine with the same three segments."""
import json
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from random import Random
from typing import Any

from bench import data, dna
from bench.commands import ROUNDS, require
from bench.database import Database, bytes_under
from bench.figures import Figure, Report, against, duration, rounded
from bench.sections.writes import CLIENTS, send_from_all_clients
from bench.server import TIMEOUT_SECONDS, ROUTE, Server, count_request, percentile, put_request, request, serving
from tests.support.cluster import Cluster, Nats, Node, clustered, start_all

SHARDS, TEXTS, LENGTH = 3, 12_000, 1000
BATCH, BATCHES, PATTERN_LENGTHS, SEED = 1000, 100, (25, 100), 1
WRITES, WRITE_LENGTH = 2000, 100
STEADY_IMPORT, STEADY_TRIM_BYTES = 100, "4MiB"
UNMERGING_MEMORY = "128MiB"  # too little to merge two segments, which a machine at rest would do


@dataclass
class Case:
    label: str
    alphabet: str
    texts: Sequence[Any]  # strings, or lists of numbers

    def creation(self) -> bytes:
        return request("PUT", body=compact({"alphabet": self.alphabet}))

    def import_of(self, numbers: Sequence[int]) -> bytes:
        lines = (compact({"id": f"text-{number}", "values": self.texts[number]}) + b"\n" for number in numbers)
        return request("POST", "/texts?format=jsonl&on_conflict=replace", b"".join(lines))

    def windows(self, length: int, number: int) -> list[Any]:
        chance = Random(SEED)
        starts = (chance.randrange(LENGTH - length) for _ in range(number))
        return [chance.choice(self.texts)[start:start + length] for start in starts]


def compact(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def server_of(process: Nats | Node) -> Server:
    return Server(process.pid, process.port, 0)


def load(server: Server, case: Case, parts: Sequence[Sequence[int]]) -> float:
    """Imports and freezes each part of the texts, and returns the seconds."""
    steps = [step for part in parts for step in (case.import_of(part), request("POST", "/freeze", b"{}"))]
    with server.connect() as client:
        client.send(case.creation())
        seconds = sum(client.time(step) for step in steps)
        static = client.ask(request("GET"))["static"]
    require((static["segments"], static["symbols"]) == (SHARDS, TEXTS * LENGTH), f"{case.label} froze as {static}")
    return seconds


def texts_of_shard(node: Node, shard: int) -> list[int]:
    """Reads a copy of a stopped node's store."""
    copy = Database("shard")
    shutil.copytree(node.data / f"shard-{shard}", copy.path)
    with serving(copy) as server, server.connect() as client:
        pages = [client.ask(request("GET", "/texts?limit=1000"))]
        while cursor := pages[-1]["next"]:
            pages.append(client.ask(request("GET", f"/texts?limit=1000&cursor={cursor}")))
    shutil.rmtree(copy.path)
    return [int(text["id"].removeprefix("text-")) for page in pages for text in page["texts"]]


def cpu_of_batch(servers: Sequence[Server], batch: bytes) -> float:
    """Asks the first."""
    with servers[0].connect() as client:
        before = sum(server.cpu_seconds() for server in servers)
        for _ in range(BATCHES):
            client.send(batch)
        return (sum(server.cpu_seconds() for server in servers) - before) / BATCHES


def measure_counts(case: Case, together: Sequence[Server], alone: Server, merged: Server) -> Report:
    with together[0].connect() as client, alone.connect() as other:
        for length in PATTERN_LENGTHS:
            batch = request("POST", "/count", compact({"patterns": case.windows(length, BATCH)}))
            counts = client.ask(batch)["counts"]
            require(counts == other.ask(batch)["counts"] and all(counts), f"the cluster miscounts {case.label}")
            rounds = [[cpu_of_batch(side, batch) for side in (together, [alone], [merged])] for _ in range(ROUNDS)]
            ours, theirs, best = (min(side) for side in zip(*rounds))
            yield Figure(f"{case.label}: CPU of {BATCH:,} counts of {length} against one machine", ours / theirs, "×",
                         f"{against(ours, theirs)}; {rounded(ours / best)}× that of one merged segment", at_most=2)
        singles = [count_request(compact(pattern)) for pattern in case.windows(PATTERN_LENGTHS[0], BATCH)]
        latencies, usual = client.time_for(1, singles), other.time_for(0.2, singles)
    yield Figure(f"{case.label}: a single count, median", percentile(latencies, 50), "s",
                 f"{duration(percentile(latencies, 99))} at the 99th percentile; "
                 f"one machine's median is {duration(percentile(usual, 50))}")


def measure_local_counts(case: Case, cluster: Cluster, alone: Server) -> Report:
    node, = cluster.start_nodes(f"{','.join(map(str, range(SHARDS)))}/{SHARDS}")
    node.expect(200, "POST", f"{ROUTE}/freeze", {})
    singles = [request("POST", "/count", compact({"pattern": pattern, "consistency": "local"}))
               for pattern in case.windows(PATTERN_LENGTHS[0], BATCH)]
    with server_of(node).connect() as client, alone.connect() as other:
        require(all(client.ask(each) == other.ask(each) for each in singles), f"a node miscounts {case.label}")
        rounds = [[percentile(side.time_for(0.3, singles), 50) for side in (client, other)] for _ in range(ROUNDS)]
    cluster.nodes.pop().stop()
    ours, theirs = (min(side) for side in zip(*rounds))
    yield Figure(f"{case.label}: a local count on a node with all shards against one machine", ours / theirs, "×",
                 against(ours, theirs), at_most=1.5)


def measure_case(case: Case, cluster: Cluster) -> Report:
    nodes, symbols, machine = cluster.nodes, TEXTS * LENGTH, Node(cluster.scratch, "alone", {"freeze_seconds": 3600})
    seconds = load(server_of(nodes[0]), case, [range(TEXTS)])
    stream = cluster.leader().stream()["state"]["bytes"]
    for node in nodes:
        node.stop()
    held = [bytes_under(node.data) for node in nodes]
    catalog_bytes = held[0] - bytes_under(nodes[0].data / "shard-0")
    start_all([machine])
    usual = load(server_of(machine), case, [texts_of_shard(node, shard) for shard, node in enumerate(nodes)])
    machine.stop()
    whole = bytes_under(machine.data)
    yield Figure(f"{case.label}: the largest node's bytes against one machine's", 100 * max(held) / whole, "%",
                 f"{', '.join(rounded(size / 1e6) for size in held)} against {rounded(whole / 1e6)} MB", at_most=40)
    yield Figure(f"{case.label}: the stream", stream / symbols, "bytes a symbol")
    yield Figure(f"{case.label}: ledger.db, on each node", catalog_bytes / TEXTS, "bytes a text",
                 "ids have up to 10 bytes")
    yield Figure(f"{case.label}: import and freeze", symbols / seconds, "symbols/s",
                 f"{duration(seconds)} against one machine's {duration(usual)}")
    merged = Node(cluster.scratch, "merged", {})
    shutil.copytree(machine.data, merged.data)
    machine.options["memory"] = UNMERGING_MEMORY
    start_all([*nodes, machine, merged])
    merged.expect(200, "POST", f"{ROUTE}/freeze", {"merge": True})
    together = [*map(server_of, nodes), *map(server_of, cluster.servers)]
    yield from measure_counts(case, together, server_of(machine), server_of(merged))
    yield from measure_local_counts(case, cluster, server_of(machine))
    for baseline, segments in ((machine, SHARDS), (merged, 1)):
        static = baseline.expect(200, "GET", ROUTE).json()["static"]
        require(static["segments"] == segments, f"{baseline.name} has {case.label} as {static}")
        baseline.stop()


def seconds_to_resume(cluster: Cluster, values: Any) -> float:
    leader, names = cluster.leader(), count()
    start = time.perf_counter()
    leader.kill()
    for node in cluster.nodes:
        while (status := node.send("PUT", f"{ROUTE}/texts/after-{next(names)}", {"values": values}).status) != 201:
            require(status == 503, f"a write without the stream's leader got the status {status}")
            require(time.perf_counter() - start < TIMEOUT_SECONDS,
                    f"writes did not resume in {TIMEOUT_SECONDS} seconds")
            time.sleep(0.05)
    return time.perf_counter() - start


def measure_writes(case: Case, cluster: Cluster) -> Report:
    texts = case.windows(WRITE_LENGTH, WRITES)
    puts = [put_request(number, compact(values)) for number, values in enumerate(texts)]
    seconds = send_from_all_clients(server_of(cluster.nodes[0]), puts)
    yield Figure(f"{CLIENTS} clients inserting texts of {WRITE_LENGTH} values", WRITES / seconds, "texts/s")
    yield Figure("writes resume after the stream's leader is killed", seconds_to_resume(cluster, texts[0]), "s",
                 at_most=15)


def measure_trimming(case: Case, cluster: Cluster) -> Report:
    """Writes all texts three times over, and looks at the stream after each import."""
    node, sizes = cluster.nodes[0], []
    imports = [case.import_of(range(first, first + STEADY_IMPORT)) for first in range(0, TEXTS, STEADY_IMPORT)]
    with server_of(node).connect() as client:
        client.send(case.creation())
        for message in 3 * imports:
            client.send(message)
            sizes.append(node.metric("stream_bytes"))
    middle, last = max(sizes[len(imports):-len(imports)]), max(sizes[-len(imports):])
    written = sum(max(after - before, 0) for before, after in zip([0, *sizes], sizes))
    yield Figure("steady writes: the stream's peak in the last third against the middle third", last / middle, "×",
                 f"{rounded(last / 1e6)} against {rounded(middle / 1e6)} MB, of {rounded(written / 1e6)} MB written",
                 at_most=1.25)


@contextmanager
def three_nodes(**options: object) -> Iterator[Cluster]:
    with clustered(3, (), freeze_seconds=3600, **options) as cluster:
        cluster.start_nodes(*(f"{shard}/{SHARDS}" for shard in range(SHARDS)))
        yield cluster


def measure() -> Report:
    bases = Case("DNA", "dna", [text.decode() for text in
                                dna.read(data.circles(data.e_coli(), LENGTH, TEXTS).path).values()])
    with three_nodes() as cluster:
        yield from measure_case(bases, cluster)
    walks = Case("walks", "number", [*map(json.loads, data.as_json(data.series("walk", LENGTH, TEXTS).path))])
    with three_nodes() as cluster:
        yield from measure_case(walks, cluster)
        yield from measure_writes(walks, cluster)
    with three_nodes(trim_bytes=STEADY_TRIM_BYTES) as cluster:
        yield from measure_trimming(walks, cluster)
