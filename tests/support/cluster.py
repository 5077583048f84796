"""NATS servers and nodes of a test's own, on loopback unless they are given hosts.

    with clustered(servers=3) as cluster:
        first, second = cluster.start_nodes("0/2", "1/2")
        first.expect(201, "PUT", "/v1/collections/example")
        cluster.leader().kill()
"""
import json
import os
import shutil
import signal
import socket
import time
from base64 import b64decode
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException
from typing import Any, NamedTuple

from tests.support.processes import TIMEOUT_SECONDS, Host, Process, Scratch, scratch_space, wait_for
from tests.support.server import Server, Shapedex, require

FORMING_SECONDS = 5
FORMING_TRIES = 3
STALL_SECONDS = 25  # well above what an election or a start takes


class Message(NamedTuple):
    sequence: int
    subject: str
    data: bytes


class Nats(Process):
    """$NATS_SERVER with JetStream. It keeps its ports and its store from one start to the next."""

    def __init__(self, scratch: Scratch, name: str, flags: Sequence[str], host: Host = Host()) -> None:
        self.host, self.port, self.monitor_port = host, scratch.reserve_port(), scratch.reserve_port()
        self.url, self.store = f"nats://{host.address}:{self.port}", scratch.directory / name
        self.saved_store = self.store.with_suffix(".saved")
        command = [*host.enter, os.environ["NATS_SERVER"], "--addr", host.address, "--port", str(self.port),
                   "--name", name, "--http_port", str(self.monitor_port), "--jetstream", "--store_dir", str(self.store),
                   *flags]
        super().__init__(scratch.directory / f"{name}.log", command)
        scratch.processes.append(self)

    def monitor(self, path: str) -> Any:
        """A page of its monitoring port, which is empty if it is down, paused or unwell."""
        with closing(HTTPConnection(self.host.address, self.monitor_port, timeout=1)) as connection:
            try:
                answer = Server(connection).send("GET", path)
            except (OSError, HTTPException):
                return {}
        return answer.json() if answer.status == 200 else {}

    def wait_until_ready(self) -> None:
        """In a cluster, that takes a leader, and its own copies of the streams to be current. A server of NATS 2.10
        that comes back now and then never gets that far, until it is started again.
        """
        deadline = time.monotonic() + STALL_SECONDS

        def is_ready() -> bool:
            nonlocal deadline
            require(self.running(), f"{self.name} has ended")
            if time.monotonic() > deadline:
                print(f"{self.name} does not get ready, and starts anew", flush=True)
                self.kill()
                self.start()
                deadline += STALL_SECONDS
            return bool(self.monitor("/healthz"))
        wait_for(f"{self.name} to be ready", is_ready)

    def stop(self) -> None:
        """It takes SIGTERM for a failure."""
        self.signal(signal.SIGINT)
        require(self.wait() == 0, f"{self.name} did not stop cleanly")

    def ask(self, subject: str, body: bytes) -> Any:
        inbox = f"_INBOX.{os.urandom(8).hex()}"
        address = (self.host.address, self.port)
        with socket.create_connection(address, TIMEOUT_SECONDS) as connection, connection.makefile("rb") as lines:
            head = f"CONNECT {{}}\r\nSUB {inbox} 1\r\nPUB {subject} {inbox} {len(body)}\r\n"
            connection.sendall(head.encode() + body + b"\r\n")
            size = next(int(line.split()[-1]) for line in lines if line.startswith(b"MSG "))
            return json.loads(lines.read(size))

    def request(self, subject: str, body: bytes) -> Any:
        """Returns JetStream's answer, which must be no error."""
        answer = self.ask(subject, body)
        require("error" not in answer, f"{self.name} answered {subject} with {answer}")
        return answer

    def trim(self, sequence: int) -> None:
        """Does what `nats stream purge shapedex --seq SEQUENCE` does."""
        self.request("$JS.API.STREAM.PURGE.shapedex", json.dumps({"seq": sequence}).encode())

    def messages(self) -> list[Message]:
        """All that the leader's copy of the stream has."""
        found: list[Message] = []
        last = self.request("$JS.API.STREAM.INFO.shapedex", b"")["state"]["last_seq"]
        while (sequence := found[-1].sequence if found else 0) < last:
            payload = json.dumps({"seq": sequence + 1, "next_by_subj": ">"}).encode()
            message = self.request("$JS.API.STREAM.MSG.GET.shapedex", payload)["message"]
            found.append(Message(message["seq"], message["subject"], b64decode(message["data"])))
        return found

    def stream(self) -> Any:
        """What it knows of the only stream, if anything."""
        accounts = self.monitor("/jsz?streams=true").get("account_details", ())
        return next((stream for account in accounts for stream in account.get("stream_detail", ())), {})


