"""`shapedex recover` starts a new stream from the nodes' directories, and names what they do not agree on."""
import os
import shutil
import subprocess
from collections.abc import Sequence

from tests.cluster.sample import COUNT, PATH, add, require_count, require_unavailable
from tests.support.cluster import Cluster, Node, clustered, start_all
from tests.support.processes import TIMEOUT_SECONDS, wait_for
from tests.support.server import require


def recover(cluster: Cluster, nodes: Sequence[Node], status: int = 0) -> str:
    command = [os.environ["SHAPEDEX_BINARY"], "recover", "--nats", str(cluster.options["nats"]), "--data",
               *(str(node.data) for node in nodes)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT_SECONDS)
    require(done.returncode == status, f"recover ended with {done.returncode}: {done.stdout}{done.stderr}")
    return done.stderr if status else done.stdout


def differences(report: str) -> list[tuple[str, ...]]:
    lines = [tuple(line.split("\t")) for line in report.splitlines()]
    found = sorted(line for line in lines if line[0] in ("lost", "outdated", "undeleted"))
    require(lines[-1] == ("recovered", str(len(found))), f"the report is {report}")
    return found


def lose_the_end(cluster: Cluster) -> None:
    """The stream is trimmed and then loses its last writes, which only the holder of shard 0 has applied. By their
    hashes, a, b, c and g lie in shard 1, and d and f in shard 0.
    """
    server, backup = cluster.servers[0], cluster.scratch.directory / "backup"
    nodes = ahead, behind, spare = cluster.start_nodes("0/2", "1/2", "0,1/2")
    add(ahead, "early", 20, 15_000)
    wait_for("a trim", lambda: int(server.stream()["state"]["first_seq"]) > 1)
    require("stop" in recover(cluster, nodes, 1), "a running node's directory was taken")
    spare.stop()
    require("stop all nodes" in recover(cluster, [spare], 1), "a running node was overlooked")
    ahead.expect(201, "PUT", f"{PATH}/watches/old", {"pattern": [1, 3, 2], "in_text": "c"})
    behind.stop()
    for name in "ab":
        ahead.expect(201, "PUT", f"{PATH}/texts/{name}", {"values": [1, 3, 2]})
    server.pause()
    shutil.copytree(server.store, backup)
    server.resume()
    ahead.expect(200, "PUT", f"{PATH}/texts/a", {"values": [1]})
    ahead.expect(200, "DELETE", f"{PATH}/texts/b")
    for name in "cd":
        ahead.expect(201, "PUT", f"{PATH}/texts/{name}", {"values": [1, 3, 2]})
    ahead.expect(200, "POST", "/v1/collections/new/texts", {"texts": [{"id": n, "values": [1, 2]} for n in "fg"]})
    ahead.expect(200, "DELETE", f"{PATH}/watches/old")
    ahead.expect(201, "PUT", f"{PATH}/watches/new", {"pattern": [1, 3, 2]})
    ahead.kill()
    server.kill()
    shutil.rmtree(server.store)
    backup.rename(server.store)
    start_all([server])
    ahead.start()
    ahead.wait_until_listening()
    wait_for("the loss to be logged", lambda: "lost messages" in ahead.output())
    require_unavailable(ahead.send("GET", COUNT), "shapedex recover")
    ahead.stop()

    require("has shard 1" in recover(cluster, [ahead], 1), "a missing shard was overlooked")
    found = differences(recover(cluster, nodes))
    wanted = [("lost", "new", "g"), ("lost", "sample", "c"), ("outdated", "sample", "a"), ("undeleted", "sample", "b")]
    require(found == wanted, f"the report has {found}")
    require(differences(recover(cluster, nodes)) == [], "a second recovery finds more")
    start_all(nodes)
    for node in nodes:
        require_count(node, 23)
    spare.expect(201, "PUT", f"{PATH}/texts/c", {"values": [1, 3, 2]})
    events = spare.expect(200, "GET", f"{PATH}/events").json()["events"]
    require([event["watch"] for event in events] == ["new"], f"shard 1 has other watches, and made {events}")
    spare.expect(200, "DELETE", f"{PATH}/texts/b")
    spare.expect(201, "PUT", "/v1/collections/new/texts/g", {"values": [1, 2]})

    for node in nodes:
        node.stop()
    server.kill()
    shutil.rmtree(server.store)
    start_all([server])
    spare.require_refusal("shapedex recover")
    require(differences(recover(cluster, [spare])) == [], "a whole directory has lost something")
    shutil.rmtree(ahead.data)
    start_all([spare, ahead])
    require_count(ahead, 23)
    require(ahead.expect(200, "GET", "/v1/collections/new").json()["texts"] == 2, "a collection has lost texts")


def main() -> None:
    with clustered(cluster_seconds=TIMEOUT_SECONDS // 2, trim_bytes=100_000) as cluster:
        lose_the_end(cluster)
    print("recovery: a new stream goes on from the directories, and what was lost is named")


if __name__ == "__main__":
    main()
