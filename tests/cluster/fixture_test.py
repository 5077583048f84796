"""The stream and the node's directory of each format version, from tests/fixtures/make_node.py, still work together.
Those of release 1 are first served on the NATS of their time, which is then upgraded.
"""
import json
import os
import shutil
from base64 import b64decode
from pathlib import Path

from tests.cluster.sample import send_with_retry
from tests.fixtures.make_node import LABELS, PATH
from tests.support.cluster import clustered, start_all
from tests.support.processes import wait_for
from tests.support.server import require

FIXTURES = Path("tests/fixtures")


def check(version: int) -> None:
    stream = json.loads((FIXTURES / f"stream-{version}.json").read_text())
    with clustered() as cluster:
        server = cluster.servers[0]
        current = server.command[0]
        if version == 1:
            server.stop()
            server.command[0] = os.environ["OLD_NATS_SERVER"]
            start_all([server])
        server.request("$JS.API.STREAM.CREATE.shapedex", json.dumps(stream["config"]).encode())
        for message in stream["messages"]:
            server.request(message["subject"], b64decode(message["data"]))
        kept, empty = cluster.add_node("1/3"), cluster.add_node("0,2/3")
        shutil.copytree(FIXTURES / f"node-{version}", kept.data)
        start_all([kept, empty])

        added = send_with_retry(kept, "PUT", f"{PATH}/texts/f", {"values": [3, 1, 4, 1]})
        require(added.status in (200, 201), f"a write got {added.body!r}")
        if version == 1:
            require("2.10" in kept.expect(200, "GET", "/readyz").json()["warning"] and kept.metric("nats_outdated")
                    and '"outdated_nats"' in kept.output(), "an old NATS gives no warning")
            server.stop()
            server.command[0] = current
            start_all([server])
            wait_for("the warning to end", lambda: kept.send("GET", "/readyz").json().get("warning", 0) == 0
                     and kept.is_ready())
        require(send_with_retry(kept, "GET", "/v1/cluster").json()["stream"]["max_bytes"], "the stream has no limit")
        texts = [{"id": name, "values": [9]} for name in "acf"]
        early = kept.expect(409, "POST", f"{PATH}/append", {"texts": [text | {"at": 1} for text in texts]})
        require(b"has 3 values" in early.body, f"a wrong length got {early.body!r}")
        lengths = kept.expect(200, "POST", f"{PATH}/append", {"texts": texts}).json()["lengths"]
        require(lengths == {"a": 4, "c": 6 if version > 1 else 4, "f": 5}, f"an append gave {lengths}")
        for node in (kept, empty):
            require(send_with_retry(node, "GET", f"{PATH}/count?pattern=1,4,9").json()["count"] == 1 + (version == 1),
                    f"{node.name} lacks an append")
            hits = send_with_retry(node, "GET", f"{PATH}/locate?pattern=3,1,4").json()["hits"]
            found = sorted((hit["text"], hit["start"]) for hit in hits)
            require(found == [("a", 0), ("c", 0), ("d", 1), ("e", 1), ("f", 0)], f"{node.name} finds {found}")
            require(send_with_retry(node, "GET", f"{PATH}/texts/e").json()["meta"] == "e" * 9000, "the meta is lost")
            labels = send_with_retry(node, "GET", f"{PATH}/texts/e?labels=true").json().get("labels")
            require(labels == (LABELS if version > 1 else None), f"the labels are {labels}")
            require(send_with_retry(node, "GET", "/v1/collections/dropped").status == 404, "a collection is back")
            require("histories_differ" not in node.output(), f"{node.name} makes other digests")


if __name__ == "__main__":
    check(1)
    check(2)
    print("fixture: the stream and the directory of an earlier build are read, and go on")