class Node(Shapedex):
    def is_ready(self) -> bool:
        return self.listens() and self.send("GET", "/readyz").status == 200

    def wait_until_ready(self) -> None:
        wait_for(f"{self.name} to be ready", self.is_ready)

    def metric(self, name: str) -> float:
        lines = self.expect(200, "GET", "/metrics").body.decode().splitlines()
        values = [float(line.split()[-1]) for line in lines if line.startswith(f"shapedex_cluster_{name} ")]
        require(len(values) == 1, f"{self.name} has {len(values)} values of {name}")
        return values[0]


class Cluster:
    def __init__(self, scratch: Scratch, hosts: Sequence[Host], flags: Sequence[str],
                 options: dict[str, object]) -> None:
        self.scratch = scratch
        self.nodes: list[Node] = []
        routes = [f"nats://{host.address}:{scratch.reserve_port()}" for host in hosts]
        joining = ["--cluster_name", "test", "--routes", ",".join(routes), "--cluster"]
        self.servers = [Nats(scratch, f"nats{number}", [*flags, *joining, route] if len(hosts) > 1 else flags, host)
                        for number, (route, host) in enumerate(zip(routes, hosts))]
        self.options: dict[str, object] = {"nats": ",".join(server.url for server in self.servers), **options}

    def can_place_stream(self) -> bool:
        deadline = time.monotonic() + FORMING_SECONDS
        config = json.dumps({"name": "probe", "num_replicas": len(self.servers)}).encode()
        while "error" in self.servers[0].ask("$JS.API.STREAM.CREATE.probe", config):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.1)
        self.servers[0].request("$JS.API.STREAM.DELETE.probe", b"")
        return True

    def start_servers(self, from_saved: bool = False) -> None:
        """With empty stores, or their saved ones. Servers that start together now and then form a cluster that can
        place no stream on all.
        """
        for _ in range(FORMING_TRIES):
            for server in self.servers:
                if server.store.exists():
                    shutil.rmtree(server.store)
                if from_saved:
                    shutil.copytree(server.saved_store, server.store)
            start_all(self.servers)
            if len(self.servers) == 1 or self.can_place_stream():
                return
            print("NATS has formed no whole cluster, and starts anew", flush=True)
            for server in self.servers:
                server.kill()
        raise AssertionError(f"NATS has formed no whole cluster in {FORMING_TRIES} tries")

    def await_successor(self, leader: Nats) -> None:
        """Soon after one of them has come back, servers of NATS 2.10 now and then elect none, also without clients."""
        others = [server for server in self.servers if server is not leader]
        deadline = time.monotonic() + STALL_SECONDS
        while not any(server.stream().get("cluster", {}).get("leader") == server.name for server in others):
            if time.monotonic() > deadline:
                print(f"NATS has elected no successor to {leader.name}, and its other servers start anew", flush=True)
                for server in others:
                    server.kill()
                start_all(others)
                return
            time.sleep(0.1)

    def add_node(self, shards: str, **options: object) -> Node:
        """Does not start it."""
        self.nodes.append(Node(self.scratch, f"node{len(self.nodes)}", {**self.options, "shards": shards, **options}))
        return self.nodes[-1]

    def start_nodes(self, *shards: str, **options: object) -> list[Node]:
        """Takes the shards of each, such as "0,1/3", and returns when all are ready."""
        nodes = [self.add_node(held, **options) for held in shards]
        start_all(nodes)
        return nodes

    def leader(self) -> Nats:
        """Of the stream. One that was paused may still take itself for it, so most servers must agree."""
        def agreed() -> Nats | None:
            votes = [server.stream().get("cluster", {}).get("leader") for server in self.servers]
            return next((server for server, vote in zip(self.servers, votes)
                         if vote == server.name and 2 * votes.count(vote) > len(votes)), None)
        return wait_for("the stream to have a leader", agreed) if len(self.servers) > 1 else self.servers[0]


def start_all(processes: Sequence[Nats | Node]) -> None:
    for process in processes:
        process.start()
    for process in processes:
        process.wait_until_ready()


@contextmanager
def clustered(servers: int = 1, nats_flags: Sequence[str] = (), **options: object) -> Iterator[Cluster]:
    """The options are for all nodes. Those that were not ended on purpose must stop cleanly afterwards."""
    with scratch_space() as scratch:
        cluster = Cluster(scratch, [Host()] * servers, nats_flags, options)
        cluster.start_servers()
        yield cluster
        for node in cluster.nodes:
            if node.child:
                node.stop()
