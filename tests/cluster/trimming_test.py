"""The stream trims itself, nodes that need what is gone copy it from others, and a full stream refuses only writes."""
import shutil
import time

from tests.cluster.sample import COUNT, PATH, add, file, require_count, require_unavailable, send_with_retry
from tests.support.cluster import Cluster, Node, clustered, start_all
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import require

TRIM_BYTES = 100_000
RETRIES_SECONDS = 0.6  # in which a node that waits looks for sources several times
OTHERS = {"exact": "match=exact", "minimal": "storage=minimal"}


def wait_for_trim(cluster: Cluster) -> None:
    wait_for("the stream to be trimmed", lambda: int(cluster.servers[0].stream()["state"]["bytes"]) < TRIM_BYTES)


def require_waiting(node: Node, cause: str) -> None:
    node.start()
    node.wait_until_listening()
    wait_for(f"{node.name} to say {cause}", lambda: cause.encode() in node.send("GET", "/readyz").body)
    deadline = time.monotonic() + RETRIES_SECONDS
    while time.monotonic() < deadline:
        require_unavailable(node.send("GET", COUNT), cause)


def copy_shards(cluster: Cluster) -> None:
    server = cluster.servers[0]
    first, second = cluster.start_nodes("0/2", "1/2")
    for name, settings in OTHERS.items():
        first.expect(200, "POST", f"/v1/collections/{name}/texts?{settings}", file("other", 7))
    add(first, "large", 700, 15_000)  # each shard takes more than one chunk
    first.expect(200, "DELETE", f"{PATH}/texts/large0")
    wait_for_trim(cluster)
    server.kill()  # which may undo the purge
    start_all([server])
    require_count(first, 699)
    wait_for_trim(cluster)

    second.stop()
    first.stop()
    first.options["shards"] = "0,1/2"
    require_waiting(first, "start this node with --shards 0/2")
    first.stop()
    first.options["shards"] = "0/2"
    start_all([first])
    empty = cluster.add_node("0,1/2")
    require_waiting(empty, "no other ready node holds shard 1")
    start_all([second])
    empty.wait_until_ready()

    for node in (first, second):
        node.stop()
    require_count(empty, 699)
    for name in OTHERS:
        require(empty.expect(200, "GET", f"/v1/collections/{name}/count?pattern=1,3,2").json()["count"] == 7, name)
    empty.expect(409, "POST", f"{PATH}/texts", file("large", 2))
    add(empty, "late", 10)

    first.options["shards"] = "1/2"
    start_all([first])
    empty.stop()
    first.stop()
    first.options["shards"] = "0/2"
    require_waiting(first, "no other ready node holds shard 1, which --shards takes")
    first.stop()
    first.options["shards"] = "1/2"
    second.options["shards"] = "0,1/2"
    start_all([empty, first, second])
    empty.stop()
    first.stop()
    require_count(second, 709)


def add_a_shard_from_a_whole_stream(cluster: Cluster) -> None:
    node, = cluster.start_nodes("0/2")
    add(node, "text", 20)
    node.stop()
    node.options["shards"] = "0,1/2"
    start_all([node])
    require_count(node, 20)


def fill_the_stream(cluster: Cluster) -> None:
    """No trim may take the writes of a shard that has no holder. A node that is away is left behind."""
    writer, holder, absent = cluster.start_nodes("0/2", "1/2", "0,1/2")
    add(writer, "early", 10)
    writer.expect(201, "PUT", f"{PATH}/texts/d", {"values": [1]})  # in shard 0
    for node in (holder, absent):
        node.stop()
    filler = file("filler", 50, 15_000)
    answers = (writer.send("POST", "/v1/collections/filler/texts?on_conflict=replace", filler) for _ in range(20))
    refusal = next(answer for answer in answers if answer.status != 200)
    require((refusal.status, refusal.json()["error"]["code"]) == (507, "disk_full"), f"a write got {refusal.body!r}")
    path, small = "/v1/collections/filler/texts/small", {"values": [1], "meta": "x" * 15_000}
    wait_for("the last room to be taken", lambda: writer.send("PUT", path, small).status == 507)
    require(not writer.expect(200, "GET", "/readyz").json()["writable"], "a full stream counts as writable")
    require(b"\nshapedex_writable 0" in writer.expect(200, "GET", "/metrics").body, "the metric says writable")
    for _ in range(50):
        writer.expect(200, "GET", f"{PATH}/texts/d")

    start_all([holder])
    wait_for_trim(cluster)
    require(send_with_retry(writer, "DELETE", f"{PATH}/texts/early0").status == 200, "a trim made no room")
    start_all([absent])
    require('"copying_shard"' in absent.output(), f"{absent.name} was not left behind")
    for node in (writer, holder):
        node.stop()
    require_count(absent, 9)
    shutil.rmtree(writer.data)
    start_all([writer])


def main() -> None:
    for test in (copy_shards, add_a_shard_from_a_whole_stream, fill_the_stream):
        limit = "8MiB" if test is fill_the_stream else "1GiB"
        with clustered(cluster_seconds=TIMEOUT_SECONDS // 2, trim_bytes=TRIM_BYTES, stream_bytes=limit) as cluster:
            test(cluster)
    print("trimming: the stream stays short, nodes copy what it has lost, and a full one still serves reads")


if __name__ == "__main__":
    main()
