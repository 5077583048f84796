"""What reads and PUTs add to the stream, local reads, and reads beside a large import."""
from concurrent.futures import ThreadPoolExecutor

from tests.cluster.relay import relaying
from tests.cluster.sample import COUNT, PATH, add, file, require_count, require_unavailable
from tests.support.cluster import Cluster, clustered
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import require

TEXT = {"values": [1, 3, 2]}


def spare_barriers(cluster: Cluster) -> None:
    server = cluster.servers[0]
    whole, part = cluster.start_nodes("0,1/2", "1/2")
    add(whole, "text", 10)
    require_count(part, 10)
    before = server.stream()["state"]["last_seq"]
    for number in range(5):
        token = whole.expect(201, "PUT", f"{PATH}/texts/put{number}", TEXT).headers["Shapedex-Write"]
        for node in (whole, part):
            fields = {"pattern": [1, 3, 2], "consistency": "local", "after": token}
            require(node.expect(200, "POST", f"{PATH}/count", fields).json() == {"count": 11 + number}, "a stale count")
            node.expect(200, "GET", f"{PATH}/texts/put{number}?consistency=local&after={token}")
    added = server.stream()["state"]["last_seq"] - before
    require(added == 5, f"five PUTs and their local reads added {added} messages")

    page = whole.expect(200, "GET", f"{PATH}/locate?pattern=1,3,2&limit=8&consistency=local").json()
    rest = part.expect(200, "GET", f"{PATH}/locate?pattern=1,3,2&cursor={page['next']}").json()
    require(len({hit["text"] for hit in page["hits"] + rest["hits"]}) == 15, "a local cursor lost hits")
    server.pause()
    require(whole.expect(200, "GET", f"{COUNT}&consistency=local").json() == {"count": 15}, "a local read needs NATS")
    require_unavailable(whole.send("GET", f"{COUNT}&consistency=local&after={2 * int(token)}"), "applying")
    whole.stop()
    server.resume()


def write_through_a_node_that_is_behind(cluster: Cluster) -> None:
    """The collection is made again with other settings while the node hears nothing."""
    other, = cluster.start_nodes("0/1")
    with relaying(cluster.servers[0], 1 << 30) as relay, ThreadPoolExecutor() as pool:
        behind, = cluster.start_nodes("0/1", nats=relay.url)
        changes: list[tuple[dict[str, object], object]] = [
            ({}, [1, 2]), ({"circular": True}, [1, 2]), ({"alphabet": "dna"}, "ACGT")]
        for settings, values in changes:
            relay.stall()
            other.send("DELETE", PATH)
            other.expect(201, "PUT", PATH, settings)
            put = pool.submit(behind.expect, 201, "PUT", f"{PATH}/texts/a", {"values": values})
            count = pool.submit(behind.expect, 200, "POST", f"{PATH}/count", {"pattern": values})
            wait_for("the requests to wait", lambda: put.running() and count.running())
            behind.expect(200, "GET", "/healthz")
            relay.release()
            require(put.result().json()["circular"] == ("circular" in settings), f"a PUT missed {settings}")
            count.result()
        with behind.connect() as client:
            client.connection.request("PUT", "/v1/collections/missing/texts/a", headers={
                "Expect": "100-continue", "Content-Length": "100000"})
            require(client.connection.getresponse().status == 404, "an upload to no collection was awaited")
        behind.stop()


def read_beside_an_import(cluster: Cluster) -> None:
    """The paused node stands for one that is slow to index, until it counts as gone."""
    server = cluster.servers[0]
    reader, slow = cluster.start_nodes("0/1", "0/1")
    add(reader, "early", 10)
    wait_for("the nodes to meet",
             lambda: sum(bool(n["ready"]) for n in reader.send("GET", "/v1/cluster").json()["nodes"]) == 2)
    slow.pause()
    with ThreadPoolExecutor() as pool:
        upload = pool.submit(reader.expect, 200, "POST", f"{PATH}/texts", file("large", 100, 15_000))
        body = b'{"last_by_subj": "shapedex.shapedex.journal.*.log.entry"}'
        before = reader.metric("applied_sequence")
        wait_for("the import's entry",
                 lambda: int(server.request("$JS.API.STREAM.MSG.GET.shapedex", body)["message"]["seq"]) > before)
        require_count(reader, 10)
        reader.expect(200, "GET", "/v1/collections")
        upload.result()
    slow.resume()
    for node in (slow, reader):
        require_count(node, 110)


def main() -> None:
    for test in (spare_barriers, write_through_a_node_that_is_behind, read_beside_an_import):
        with clustered(cluster_seconds=2 if test is spare_barriers else TIMEOUT_SECONDS // 2) as cluster:
            test(cluster)
    print("reads: local ones and PUTs take no barrier, and an import holds none up")


if __name__ == "__main__":
    main()
