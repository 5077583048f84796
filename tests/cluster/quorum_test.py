"""Without a quorum of NATS servers there is no answer, and nothing is lost when they come back."""
from concurrent.futures import ThreadPoolExecutor

from tests.cluster.sample import COUNT, PATH, add, require_count, require_unavailable
from tests.support.cluster import clustered, start_all
from tests.support.processes import wait_for
from tests.support.server import require


def main() -> None:
    with clustered(servers=3, cluster_seconds=2) as cluster, ThreadPoolExecutor() as pool:
        nodes = cluster.start_nodes("0,1/2", "1/2")
        add(nodes[0], "early", 20)
        wait_for("three copies of the stream", lambda: nodes[0].metric("stream_copies") == 3)

        def require_no_answers() -> None:
            requests = (("GET", COUNT, None), ("PUT", f"{PATH}/texts/hitless", {"values": [1]}))
            for answer in [pool.submit(node.send, *request) for node in nodes for request in requests]:
                require_unavailable(answer.result(), "NATS")

        # The leader is left, since it is the one that might go on answering from what it has.
        leader = cluster.leader()
        first, second = (server for server in cluster.servers if server is not leader)
        first.kill()
        wait_for("two copies of the stream",
                 lambda: bool(nodes[0].send("GET", "/v1/cluster").json().get("stream", {}).get("copies") == 2))
        second.kill()
        require_no_answers()
        leader.kill()
        require_no_answers()
        for node in nodes:
            require(node.metric("connected") == 0, f"{node.name} claims to be connected")
        start_all(cluster.servers)
        require_count(nodes[1], 20)
        add(nodes[1], "late", 20)
        require_count(nodes[0], 40)
    print("quorum: without one the answer is 503, and with one again nothing is lost")


if __name__ == "__main__":
    main()
