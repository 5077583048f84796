"""Nodes that are missing, new, killed in mid-import or started wrongly."""
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.cluster.relay import relaying
from tests.cluster.sample import COUNT, PATH, add, file, require_count, require_unavailable
from tests.support.cluster import Cluster, clustered, start_all
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import Shapedex, require

STALL_BYTES = 2_500_000  # a few messages
LARGE = 300, 15_000  # the texts, and the bytes of each one's meta, of an import that is well beyond that


def lose_a_shard(cluster: Cluster) -> None:
    """Writes need no holder, and the one that comes back has them."""
    caller, holder = cluster.start_nodes("0,1/3", "2/3", cluster_seconds=2)
    add(caller, "early", 30)
    require_count(caller, 30)
    holder.kill()
    paths = COUNT, f"{PATH}/locate?pattern=1,2", f"{PATH}/texts", PATH, "/v1/collections", f"{PATH}/snapshot"
    with ThreadPoolExecutor(len(paths)) as pool:
        for answer in pool.map(partial(caller.send, "GET"), paths):
            require_unavailable(answer, r"shards? 2\b")
    add(caller, "late", 30)
    start_all([holder])
    require_count(caller, 60)
    holder.pause()
    require_unavailable(caller.send("GET", COUNT), r"shards? 2\b")
    holder.resume()
    require_count(caller, 60)


def damage_a_copy(cluster: Cluster) -> None:
    """A node whose own copy is damaged answers from the other, with the collection's settings, while there is one."""
    damaged, sound = cluster.start_nodes("0,1/2", "0,1/2")
    damaged.expect(201, "PUT", PATH, {"root": "max"})
    add(damaged, "text", 30)
    damaged.expect(200, "POST", f"{PATH}/freeze", {})
    damaged.stop()
    for segment in (damaged.data / "shard-0").rglob("*.segment"):
        segment.write_bytes(b"damaged")
    start_all([damaged])
    require_count(damaged, 30)
    for path in (f"{PATH}/texts", f"{PATH}/texts/text0", f"{PATH}/locate?pattern=1,3,2&sort=distance"):
        answers = [node.expect(200, "GET", path).json() for node in (damaged, sound)]
        require(answers[0] == answers[1], f"{path} gave {answers}")
    described = damaged.expect(200, "GET", PATH).json()
    require((described["texts"], described["settings"]["root"]) == (30, "max"), f"the collection is {described}")
    sound.stop()
    damaged.expect(500, "GET", COUNT)


