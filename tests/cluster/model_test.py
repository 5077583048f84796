"""Clients write and query through all nodes, and the stream is trimmed, while nodes and the stream's leader fail or are
cut off. Then NATS loses data, and the cluster is recovered. No answered write is lost, every answer is right or a
refusal, and work goes on during and after each fault. MODEL_ROUNDS repeats it all.
"""
import math
import os
import shutil
import subprocess
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from http.client import HTTPException
from random import Random
from time import monotonic

from tests.cluster.clients import Client, Replacements, Race, Additions, Growth
from tests.cluster.network import Network, isolate
from tests.support.cluster import Cluster, Nats, Node, start_all
from tests.support.processes import TIMEOUT_SECONDS, Host, Scratch, scratch_space, wait_for
from tests.support.server import Answer, require, seeded

CLIENTS_A_NODE = 2
REST_SECONDS = 0.04  # between a client's actions, on average
PROGRESS = 10  # the writes, and the reads, that each node must answer in each phase
OTHER_NODE_SECONDS = 0.5  # for which a client waits for another node than its own, which may have been paused
OPTIONS: dict[str, object] = {"cluster_seconds": 3, "freeze_seconds": 2, "trim_bytes": "64KiB", "stream_bytes": "16MiB"}


class Load:
    def __init__(self, nodes: list[Node], random: Random) -> None:
        self.nodes, self.random = nodes, random
        # An import of the large one has over 1 MiB, so it takes several parts and has to be announced.
        small, large = self.replacements = Replacements("small", 12, 0), Replacements("large", 80, 15_000)
        self.additions, self.race, self.growth = Additions("additions"), Race("race"), Growth("growth")
        self.actions: list[tuple[Callable[[Client], bool], str, float]] = [
            (small.write, "writes", 4), (large.write, "writes", 0.2), (self.additions.add, "writes", 3),
            (self.additions.remove, "writes", 1), (self.race.enter, "writes", 1), (small.read, "reads", 6),
            (small.page, "reads", 2), (large.read, "reads", 1), (self.additions.read, "reads", 2),
            (self.growth.append, "writes", 3), (self.growth.read_any, "reads", 2),
            (small.read_locally, "local reads", 1), (large.read_locally, "local reads", 1)]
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
        return None if answer.status in (503, 507) else answer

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

    def wait_for(self, what: str, condition: Callable[[], bool]) -> None:
        """Raises as soon as a client does."""
        def look() -> bool:
            for worker in self.workers:
                if worker.done():
                    worker.result()
            return condition()
        start = monotonic()
        wait_for(what, look)
        print(f"model: {what}, in {monotonic() - start:.1f} s", flush=True)

    def require_progress(self, when: str, but: Node | None = None) -> None:
        def is_enough() -> bool:
            return all(self.answered[node, kind] >= PROGRESS for kind in ("writes", "reads")
                       for node in self.nodes if self.up_since[node] < math.inf and node is not but)
        self.answered = Counter()
        self.wait_for(f"progress {when}", is_enough)

    def prepare(self) -> None:
        first = self.client(self.nodes[0])
        for path in (self.additions.path, self.growth.path):
            wait_for("a collection", partial(first.ask, "PUT", path, None, (200, 201)))
        wait_for("an append", partial(self.growth.append, first))
        for each in self.replacements:
            wait_for("an import", partial(each.write, first))

    @contextmanager
    def running(self) -> Iterator[None]:
        self.stopping.clear()
        with ThreadPoolExecutor(CLIENTS_A_NODE * len(self.nodes)) as pool:
            self.workers = [pool.submit(self.work, node, self.client(node)) for node in self.nodes * CLIENTS_A_NODE]
            try:
                yield
            finally:
                self.stopping.set()
        for worker in self.workers:
            worker.result()

    def check(self) -> None:
        reads: list[Callable[[Client], bool]] = [self.additions.read, *(each.page for each in self.replacements)]
        reads += [partial(self.growth.read, name) for name in self.growth.ids]
        for node in self.nodes:
            for read in reads:
                wait_for(f"a last answer of {node.name}", partial(read, self.client(node)))
        for history in (*self.additions.histories.values(), *(each.history for each in self.replacements)):
            history.check()


def uses(node: Node, server: Nats) -> bool:
    return server.url in [line for line in node.output().splitlines() if '"nats_connected"' in line][-1]


