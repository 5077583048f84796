"""A cluster has the events of one machine, with the same ids on all nodes, also after a replay and after a copy."""
import shutil
from random import Random
from typing import Any

from tests.cluster.sample import add
from tests.support.cluster import Cluster, Node, clustered, start_all
from tests.support.events import all_events, listening, waiting
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import Shapedex, require, running, seeded

C = "/v1/collections/c"
KEEP = 1000
QUERIES = [{"pattern": [1, 3, 2]}, {"pattern": [1, 2], "exclude": 9}, {"pattern": [1, 2, 3], "max_distance": 0.6},
           {"like": {"text": "t0", "start": 0, "length": 3}, "match": "order", "mismatches": 1, "in_texts": ["t[0-3]"]},
           {"pattern": [1], "strands": "both"}]


def write(random: Random, single: Shapedex, nodes: list[Node], count: int) -> None:
    for _ in range(count):
        texts = [{"id": f"t{number}", "values": [random.randrange(5) for _ in range(random.randint(3, 6))]}
                 for number in random.sample(range(6), 3)]
        watch = f"/watches/w{random.randrange(4)}"
        method, path, body = random.choice([
            ("PUT", watch, random.choice(QUERIES)), ("PUT", watch, random.choice(QUERIES)), ("DELETE", watch, None),
            ("POST", f"/texts?on_conflict={random.choice(['replace', 'skip', 'error'])}", {"texts": texts}),
            ("DELETE", f"/texts/{texts[0]['id']}", None), *[("POST", "/append", {"texts": texts})] * 3])
        wanted, got = (server.send(method, C + path, body) for server in (single, random.choice(nodes)))
        require(wanted.status == got.status and (wanted.body == got.body or "watches" not in path),
                f"{method} {path} gave {got.body!r}, not {wanted.body!r}")


def by_watch_and_text(events: list[Any]) -> list[Any]:
    return sorted(({**event, "id": None} for event in events), key=lambda event: (event["watch"], event["text"]))


def compare(single: Shapedex, nodes: list[Node], earlier: list[Any]) -> list[Any]:
    events = all_events(nodes[0], C, "limit=17")
    require(events[:len(earlier)] == earlier, "earlier events have changed")
    require(by_watch_and_text(events) == by_watch_and_text(all_events(single, C)), "one machine has other events")
    for node in nodes:
        require(all_events(node, C) == events, f"{node.name} has other events")
        require(node.send("GET", f"{C}/watches").body == single.send("GET", f"{C}/watches").body, "the watches differ")
    return events


def replay_and_copy(cluster: Cluster, single: Shapedex, random: Random) -> Node:
    nodes = first, second = cluster.start_nodes("0/2", "1/2")
    for server in single, first:
        server.expect(201, "PUT", C)
        server.expect(201, "PUT", f"{C}/watches/rare", {"pattern": [1], "exclude": 1000})
        server.expect(201, "PUT", f"{C}/texts/lasting", {"values": [1]})
    first.stop()
    ledger = first.data / "ledger.db"
    shutil.copy(ledger, cluster.scratch.directory)
    start_all([first])
    write(random, single, nodes, 30)
    events = compare(single, nodes, [])
    first.stop()
    shutil.copy(cluster.scratch.directory / ledger.name, ledger)
    start_all([first])
    compare(single, nodes, events)

    add(first, "filler", 20, 15_000)
    wait_for("a trim", lambda: int(cluster.servers[0].stream()["state"]["first_seq"]) > 1)
    copy, = cluster.start_nodes("0,1/2")
    require('"copying_shard"' in copy.output(), f"{copy.name} did not copy")

    with listening(first, f"{C}/events?watch=rare&after=now") as stream, \
            waiting(second, f"{C}/events?watch=rare&after=now&wait=60") as poll:
        for name in "ad":  # which lie in different shards
            for server in single, copy:
                server.expect(201, "PUT", f"{C}/texts/{name}", {"values": [1]})
            require(next(stream)["text"] == name, f"a listener missed {name}")
        require(next(poll)["events"][0]["text"] == "a", "a waiting request missed a")
    for node in nodes:
        node.stop()
    for server in single, copy:  # the copy must remember that `exclude` drops this hit
        server.expect(200, "POST", f"{C}/append", {"id": "lasting", "values": [1]})
    write(random, single, [copy], 10)
    compare(single, [copy], events)
    return copy


def restore_and_drop(node: Node) -> None:
    other = f"{C}2"
    node.expect(201, "PUT", f"{other}/snapshot", node.expect(200, "GET", f"{C}/snapshot").body)
    require(node.send("GET", f"{other}/watches").body == node.send("GET", f"{C}/watches").body, "watches were lost")
    start = node.expect(200, "GET", f"{other}/events").json()
    require(not start["events"], "a restore made events")
    node.expect(201, "PUT", f"{other}/watches/all", {"pattern": [1], "in_texts": ["a", "d"]})
    for name, length in ("d", 5), ("a", 2 * KEEP), ("d", 1):
        node.expect(200, "PUT", f"{other}/texts/{name}", {"values": [1] * length})
    node.expect(410, "GET", f"{other}/events?after={start['last']}")
    texts = [event["text"] for event in all_events(node, other)]
    require(texts[:KEEP] == ["a"] * KEEP and set(texts[KEEP:]) == {"d"}, "the oldest events have a hole")


def main() -> None:
    random = seeded("events")
    with clustered(cluster_seconds=TIMEOUT_SECONDS // 2, trim_bytes=100_000, keep_events=KEEP) as cluster, \
            running() as single:
        restore_and_drop(replay_and_copy(cluster, single, random))
    print("events: all nodes have those of one machine, through a replay and a copy")


if __name__ == "__main__":
    main()
