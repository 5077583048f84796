"""One machine and a cluster that get the same requests, and must give the same answers."""
import json
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

from tests.support.server import Answer, Shapedex, require

Fields = dict[str, Any]

SEGMENT_STATS = {"removed_symbols", "runs", "static", "dynamic", "bytes"}
ANY_HIT = {"text", "text_start", "strand"}


def require_same(what: object, of_machine: object, of_cluster: object) -> None:
    if of_machine != of_cluster:
        machine, cluster = json.dumps(of_machine), json.dumps(of_cluster)
        same = next((place for place, (one, other) in enumerate(zip(machine, cluster)) if one != other), 0)
        shown = slice(max(0, same - 200), same + 400)
        raise AssertionError(f"{what!s:.600}\none machine: {machine[shown]}\nthe cluster: {cluster[shown]}")


def blank(fields: Fields, names: set[str]) -> Fields:
    return {name: "..." if name in names else value for name, value in fields.items()}


def promised(body: Fields) -> Fields:
    """Blanks what may depend on how the texts are divided."""
    if "collections" in body:
        return body | {"collections": [promised(collection) for collection in body["collections"]]}
    if "mems" in body:
        return body | {"mems": [blank(match, ANY_HIT) for match in body["mems"]]}
    return blank(body, SEGMENT_STATS) if "static" in body else body


def comparable(answer: Answer) -> object:
    return answer.status, answer.headers["Content-Type"], answer.headers["Allow"], json.dumps(promised(answer.json()))


class Pages:
    """Follows one side's cursors."""

    def __init__(self, send: Callable[[str, str, object], Answer], path: str, fields: Fields) -> None:
        self.send, self.path, self.fields = send, path, fields
        self.listing = path.endswith("/texts")
        self.entries: list[Fields] = []
        self.heads: set[str] = set()
        self.ended = False

    def fetch_next(self) -> None:
        if self.listing:
            answer = self.send("GET", f"{self.path}?{'&'.join(f'{k}={v}' for k, v in self.fields.items())}", None)
        else:
            answer = self.send("POST", self.path, self.fields)
        page = answer.json()
        entries, cursor = page.get("texts" if self.listing else "hits", []), page.get("next")
        require(len(entries) <= self.fields["limit"], f"{self.path} {self.fields} gave {len(entries)} entries")
        require(not any(entry in self.entries for entry in entries[:1]), f"{self.path} {self.fields} repeats itself")
        require(entries or not cursor, f"{self.path} {self.fields} gave an empty page that is not the last")
        self.heads.add(json.dumps([answer.status, blank(page, {"texts", "hits", "next"})]))
        self.entries += entries
        self.fields = self.fields | {"cursor": cursor}
        self.ended = cursor is None


class Comparison:
    def __init__(self, machine: Shapedex, nodes: Sequence[Shapedex]) -> None:
        self.machine, self.nodes = machine, cycle(nodes)
        self.found: Counter[str] = Counter()  # by route and by field, the queries that found something

    def send_to_cluster(self, method: str, path: str, body: object = None) -> Answer:
        return next(self.nodes).send(method, path, body)

    def ask(self, method: str, path: str, body: object = None) -> Answer:
        """Returns the cluster's answer."""
        of_machine, of_cluster = self.machine.send(method, path, body), self.send_to_cluster(method, path, body)
        require_same(f"{method} {path} {body!r}", comparable(of_machine), comparable(of_cluster))
        return of_cluster

    def expect(self, status: int, method: str, path: str, body: object = None) -> Any:
        answer = self.ask(method, path, body)
        require(answer.status == status, f"{method} {path} gave {answer.status}, not {status}: {answer.body[:300]!r}")
        return answer.json()

    def record_found(self, path: str, fields: Fields) -> None:
        self.found.update([path.rpartition("/")[2], *fields])

    def count(self, collection: str, fields: Fields) -> None:
        answer = self.ask("POST", f"{collection}/count", fields).json()
        if answer.get("count") or any(answer.get("counts", ())):
            self.record_found("count", fields)

    def nearest(self, collection: str, fields: Fields) -> None:
        if self.ask("POST", f"{collection}/nearest", fields).json().get("hits"):
            self.record_found("nearest", fields)

    def page(self, path: str, fields: Fields, between: Callable[[], object] = lambda: None) -> list[Fields]:
        """Goes through all pages, and returns their entries."""
        machine, cluster = Pages(self.machine.send, path, fields), Pages(self.send_to_cluster, path, fields)
        while unfinished := [side for side in (machine, cluster) if not side.ended]:
            for side in unfinished:
                side.fetch_next()
            if not cluster.ended:
                self.found["cursor"] += 1
                between()
        what = f"{path} {fields}"
        require_same(what, sorted(machine.heads), sorted(cluster.heads))
        require_same(what, *(sorted(map(json.dumps, side.entries)) for side in (machine, cluster)))
        if "sort" in fields or machine.listing:
            require_same(what, machine.entries, cluster.entries)
        elif path.endswith("/scan"):
            require_same(what, *([(hit["start"], hit.get("strand")) for hit in side.entries]
                                 for side in (machine, cluster)))
        if cluster.entries:
            self.record_found(path, fields)
        return cluster.entries

    def mems(self, collection: str, fields: Fields) -> None:
        """The cluster may name another hit than the machine, but it must be one."""
        for match in self.ask("POST", f"{collection}/mems", fields).json().get("mems", ()):
            request = {"pattern": fields["query"][match["start"]:][:match["length"]], "in_text": match["text"],
                       "strands": fields.get("strands"), "limit": 10_000}
            hits = self.machine.expect(200, "POST", f"{collection}/locate", request).json()["hits"]
            require((match["text_start"], match.get("strand")) in [(hit["start"], hit.get("strand")) for hit in hits],
                    f"{match} of {fields} in {collection} is no hit")
            self.record_found("mems", fields)

    def mem_pages(self, collection: str, fields: Fields, limit: int, between: Callable[[], object]) -> None:
        """The cluster's pages must add up to the machine's whole answer at the time of the first."""
        path = f"{collection}/mems"
        whole = self.machine.send("POST", path, fields).json()
        if "mems" not in whole:
            return
        page = self.send_to_cluster("POST", path, fields | {"limit": limit}).json()
        mems = page["mems"]
        while page["next"]:
            require(len(page["mems"]) == limit, f"{path} {fields} gave a short page that is not the last")
            self.found["mem_pages"] += 1
            between()
            page = self.send_to_cluster("POST", path, fields | {"limit": limit, "cursor": page["next"]}).json()
            mems += page["mems"]
        require_same(f"{path} {fields}", promised(whole), promised({"mems": mems}))

    def remove_all(self, collection: str, fields: Fields) -> None:
        """Each side may pick another text first, but both must run out after the same ones."""
        def exhaust(send: Callable[[str, str, object], Answer]) -> tuple[list[str], object]:
            removed: list[str] = []
            while (answer := send("POST", f"{collection}/remove", fields)).status == 200:
                require(answer.json()["removed"] not in removed, f"{answer.json()} came twice")
                removed.append(answer.json()["removed"])
            return sorted(removed), comparable(answer)
        of_machine = exhaust(self.machine.send)
        require_same(f"{collection}/remove {fields}", of_machine, exhaust(self.send_to_cluster))
        if of_machine[0]:
            self.record_found("remove", {})