class Faults:
    def __init__(self, cluster: Cluster, network: Network | None, load: Load, random: Random) -> None:
        self.cluster, self.network, self.load, self.random = cluster, network, load, random
        self.first = 1  # of the stream's sequences, when it was last looked at

    def sequence(self, end: str) -> int:
        def look() -> int:
            return int(self.cluster.leader().stream().get("state", {}).get(f"{end}_seq", 0))
        return wait_for("the stream", look)

    def await_trim(self) -> None:
        """For one since the last call."""
        self.load.wait_for("a trim", lambda: self.sequence("first") > self.first)
        self.first = self.sequence("first")

    def trim_past(self, absent: Node) -> None:
        """Trims wait for a node that is away until the stream is half full. A paused node still finds the records in
        its socket, so the trim must take the parts of a large entry.
        """
        large = self.load.replacements[1]
        client = self.load.client(next(node for node in self.cluster.nodes if node is not absent))
        wait_for("a large import", partial(large.write, client))
        last = self.sequence("last")
        self.load.wait_for(f"a trim past {absent.name}", lambda: large.write(client) and self.sequence("first") > last)

    def require_progress_without(self, victim: Node | Nats, when: str, but: Node | None = None) -> None:
        start = monotonic()
        if isinstance(victim, Nats):
            self.cluster.await_successor(victim)
        self.load.require_progress(when, but)
        require(monotonic() - start < TIMEOUT_SECONDS, f"progress {when} took too long")

    def disturb(self, victim: Node | Nats, fault: str) -> None:
        if isinstance(victim, Node):
            self.load.up_since[victim] = math.inf
        {"paused": victim.pause, "left behind": victim.pause, "stopped": victim.stop}.get(fault, victim.kill)()
        self.require_progress_without(victim, f"while {victim.name} is {fault}")
        if isinstance(victim, Node) and fault == "wiped":
            shutil.rmtree(victim.data)
        if isinstance(victim, Node) and fault == "left behind":
            self.trim_past(victim)
        copies = victim.log.read_text().count('"copying_shard"')
        if victim.running():
            victim.resume()
        else:
            victim.start()
        if fault in ("wiped", "left behind"):
            self.load.wait_for("a shard's copy", lambda: victim.log.read_text().count('"copying_shard"') > copies)
        victim.wait_until_ready()
        if isinstance(victim, Node):
            self.load.up_since[victim] = monotonic()
        self.load.require_progress(f"after {victim.name} was {fault}")

    def disturb_node(self, fault: str) -> None:
        self.disturb(self.random.choice(self.cluster.nodes), fault)

    def disturb_leader(self, fault: str) -> None:
        self.disturb(self.cluster.leader(), fault)

    def partition(self, network: Network) -> None:
        """The leader goes on taking itself for that for a while, and its node must not believe it."""
        leader = self.cluster.leader()
        node = self.cluster.nodes[self.cluster.servers.index(leader)]
        if not uses(node, leader):
            self.disturb(node, "stopped")
        with network.cut_off(leader.host), ThreadPoolExecutor() as pool:
            small = self.load.replacements[0]
            tries = [pool.submit(action, self.load.client(node)) for action in (small.read, small.write)]
            self.require_progress_without(leader, f"while {leader.name} and {node.name} are cut off", but=node)
            require(not any(each.result() for each in tries), f"{node.name} answered while it was cut off")
        self.load.require_progress("after the partition")

    def inflict_all(self) -> None:
        """The partition comes last, since NATS may need many seconds after it until it can bear another fault."""
        faults = [*(partial(self.disturb_node, fault) for fault in ("killed", "paused", "wiped", "left behind")),
                  *(partial(self.disturb_leader, fault) for fault in ("killed", "paused"))]
        for fault in self.random.sample(faults, len(faults)):
            self.await_trim()
            fault()
        self.await_trim()
        self.save_stores()
        self.load.require_progress("that NATS will lose")
        if self.network:
            self.partition(self.network)

    def save_stores(self) -> None:
        """Copies what NATS has at one instant."""
        for server in self.cluster.servers:
            server.pause()
        for server in self.cluster.servers:
            shutil.rmtree(server.saved_store, ignore_errors=True)
            shutil.copytree(server.store, server.saved_store)
        for server in self.cluster.servers:
            server.resume()

    def recover(self) -> None:
        """Requires that the nodes have applied all answered writes, for NATS will not have them."""
        nodes, servers = self.cluster.nodes, self.cluster.servers
        loss, end = self.random.choice(("end", "store")), self.random.choice((Node.stop, Node.kill))
        print(f"model: a {end.__name__} of all nodes, and NATS loses its {loss}", flush=True)
        for node in nodes:
            end(node)
        for server in servers:
            server.kill()
        self.cluster.start_servers(from_saved=loss == "end")
        command = [os.environ["SHAPEDEX_BINARY"], "recover", "--nats", ",".join(server.url for server in servers),
                   "--cluster-seconds", str(TIMEOUT_SECONDS // 2), "--data", *(str(node.data) for node in nodes)]
        report = subprocess.run(command, env=nodes[0].environment, stdout=subprocess.PIPE, text=True, check=True,
                                timeout=TIMEOUT_SECONDS).stdout
        require(end is Node.kill or report.endswith("recovered\t0\n"), f"the recovery reports losses:\n{report}")
        start_all(nodes)
        self.first = self.sequence("first")


def start_cluster(scratch: Scratch, hosts: list[Host]) -> Cluster:
    """Each host has a NATS server, and a node that begins with that server and learns of the others from it."""
    key = os.urandom(16).hex()
    cluster = Cluster(scratch, hosts, (), OPTIONS)
    for number, (server, shards) in enumerate(zip(cluster.servers, ("0,1/3", "1,2/3", "0,2/3"))):
        options = cluster.options | {"nats": server.url, "shards": shards, "api_key": key}
        cluster.nodes.append(Node(scratch, f"node{number}", options, server.host))
        cluster.nodes[-1].headers["Authorization"] = f"Bearer {key}"
    cluster.start_servers()
    start_all(cluster.nodes)
    return cluster


def main() -> None:
    if obstacle := isolate():
        print(f"model: the partition is skipped, since no network namespaces can be made here: {obstacle}")
    random = seeded("model")
    with scratch_space() as scratch:
        network = None if obstacle else Network(scratch, 3)
        cluster = start_cluster(scratch, network.hosts if network else [Host()] * 3)
        load = Load(cluster.nodes, random)
        faults = Faults(cluster, network, load, random)
        load.prepare()
        for _ in range(int(os.environ.get("MODEL_ROUNDS", 1))):
            with load.running():
                faults.inflict_all()
            load.check()
            faults.recover()
            load.check()
        with load.running():
            load.require_progress("after the recovery")
            faults.await_trim()
        load.check()
        for node in cluster.nodes:
            node.stop()
    print(f"model: {load.total[True]} actions were answered rightly, and {load.total[False]} not at all")


if __name__ == "__main__":
    main()
