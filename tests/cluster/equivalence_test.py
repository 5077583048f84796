"""A cluster gives the answers of one machine, whichever node is asked."""
from random import Random

from tests.cluster.comparison import Comparison, Fields, require_same
from tests.cluster.workload import IDS, Workload
from tests.support.cluster import clustered
from tests.support.processes import TIMEOUT_SECONDS
from tests.support.server import Shapedex, require, running, seeded

ROOT = "/v1/collections"
ROUNDS = 8
MESSAGE_BYTES = 1 << 20
KINDS: dict[str, Fields] = {
    "full": {},
    "positions": {"storage": "positions", "root": "max", "circular": True},
    "peaks": {"root": "max"},
    "minimal": {"storage": "minimal"},
    "dna": {"alphabet": "dna"},
    "order": {"match": "order", "window": 3},
    "exact": {"match": "exact", "alphabet": "dna"},
    "words": {"match": "exact", "alphabet": "text", "circular": True},
    "anchors": {"match": "exact", "alphabet": "protein", "min_pattern": 4},
    "dictionary": {"match": "exact", "alphabet": "dna", "dictionary": True, "circular": True},
}
MUST_FIND = {"count", "locate", "extract", "mems", "scan", "texts", "remove", "cursor", "patterns", "like", "match",
             "strands", "in_text", "min_count", "sort", "exclude", "by_text", "context", "nearest", "in_texts",
             "where", "from", "to", "mismatches", "wildcards", "left_out", "mem_pages", "lengths", "appended"}
