"""A collection with texts in every shard, in which each text has one hit."""
import re

from tests.support.cluster import Node
from tests.support.processes import wait_for
from tests.support.server import Answer, require

PATH = "/v1/collections/sample"
COUNT = f"{PATH}/count?pattern=1,3,2"


def file(prefix: str, count: int, meta_bytes: int = 0) -> object:
    return {"texts": [{"id": f"{prefix}{number}", "values": [1, 3, 2], "meta": "x" * meta_bytes}
                      for number in range(count)]}


def send_with_retry(node: Node, method: str, path: str, body: object = None) -> Answer:
    """Asks again after a 503, which a busy machine can cause."""
    def attempt() -> Answer | None:
        answer = node.send(method, path, body)
        return None if answer.status == 503 else answer
    return wait_for(f"{node.name} to answer {method} {path}", attempt)


def add(node: Node, prefix: str, count: int, meta_bytes: int = 0) -> None:
    answer = send_with_retry(node, "POST", f"{PATH}/texts?on_conflict=replace", file(prefix, count, meta_bytes))
    require(answer.status == 200, f"an import through {node.name} gave {answer.body!r}")


def require_count(node: Node, count: int) -> None:
    answer = send_with_retry(node, "GET", COUNT).json()
    require(answer == {"count": count}, f"{node.name} gave {answer}, not a count of {count}")


def require_unavailable(answer: Answer, cause: str) -> None:
    require(answer.status == 503 and "Retry-After" in answer.headers, f"got {answer.status}: {answer.body[:300]!r}")
    error = answer.json()["error"]
    require(error["code"] == "unavailable" and re.search(cause, error["message"]), f"{error} does not name {cause}")
