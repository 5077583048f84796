"""After the stream is trimmed, nodes that were past that point go on, and others refuse to serve."""
import shutil

from tests.cluster.sample import COUNT, add, require_count, require_unavailable
from tests.support.cluster import Node, clustered, start_all
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import require


def require_stranded(node: Node) -> None:
    node.start()
    node.wait_until_listening()
    wait_for(f"{node.name} to find the stream trimmed", lambda: b"trimmed" in node.send("GET", "/readyz").body)
    for path in ("/readyz", COUNT):
        require_unavailable(node.send("GET", path), "trimmed")
    node.stop()
    require('"cannot_follow"' in node.output() and '"ready"' not in node.output(), f"{node.name} logged no fault")


def main() -> None:
    with clustered(cluster_seconds=TIMEOUT_SECONDS // 2) as cluster:
        server = cluster.servers[0]
        first, second, absent = cluster.start_nodes("0/2", "1/2", "1/2")
        add(first, "early", 20)
        require_count(absent, 20)
        absent.stop()
        add(first, "large", 100, 15_000)
        large = first.metric("applied_sequence")
        add(first, "last", 20)

        def stored() -> int:
            return int(min(node.metric("stored_sequence") for node in (first, second)))
        wait_for("the nodes to have stored the large import", lambda: stored() > large)
        server.trim(stored())
        require(server.stream()["state"]["bytes"] < 100_000, "trimming has left the large import")

        second.kill()
        add(first, "late", 20)
        server.kill()
        start_all([server, second])
        for node in (first, second):
            require_count(node, 160)

        empty = cluster.add_node("1/2")
        for node in (absent, empty):
            require_stranded(node)
        second.stop()
        shutil.rmtree(empty.data)
        shutil.copytree(second.data, empty.data)
        start_all([empty])
        require_count(first, 160)
    print("trimming: a node restarts after it, and a new one needs a copy of another's directory")


if __name__ == "__main__":
    main()
