"""Clients write and query through all nodes while nodes and the stream's leader fail. No answered write is lost, every
answer is right or 503, and work goes on during and after each fault. MODEL_ROUNDS repeats the faults.
"""
import math
import os
import shutil
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from http.client import HTTPException
from random import Random
from time import monotonic

from tests.cluster.clients import Client, Replacements, Race, Additions
from tests.support.cluster import Cluster, Nats, Node, clustered
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import Answer, require, seeded

CLIENTS_A_NODE = 2
REST_SECONDS = 0.04  # between a client's actions, on average
PROGRESS = 10  # the writes, and the reads, that each node must answer in each phase
OTHER_NODE_SECONDS = 2  # for which a client waits for another node than its own, which may have been paused


class Load:
    def __init__(self, nodes: list[Node], random: Random) -> None:
        self.nodes, self.random = nodes, random
        small, large = self.replacements = Replacements("small", 12, 0), Replacements("large", 80, 15_000)
        self.additions, self.race = Additions("additions"), Race("race")
        self.actions: list[tuple[Callable[[Client], bool], str, float]] = [
            (small.write, "writes", 4), (large.write, "writes", 0.2), (self.additions.add, "writes", 3),
            (self.additions.remove, "writes", 1), (self.race.enter, "writes", 1), (small.read, "reads", 6),
            (small.page, "reads", 2), (large.read, "reads", 1), (self.additions.read, "reads", 2)]
        self.up_since = dict.fromkeys(nodes, 0.0)
        self.answered: Counter[tuple[Node, str]] = Counter()  # of the actions that began in this phase
        self.total: Counter[bool] = Counter()
        self.stopping = threading.Event()
        self.workers: list[Future[None]] = []

    def send(self, node: Node, timeout: float, method: str, path: str, body: object) -> Answer | None:
        start = monotonic()
        try:
            with node.connect(timeout) as server:
                answer = server.send(method, path, body)
        except (OSError, HTTPException) as error:
            require(start < self.up_since[node] or timeout == OTHER_NODE_SECONDS, f"{node.name} failed: {error!r}")
            return None
        return None if answer.status == 503 else answer

    def client(self, node: Node) -> Client:
        random = Random(self.random.random())
        return Client(random, partial(self.send, node, TIMEOUT_SECONDS),
                      lambda *request: self.send(random.choice(self.nodes), OTHER_NODE_SECONDS, *request))

    def work(self, node: Node, client: Client) -> None:
        while not self.stopping.wait(client.random.uniform(0, 2 * REST_SECONDS)):
            action, kind, _ = client.random.choices(self.actions, [weight for _, _, weight in self.actions])[0]
            phase = self.answered
            success = action(client)
            phase[node, kind] += success
            self.total[success] += 1

    def require_progress(self, when: str) -> None:
        def is_enough() -> bool:
            for worker in self.workers:
                if worker.done():
                    worker.result()
            return all(self.answered[node, kind] >= PROGRESS for kind in ("writes", "reads")
                       for node in self.nodes if self.up_since[node] < math.inf)
        self.answered, start = Counter(), monotonic()
        wait_for(f"every node to answer {when}", is_enough)
        print(f"model: progress {when}, in {monotonic() - start:.1f} s", flush=True)

    @contextmanager
    def running(self) -> Iterator[None]:
        first = self.client(self.nodes[0])
        wait_for("a collection", partial(first.ask, "PUT", self.additions.path, None, (200, 201)))
        for each in self.replacements:
            wait_for("an import", partial(each.write, first))
        with ThreadPoolExecutor(CLIENTS_A_NODE * len(self.nodes)) as pool:
            self.workers = [pool.submit(self.work, node, self.client(node)) for node in self.nodes * CLIENTS_A_NODE]
            try:
                yield
            finally:
                self.stopping.set()
        for worker in self.workers:
            worker.result()

    def check(self) -> None:
        for node in self.nodes:
            for read in (self.additions.read, *(each.page for each in self.replacements)):
                wait_for(f"a last answer of {node.name}", partial(read, self.client(node)))
        for history in (*self.additions.histories.values(), *(each.history for each in self.replacements)):
            history.check()


def disturb(load: Load, victim: Node | Nats, fault: str) -> None:
    if isinstance(victim, Node):
        load.up_since[victim] = math.inf
    if fault == "paused":
        victim.pause()
    else:
        victim.kill()
    load.require_progress(f"while {victim.name} is {fault}")
    if isinstance(victim, Node) and fault == "wiped":
        shutil.rmtree(victim.data)
    if fault == "paused":
        victim.resume()
    else:
        victim.start()
    victim.wait_until_ready()
    if isinstance(victim, Node):
        load.up_since[victim] = monotonic()
    load.require_progress(f"after {victim.name} was {fault}")


def disturb_all(cluster: Cluster, load: Load, random: Random) -> None:
    def any_node() -> Node:
        return random.choice(cluster.nodes)
    faults: list[tuple[Callable[[], Node | Nats], str]] = [
        (any_node, "killed"), (any_node, "paused"), (any_node, "wiped"), (cluster.leader, "killed"),
        (cluster.leader, "paused")]
    for choose, fault in random.sample(faults, len(faults)):
        disturb(load, choose(), fault)


def main() -> None:
    random = seeded("model")
    with clustered(servers=3, cluster_seconds=3, freeze_seconds=2) as cluster:
        load = Load(cluster.start_nodes("0,1/3", "1,2/3", "0,2/3"), random)
        with load.running():
            load.require_progress("at first")
            for _ in range(int(os.environ.get("MODEL_ROUNDS", 1))):
                disturb_all(cluster, load, random)
        load.check()
    print(f"model: {load.total[True]} actions were answered rightly, and {load.total[False]} not at all")


if __name__ == "__main__":
    main()
