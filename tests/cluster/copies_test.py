"""A NATS server whose copy of the stream is wrong leads, as one can after it hung. Nodes read the right writes all the
same, also when no other node is left that has seen them, and wait if too few copies can be compared.
"""
import json
import re
import shutil
from pathlib import Path
from time import sleep

from tests.cluster.sample import COUNT, PATH, add, send_with_retry, require_count, require_unavailable
from tests.support.cluster import Cluster, Message, Nats, clustered, start_all
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import require

HANG_SECONDS = 1.5  # in which only the wrong copy answers


def falsified(messages: list[Message], since: int) -> list[Message]:
    """After `since`, earlier messages stand in for the real ones, as the retries that a hung leader took would."""
    latest = {message.subject.rpartition(".")[2]: message for message in messages if message.sequence <= since}
    barrier, entry = latest["barrier"], latest["entry"]
    real = {message.sequence: message for message in messages}
    return [real.get(sequence, barrier) if sequence <= since else entry if sequence == since + 1 else barrier
            for sequence in range(1, messages[-1].sequence + 1)]


def files_of(server: Nats) -> Path:
    return server.store / "jetstream/$G/streams/shapedex/msgs"


def replace_copy(cluster: Cluster, victim: Nats, messages: list[Message]) -> None:
    """A lone server writes the files."""
    builder = Nats(cluster.scratch, "builder", ())
    start_all([builder])
    config = {"name": "shapedex", "subjects": ["shapedex.>"]}
    builder.request("$JS.API.STREAM.CREATE.shapedex", json.dumps(config).encode())
    for message in messages:
        builder.request(message.subject, message.data)
    for server in (builder, victim):
        server.stop()
    shutil.rmtree(files_of(victim))
    shutil.copytree(files_of(builder), files_of(victim))
    start_all([victim])


def make_leader(cluster: Cluster, successor: Nats) -> None:
    def leads() -> bool:
        if (leader := cluster.leader()) is not successor:
            leader.ask("$JS.API.STREAM.LEADER.STEPDOWN.shapedex", b"")
        return leader is successor
    wait_for(f"{successor.name} to lead", leads)


def main() -> None:
    with clustered(servers=3, cluster_seconds=TIMEOUT_SECONDS // 2) as cluster:
        writer, absent = cluster.start_nodes("0/1", "0/1")
        add(writer, "early", 2)
        add(writer, "removed", 1)
        require_count(absent, 3)
        absent.stop()
        since = int(writer.metric("applied_sequence"))
        require(send_with_retry(writer, "DELETE", f"{PATH}/texts/removed0").status == 200, "a text was not removed")
        add(writer, "large", 50, 15_000)
        add(writer, "small", 4)
        writer.stop()

        leader = cluster.leader()
        wrong, other = (server for server in cluster.servers if server is not leader)
        real = leader.messages()
        wait_for("a whole copy", lambda: int(wrong.stream().get("state", {}).get("last_seq", 0)) == real[-1].sequence)
        replace_copy(cluster, wrong, falsified(real, since))
        make_leader(cluster, wrong)
        require(wrong.messages()[-1] != real[-1], "the leader's copy is not wrong")

        other.kill()
        absent.start()
        absent.wait_until_listening()
        wait_for("the tie", lambda: b"start the NATS server that is missing" in absent.send("GET", "/readyz").body)
        require_unavailable(absent.send("GET", COUNT), "this node")
        leader.pause()
        sleep(HANG_SECONDS)
        leader.resume()
        start_all([other])
        absent.wait_until_ready()
        require_count(absent, 56)

        start_all([writer])
        require_count(writer, 56)
        make_leader(cluster, wrong)
        other.kill()
        require_count(cluster.start_nodes("0/1")[0], 56)  # with no vote, since the writer has advertised a digest
        require(any(re.search(f'"copy_outvoted".*{wrong.name}', node.output()) for node in cluster.nodes),
                "no node has logged which copy is wrong")
        make_leader(cluster, leader)
        require_count(cluster.start_nodes("0/1")[0], 56)
        require(not any("histories_differ" in node.output() for node in cluster.nodes), "the digests differ")
    print("copies: a wrong copy is outvoted, and a node waits while it cannot be")


if __name__ == "__main__":
    main()
