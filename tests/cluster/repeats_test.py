"""A write that NATS stores again, as it may when a node retries, is applied once: also after later writes, a restart
and a trim, and also if it was refused. A node that has read other entries than the rest stops.
"""
import json
import sqlite3
from contextlib import closing

from tests.cluster.sample import COUNT, PATH, add, send_with_retry, require_count, require_unavailable
from tests.support.cluster import Message, Nats, clustered, start_all
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import require


def last_entry(server: Nats) -> Message:
    return [message for message in server.messages() if message.subject.endswith(".entry")][-1]


def repeat(server: Nats, entries: list[Message]) -> None:
    for entry in entries:
        server.request(entry.subject, entry.data)


def delete(server: Nats, sequence: int) -> None:
    server.request("$JS.API.STREAM.MSG.DELETE.shapedex", json.dumps({"seq": sequence}).encode())


def check_repeats() -> None:
    with clustered(cluster_seconds=TIMEOUT_SECONDS // 2) as cluster:
        server, (node,) = cluster.servers[0], cluster.start_nodes("0/1")
        node.expect(404, "DELETE", PATH)
        entries = [last_entry(server)]
        add(node, "large", 3, 15_000)
        entries.append(last_entry(server))
        require(send_with_retry(node, "DELETE", f"{PATH}/texts/large0").status == 200, "a text was not removed")
        removal = last_entry(server).sequence
        repeat(server, entries)
        require_count(node, 2)

        late, = cluster.start_nodes("0/1")
        node.stop()
        require_count(late, 2)
        late.stop()
        start_all([node])
        wait_for("the removal to be stored", lambda: node.metric("stored_sequence") >= removal)
        server.trim(removal)
        repeat(server, entries)
        require_count(node, 2)
        require(node.output().count('"event":"ready"') == 1, f"{node.name} did not log once that it is ready")


def check_diverged_node() -> None:
    with clustered(cluster_seconds=TIMEOUT_SECONDS // 2) as cluster:
        server, (node,) = cluster.servers[0], cluster.start_nodes("0/1")
        add(node, "kept", 1)
        first = last_entry(server)
        repeat(server, [first])
        add(node, "also", 1)
        # The repeat now stands in for the first, at another sequence, as it may in a deposed leader's copy.
        delete(server, first.sequence)
        diverged = cluster.add_node("0/1")
        for _ in range(2):
            diverged.start()
            diverged.wait_until_listening()
            wait_for("the dispute", lambda: b"different writes" in diverged.send("GET", "/readyz").body)
            require_unavailable(diverged.send("GET", COUNT), "different writes")
            diverged.stop()
        require_count(node, 2)


def check_ready_node_that_differs() -> None:
    """Its ledger is given another digest. With no digest in the stream to tell it so, it becomes ready."""
    with clustered(cluster_seconds=TIMEOUT_SECONDS // 2) as cluster:
        nodes = wrong, first, second = cluster.start_nodes("0/1", "0/1", "0/1")
        add(first, "text", 3)
        for node in nodes:
            require_count(node, 3)
        wrong.stop()
        with closing(sqlite3.connect(wrong.data / "ledger.db")) as ledger, ledger:
            ledger.execute("UPDATE node SET digest = 1")
        for node in (first, second):
            node.pause()
        for message in cluster.servers[0].messages():
            if message.subject.endswith(".barrier"):
                delete(cluster.servers[0], message.sequence)
        start_all([wrong])
        first.resume()
        for node in (wrong, first):
            wait_for("both to stop", lambda: b"different writes" in node.send("GET", "/readyz").body)
        second.resume()
        first.wait_until_ready()
        require_count(first, 3)
        require_unavailable(wrong.send("GET", COUNT), "different writes")


def main() -> None:
    check_repeats()
    check_diverged_node()
    check_ready_node_that_differs()
    print("repeats: an entry that comes again changes nothing, and a node with another digest does not serve")


if __name__ == "__main__":
    main()