STEPS: tuple[tuple[int, str, str, object], ...] = (
    *((404, "GET", f"/life{route}", None) for route in (
        "", "/texts", "/texts/a", "/outline/a", "/snapshot", "/count?pattern=1", "/locate?pattern=1", "/mems?query=1",
        "/scan?query=1")),
    (404, "PUT", "/life/texts/a", {"values": [1]}),
    (404, "POST", "/life/append", {"id": "a", "values": [1]}),
    (404, "DELETE", "/life/texts/a", None),
    (404, "POST", "/life/remove", {"pattern": [1]}),
    (404, "POST", "/life/freeze", None),
    (404, "DELETE", "/life", None),
    (400, "PUT", "/no.name", None),
    (400, "POST", "/life/texts", b'{"id": "whole", "values": [1]}\n{"id": "wrong", "values": [true]}\n'),
    (400, "PUT", "/life/snapshot", b"not a snapshot"),
    (404, "GET", "/life", None),
    (200, "POST", "/life/texts?dry_run=true&root=max", b"1 2 3"),
    (201, "PUT", "/life", None),
    (200, "PUT", "/life", None),
    (409, "PUT", "/life", {"root": "max"}),
    (200, "GET", "/life/texts", None),
    (200, "GET", "/life/locate?pattern=1,2&min_count=2&sort=distance", None),
    (409, "POST", "/life/texts?storage=minimal", b"1 2 3"),
    (200, "POST", "/life/texts?name=plain&circular=true", b"1 2 3"),
    (200, "POST", "/life/texts?name=table", b"day,low,high,note\n2020-01-01,1,2,a\n2020-01-02,3,4,b\n"),
    *((status, "POST", f"/life/texts?name=table&dry_run=true&on_conflict={conflict}",
       b"day,low,new\n2020-01-02,3,4\n2020-01-03,5,6\n")
      for status, conflict in ((409, "error"), (200, "skip"), (200, "append")) for _ in range(4)),  # on each node
    (200, "GET", "/life/extract?pattern=1,2&sort=position", None),
    (200, "POST", "/life/texts?on_conflict=append", b"day,low,high\n2020-01-02,3,4\n2020-01-03,5,6\n"),
    *((200, "POST", "/life/texts?name=table&on_conflict=append", b"day,low,high\n2020-01-02,3,4\n2020-01-03,5,6\n")
      for _ in range(2)),
    (200, "POST", "/life/texts?name=table&on_conflict=append", b"day,low,high,note\n2020-01-04,,7,\n"),
    (200, "POST", "/life/texts?name=table&on_conflict=append&max_step=1d", b"day,low,high\n2020-01-09,8,9\n"),
    (200, "POST", "/life/append", {"texts": [{"id": f"t{n}", "values": [1, 2, 3, 4], "at": 0} for n in "530142"]}),
    (409, "POST", "/life/append", {"texts": [{"id": f"t{n}", "values": [5], "at": 4 + n // 5} for n in range(6)]}),
    (409, "POST", "/life/append", {"id": "t0", "values": [5, 6], "at": 2_000_000_000}),
    (409, "POST", "/life/append", {"id": "plain", "values": [5]}),
    (400, "POST", "/life/append", {"id": "t0", "values": [5], "labels": ["a"]}),
    (400, "POST", "/life/append", {"id": "table/low", "values": [5], "labels": ["soon"]}),
    (200, "POST", "/life/append", {"texts": []}),
    (200, "GET", "/life/texts", None),
    (400, "PUT", "/life/texts/a", {"values": []}),
    (413, "PUT", "/life/texts/a", {"values": [1], "meta": "x" * 20_000}),
    (400, "POST", "/life/count", b'{"pattern": [1, 2'),
    (400, "POST", "/life/count", {"patterns": [[1], []]}),
    (400, "POST", "/life/locate", {"pattern": [1], "limt": 5}),
    (400, "POST", "/life/locate", {"pattern": [1], "cursor": "none"}),
    (400, "GET", "/life/texts?cursor=none", None),
    (405, "DELETE", "/life/count", None),
    (200, "DELETE", "/life", None),
    (200, "POST", "/life/texts?on_conflict=append", b">plain\nGATTACA\n>other\nTTAG\n"),
    (200, "GET", "/life/count?pattern=TTA&by_text=true", None),
    (200, "GET", "/life/texts", None),
    (200, "DELETE", "/life", None),
    (201, "PUT", "/life", {"storage": "minimal"}),
    (409, "POST", "/life/append", {"id": "a", "values": [1]}),
    (409, "GET", "/life/locate?pattern=1,2&min_count=2&sort=distance", None),
    (409, "GET", "/life/extract?pattern=1,2&min_count=2&sort=distance", None),
    (200, "DELETE", "/life", None),
    (200, "POST", "/life/texts", {"texts": [{"id": f"t{n}", "values": [1, 3, 2 if n else None, n]} for n in range(6)]}),
    *((status, "POST", f"/life/{route}", {"like": {"text": "t0", "start": 0}, "wildcards": status == 200,
                                          "mismatches": 1, "sort": "mismatches"})
      for status in (200, 400) for route in ("count", "extract") for _ in range(4)),  # once for each node
    (200, "DELETE", "/life", None),
    (200, "GET", "", None),
)


def shorten(both: Comparison) -> None:
    """One warning tells of the texts of all shards, and goes by the lengths to which they have grown."""
    path = f"{ROOT}/shortened/texts?on_conflict="
    for conflict, values in (("append", [1, 2]), ("append", [3, 4]), ("replace", [1])):
        for dry_run in "&dry_run=true", "":
            report = both.expect(200, "POST", path + conflict + dry_run,
                                 {"texts": [{"id": n, "values": values} for n in "fedcba"]})
    require(len(report["warnings"]) == 1 and '"a" had 4 values, and is replaced by 1 (6 texts' in report["warnings"][0],
            f"the warnings are {report['warnings']}")


def exceed_messages(both: Comparison, random: Random) -> None:
    """Writes, calls between nodes and their replies that each need several messages."""
    def doubles(count: int) -> list[float]:
        return [random.random() for _ in range(count)]
    path = f"{ROOT}/large"
    texts = [{"id": f"text{number}", "values": doubles(20), "meta": random.randbytes(7500).hex()}
             for number in range(MESSAGE_BYTES // 7500)]
    both.expect(200, "POST", f"{path}/texts", {"texts": texts})
    both.expect(201, "PUT", f"{path}/texts/long", {"values": doubles(MESSAGE_BYTES // 7)})
    both.expect(200, "POST", f"{path}/count", {"patterns": [doubles(9) for _ in range(MESSAGE_BYTES // 150)]})
    for _ in range(2):  # Of two nodes in a row, one lacks the text's shard.
        both.expect(200, "GET", f"{path}/texts/long")
    both.page(f"{path}/extract", {"pattern": [1, 2, 3, 4, 5, 6], "context": 200, "limit": 150, "sort": "distance"})
    both.expect(200, "GET", path)


def restore(snapshot: bytes, name: str, both: Comparison, original: Shapedex) -> None:
    """Both sides make a copy, which must have what the original has."""
    path, copy = f"{ROOT}/{name}", f"{ROOT}/{name}-copy"
    both.expect(400, "PUT", f"{copy}/snapshot", snapshot[:-1])
    both.expect(201, "PUT", f"{copy}/snapshot", snapshot)
    both.expect(409, "PUT", f"{copy}/snapshot", snapshot)
    texts = both.page(f"{copy}/texts", {"limit": 10_000})
    require_same(copy, original.expect(200, "GET", f"{path}/texts?limit=10000").json()["texts"], texts)
    for route in [f"texts/{text}?labels=true" for text in IDS[:8]] + ["count?pattern=1,3,2", "count?pattern=ACAT"]:
        wanted, got = original.send("GET", f"{path}/{route}"), both.ask("GET", f"{copy}/{route}")
        require_same(route, wanted.status == 200 and wanted.json(), got.status == 200 and got.json())


def main() -> None:
    random = seeded("equivalence")
    with running() as machine, clustered(cluster_seconds=TIMEOUT_SECONDS) as cluster:
        both = Comparison(machine, cluster.start_nodes("0/3", "1/3", "2/3", "0,2/3"))
        for status, method, path, body in STEPS:
            both.expect(status, method, ROOT + path, body)
        for name, settings in KINDS.items():
            Workload(both, random, name, settings).run(ROUNDS)
        require(MUST_FIND <= both.found.keys(), f"nothing was found with {MUST_FIND - both.found.keys()}")
        shorten(both)
        exceed_messages(both, random)
        resharded = Comparison(machine, cluster.start_nodes("0/2", "1/2", cluster="resharded"))
        for name in (*KINDS, "large"):
            restore(both.send_to_cluster("GET", f"{ROOT}/{name}/snapshot").body, name, resharded, machine)
    print(f"equivalence: a cluster answers as one machine does, for {len(KINDS)} kinds of collection")


if __name__ == "__main__":
    main()