def catch_up(cluster: Cluster) -> None:
    old, = cluster.start_nodes("0,1/2")
    for prefix in "abc":
        add(old, prefix, LARGE[0] // 3, LARGE[1])
    written = old.metric("applied_sequence")
    with relaying(cluster.servers[0], STALL_BYTES) as relay:
        new = cluster.add_node("0,1/2", nats=relay.url, cluster_seconds=2)
        new.start()
        wait_for("the new node to be half way", relay.stalled.is_set)
        new.wait_until_listening()
        require_unavailable(new.send("GET", "/readyz"), "catching up|no connection to NATS|cannot follow")
        new.expect(200, "GET", "/healthz")
        require(new.metric("ready") == 0, "the metrics call a node ready that is behind")
        require_count(old, LARGE[0])
        old.stop()
        relay.release()
        new.wait_until_ready()
        require(new.metric("applied_sequence") >= written > 0, "a node that is behind is ready")
        require_count(new, LARGE[0])
        new.stop()


def kill_a_writer(cluster: Cluster) -> None:
    survivor, = cluster.start_nodes("0,1/2")
    server = cluster.servers[0]
    add(survivor, "early", 10)
    with relaying(server, STALL_BYTES) as relay, ThreadPoolExecutor() as pool:
        writer, = cluster.start_nodes("0/2", nats=relay.url)
        upload = pool.submit(writer.send, "POST", f"{PATH}/texts", file("doomed", *LARGE))
        wait_for("a part of the import to be stored",
                 lambda: relay.stalled.is_set() and server.stream()["state"]["bytes"] > STALL_BYTES // 10)
        writer.kill()
        require(upload.exception() or upload.result().status == 503, "half an import was answered")
    add(survivor, "late", 10)
    writer.options["nats"] = server.url
    start_all([writer])
    for node in (survivor, writer):
        require_count(node, 20)
    report = writer.expect(200, "POST", f"{PATH}/texts", file("doomed", *LARGE)).json()
    require(report["added"] == LARGE[0], f"the same import again gave {report}")
    require_count(survivor, 20 + LARGE[0])


def lose_the_end(cluster: Cluster) -> None:
    """NATS comes back from a backup, and its stream grows again past a write that a node has applied."""
    server, backup = cluster.servers[0], cluster.scratch.directory / "backup"
    old, = cluster.start_nodes("0/1")
    add(old, "kept", 10)
    server.pause()
    shutil.copytree(server.store, backup)
    server.resume()
    add(old, "lost", 10)
    reached = old.metric("applied_sequence")
    old.stop()
    server.kill()
    shutil.rmtree(server.store)
    backup.rename(server.store)
    start_all([server])
    new, = cluster.start_nodes("0/1")

    def has_grown_past() -> bool:
        require_count(new, 10)  # each read adds a barrier
        return new.metric("stream_last_sequence") > reached
    wait_for("the stream to grow past the lost write", has_grown_past)
    old.start()
    old.wait_until_listening()
    cause = "lost messages|different writes"  # the latter if another entry has taken the lost one's sequence
    wait_for("the loss to be logged", lambda: re.search(cause, old.output()))
    for path in ("/readyz", COUNT):
        require_unavailable(old.send("GET", path), cause)


def start_wrongly(cluster: Cluster) -> None:
    node, = cluster.start_nodes("0,1/2")
    add(node, "text", 10)
    cluster.add_node("0/3").require_refusal("has 2 shards")
    node.stop()
    right = node.options
    wrong: dict[str, dict[str, object]] = {"another cluster": {**right, "cluster": "other"}, "--nats": {}}
    for cause, options in wrong.items():
        node.options = options
        node.require_refusal(cause)
    node.options = right
    start_all([node])
    require_count(node, 10)

    machine = Shapedex(cluster.scratch, "machine", {})
    machine.start()
    machine.wait_until_listening()
    machine.expect(201, "PUT", PATH)
    machine.stop()
    machine.options = right
    machine.require_refusal("one machine")


def watch(cluster: Cluster) -> None:
    node, other = cluster.start_nodes("0,2/3", "1/3")
    add(node, "text", 10)
    metrics = node.expect(200, "GET", "/metrics").body
    subprocess.run([os.environ["PROMTOOL"], "check", "metrics"], input=metrics, check=True)
    shards = [line for line in metrics.decode().splitlines() if line.startswith("shapedex_cluster_shard{")]
    require(shards == [f'shapedex_cluster_shard{{shard="{shard}"}} {held}' for shard, held in enumerate((1, 0, 1))],
            f"the shards are {shards}")

    def agree() -> bool:
        state = cluster.servers[0].stream()["state"]
        wanted = {"connected": 1, "nats_outdated": 0,
                  "ready": 1, "stream_copies": 1, "stream_bytes": state["bytes"],
                  "stream_first_sequence": state["first_seq"], "stream_last_sequence": state["last_seq"],
                  "applied_sequence": state["last_seq"]}
        return wanted == {name: node.metric(name) for name in wanted}
    wait_for("the metrics to agree with those of NATS", agree)

    def shows(wanted: object) -> bool:
        status = node.expect(200, "GET", "/v1/cluster").json()
        nodes = sorted((each["shards"], each["live"], each["ready"], each["lag"] > 0) for each in status["nodes"])
        return wanted == (nodes, status["uncovered_shards"], status["stream"]["copies"])
    whole: tuple[list[object], list[int], int] = [([0, 2], True, True, False), ([1], True, True, False)], [], 1
    wait_for("both nodes to be listed", partial(shows, whole))
    other.stop()
    add(node, "more", 1)
    wait_for("a shard to be uncovered", partial(shows, ([whole[0][0], ([1], False, False, True)], [1], 1)))
    start_all([other])
    wait_for("the node to take its own place", partial(shows, whole))


def main() -> None:
    for test in (lose_a_shard, damage_a_copy, catch_up, kill_a_writer, lose_the_end, start_wrongly, watch):
        with clustered(cluster_seconds=TIMEOUT_SECONDS // 2) as cluster:
            test(cluster)
    print("nodes: a missing shard is named, a new node catches up, and a killed or wrong one does no harm")


if __name__ == "__main__":
    main()
