"""Checks a real server's answers against the description that it serves, and its metrics with promtool."""
import json
import os
import subprocess
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from jsonschema import Draft202012Validator  # type: ignore  # Debian's has no type hints

from tests.support.server import Answer, Server, require, running

DESCRIPTION = json.loads(Path("proto/openapi.json").read_bytes())
OPERATIONS = {operation["operationId"]: (method.upper(), path, operation)
              for path, item in DESCRIPTION["paths"].items()
              for method, operation in item.items() if method != "parameters"}
KEY, READ_KEY = "a-key-for-writing-in-tests", "a-key-for-reading-in-tests"
JSON = "application/json"


def resolve(node: Any) -> Any:
    if "$ref" not in node:
        return node
    _, section, kind, name = node["$ref"].split("/")
    return DESCRIPTION[section][kind][name]


def validate(value: object, schema: dict[str, Any]) -> None:
    Draft202012Validator(schema | {"components": DESCRIPTION["components"]}).validate(value)


def require_closed(node: object) -> None:
    """Else a field that the description lacks would pass."""
    if isinstance(node, dict):
        require("properties" not in node or node.get("additionalProperties") is False, f"{node} allows any property")
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        require_closed(child)


def require_generable() -> None:
    """Generators of clients drop an operation that lacks a schema, and give no type to a choice among `required`."""
    for name, (_, _, operation) in OPERATIONS.items():
        bodies = list(operation.get("requestBody", {}).get("content", {}).values())
        answers = [content for response in operation["responses"].values()
                   for content in resolve(response)["content"].values()]
        for part in (*map(resolve, operation.get("parameters", ())), *bodies, *answers):
            require("schema" in part, f"{name} has no schema in {part}")
        for body in bodies:
            require("type" in resolve(body["schema"]), f"the body of {name} has no type")
    for name, schema in DESCRIPTION["components"]["schemas"].items():
        require("properties" not in schema or not schema.keys() & {"oneOf", "anyOf"}, f"{name} is also a choice")
        require("$ref" not in schema, f"{name} is only another name for a schema")


def check_request(operation: Any, body: object, query: dict[str, object]) -> None:
    schemas = {parameter["name"]: parameter["schema"] for parameter in map(resolve, operation.get("parameters", ()))}
    for name, value in query.items():
        validate(json.dumps(value) if isinstance(value, (dict, list)) else value, schemas[name])
    if isinstance(body, dict):
        validate(body, operation["requestBody"]["content"][JSON]["schema"])


def check_answer(operation: Any, answer: Answer) -> None:
    responses = operation["responses"]
    response = resolve(responses.get(str(answer.status)) or responses[f"{answer.status // 100}XX"])
    content = response["content"][answer.headers.get_content_type()]
    for name, header in response.get("headers", {}).items():
        require(name in answer.headers or not resolve(header).get("required"), f"the header {name} is missing")
    require("Shapedex-Write" not in answer.headers or "Shapedex-Write" in response.get("headers", {}),
            f"{operation['operationId']} does not tell of its token")
    if answer.headers.get_content_type() == JSON:
        validate(answer.json(), content["schema"])
    if answer.status >= 400:
        code = answer.json()["error"]["code"]
        require(f"`{code}`" in response["description"], f"{operation['operationId']} does not tell of {code}")


class Tour:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.seen: set[tuple[str, str]] = set()

    def call(self, status: int, name: str, body: object = None, query: dict[str, object] | None = None,
             collection: str = "numbers", text: str = "a/b", key: str | None = KEY) -> Answer:
        method, path, operation = OPERATIONS[name]
        words = {field: value if isinstance(value, str) else json.dumps(value)
                 for field, value in (query or {}).items()}
        if path.endswith("/-"):
            words["id"] = text
        url = path.format(name=collection, id=quote(text, safe="")) + (f"?{urlencode(words)}" if words else "")
        answer = self.server.send(method, url, body, {"Authorization": f"Bearer {key}"} if key else {})
        require(answer.status == status, f"{method} {url} gave {answer.status}, not {status}: {answer.body[:300]!r}")
        if status < 400:
            check_request(operation, body, query or {})
        check_answer(operation, answer)
        self.seen.add((name, str(status)))
        return answer

    def write(self) -> None:
        settings = {"match": "shape", "alphabet": "number", "circular": True, "storage": "full", "root": "min"}
        text = {"id": "a/b", "values": [1, 2.5, None, 3], "circular": False, "meta": {"a": 1}, "labels": list("wxyz")}
        for status in (201, 200):
            self.call(status, "createCollection", settings)
            self.call(status, "putText", text)
        self.call(200, "importFile", b"low,high,note\n1,2,a\n3,4,b\n5,6,c\n", {"format": "csv", "name": "table"})
        self.call(200, "importFile", b">a/b\nACGTNACGT\n", {"on_conflict": "skip"}, collection="dna")
        self.call(200, "importFile", b"1 2 3\n", {"storage": "minimal", "name": "a/b"}, collection="minimal")
        self.call(200, "freeze", {"merge": True})
        self.call(201, "restoreSnapshot", self.call(200, "getSnapshot").body, collection="copy")
        self.call(200, "deleteText", collection="copy")
        self.call(200, "removeByPattern", {"pattern": [1, 2], "by": "occurrence"}, collection="copy")
        self.call(200, "append", {"id": "grown", "values": [1, 2], "at": 0}, collection="copy")
        self.call(200, "append", {"texts": [{"id": "grown", "values": [None]}]}, collection="copy")
        self.call(409, "append", {"id": "grown", "values": [3], "at": 2}, collection="copy")
        self.call(200, "importFile", b"1 2 3\n", {"on_conflict": "append", "name": "grown"}, collection="copy")
        self.call(200, "deleteCollection", collection="copy")

    def address(self) -> None:
        """Both forms of a path name the same text."""
        for text in (".", "..", "-", "a/../b +&=%é"):
            for writing, reading in (("", "ByPath"), ("ByPath", "")):
                for status in (201, 200):
                    self.call(status, f"putText{writing}", {"id": text, "values": [7]}, text=text)
                require(self.call(200, f"getText{reading}", None, {"start": 0}, text=text).json()["id"] == text, text)
                require(self.call(200, f"getOutline{reading}", text=text).json()["max"] == [7], text)
                require(self.call(200, f"deleteText{reading}", text=text).json() == {"removed": text}, text)

    def read(self) -> None:
        for collection in ("numbers", "dna", "minimal"):
            self.call(200, "getCollection", collection=collection)
            self.call(200, "getText", None, {"start": 1, "length": 2, "labels": True}, collection)
        self.call(200, "count", {"patterns": [[1, 2], "2 1"]})
        self.call(200, "countByUrl", None, {"patterns": "[[1,2]]"})
        for name in ("count", "locate", "extract"):
            self.call(200, name, {"pattern": "ACG"}, collection="dna")
            self.call(200, f"{name}ByUrl", None, {"pattern": "1,2"})
        paged: dict[str, dict[str, object]] = {"locateByUrl": {"pattern": "1,2"}, "listTexts": {}}
        for name, query in paged.items():
            cursor = self.call(200, name, None, {**query, "limit": 1}).json()["next"]
            self.call(200, name, None, {**query, "cursor": cursor})
        for name in ("listCollections", "getHealth", "getReadiness"):
            self.call(200, name)
        require(self.call(200, "getDescription").json() == DESCRIPTION, "the server has another description")

    def inquire(self) -> None:
        options: dict[str, object] = {"like": {"text": "a/b", "start": 0, "length": 2}, "match": "order",
                                      "min_count": 1, "in_text": "a/b", "sort": "distance", "exclude": 2}
        extras: dict[str, dict[str, object]] = {"count": {"by_text": True}, "locate": {}, "extract": {"context": 2}}
        for collection, strands, own in (("numbers", "forward", {"from", "to"}), ("dna", "both", {"strand"})):
            for name, extra in extras.items():
                fields: dict[str, object] = {**options, **extra, "strands": strands}
                answer = self.call(200, name, fields, collection=collection).json()
                require(self.call(200, f"{name}ByUrl", None, fields, collection).json() == answer, "GET differs")
                require(name == "count" or own < answer["hits"][0].keys(), f"{answer} lacks {own}")
        self.call(200, "count", {"patterns": [[1, 2], "C4 E4"], "min_count": 2})
        tolerant: dict[str, object] = {"pattern": "1,NA,9", "match": "interval", "mismatches": 1,
                                       "wildcards": True, "sort": "mismatches"}
        extras["extract"] = {"left_out": True}
        for name, extra in extras.items():
            answer = self.call(200, name, tolerant | extra).json()
            require(self.call(200, f"{name}ByUrl", None, tolerant | extra).json() == answer, "GET differs")
            require(name == "count" or {"mismatches", *extra} < answer["hits"][0].keys(), f"{answer} lacks a member")
        self.call(201, "putText", {"values": [1, 2, 3], "meta": {"a": 1}, "labels": ["2019", "2020", "2021"]},
                  text="years")
        for like in ({"text": "years", "start": -1}, {"text": "years", "from": "2019", "to": "2019"}):
            fields = {"like": like, "in_texts": ["y*"], "where": {"a": [1, "x", True]}, "from": "2020",
                      "to": "2020-06"}
            for name in ("count", "locate", "extract", "nearest"):
                answer = self.call(200, name, fields).json()
                require(self.call(200, f"{name}ByUrl", None, fields).json() == answer, "GET differs")
                require(answer.get("count") == 1 or len(answer["hits"]) == 1, f"{answer} should have one hit")
        fields = {"pattern": "1 2", "k": 2, "max_distance": 1e9, "normalize": False, "warp": 1, "length": 3,
                  "context": 0}
        answer = self.call(200, "nearest", fields, collection="numbers").json()
        require([len(hit["values"]) for hit in answer["hits"]] == [3, 3], f"{answer} should have two hits")
        require(self.call(200, "nearestByUrl", None, fields, "numbers").json() == answer, "GET differs")
        self.call(409, "nearest", {"pattern": "AC"}, collection="dna")
        for collection in ("numbers", "dna", "minimal"):
            self.call(200, "getOutline", None, {"start": 1, "length": 9, "width": 3}, collection)
        for file in ("index.html", "style.css", "icon.svg", "vendor/uPlot.esm.js"):
            self.call(200, "getPageFile", text=file)

    def match(self) -> None:
        self.call(200, "importFile", b">a\nAACCGTA\n", {"match": "exact"}, collection="exact")
        for strands, count in (("forward", 1), ("both", 2)):
            fields: dict[str, object] = {"query": "CCGTNGGTT", "min_length": 4, "strands": strands}
            answer = self.call(200, "mems", fields, collection="exact").json()
            require(len(answer["mems"]) == count, f"{answer} should have {count} matches")
            require(self.call(200, "memsByUrl", None, fields, "exact").json() == answer, "GET differs")
            page = self.call(200, "mems", fields | {"limit": 10}, collection="exact").json()
            require(page == answer | {"next": None}, f"{page} is not the only page")
        self.call(409, "mems", {"query": [1, None]})
        self.call(200, "importFile", b">a\nAC\n", {"match": "exact", "dictionary": True}, collection="units")
        for strands, count in (("forward", 2), ("both", 3)):
            fields = {"query": "ACNACGT", "strands": strands, "limit": 1}
            answer = self.call(200, "scan", fields, collection="units").json()
            later = self.call(200, "scanByUrl", None, fields | {"cursor": answer["next"]}, "units").json()
            require(later["count"] == count and later["hits"][0]["start"] == 3, f"{later} is not the second page")
        self.call(409, "scan", {"query": [1, None]})
        self.call(200, "importFile", b"1 3 2", {"match": "order", "window": 8}, collection="order")

    def watch(self) -> None:
        queries: dict[str, dict[str, object]] = {
            "loose": {"pattern": [1, None, 3], "match": "order", "mismatches": 1, "wildcards": True, "exclude": 2,
                      "strands": "forward", "in_text": "new", "in_texts": ["n*"], "where": {"a": 1}},
            "near": {"like": {"text": "years", "start": 0}, "max_distance": 0.5, "normalize": False}}
        for name, query in queries.items():
            for status in (201, 200):
                self.call(status, "putWatch", query, text=name)
            self.call(200, "getWatch", text=name, key=READ_KEY)
        self.call(200, "listWatches")
        self.call(201, "putText", {"values": [1, 2, 3], "meta": {"a": 1}, "labels": list("xyz")}, text="new")
        page = self.call(200, "getEvents", None, {"limit": 5, "wait": 1}, key=READ_KEY).json()
        require({event["watch"] for event in page["events"]} == queries.keys(), f"{page} lacks a watch")
        self.call(200, "getEvents", None, {"after": page["last"], "watch": "near"})
        self.call(403, "deleteWatch", text="near", key=READ_KEY)
        for status in (200, 404):
            self.call(status, "deleteWatch", text="near")

    def stand_alone(self) -> None:
        """One machine takes what a client of a cluster sends."""
        token = self.call(201, "putText", {"values": [1, 2]}, collection="order").headers["Shapedex-Write"]
        count = self.call(200, "count", {"pattern": [1, 2]}, collection="order").json()
        for consistency in ("strong", "local"):
            fields: dict[str, object] = {"consistency": consistency, "after": token}
            answer = self.call(200, "count", fields | {"pattern": [1, 2]}, collection="order").json()
            require(answer == count, f"a {consistency} count gives {answer}, not {count}")
            for name in ("listCollections", "getCollection", "listTexts", "getText", "getOutline", "getSnapshot"):
                self.call(200, name, None, fields, "order")
        for field, value in (("after", "x"), ("after", "-1"), ("after", "9" * 20), ("consistency", "weak")):
            message = self.call(400, "countByUrl", None, {"pattern": "1,2", field: value}).json()["error"]["message"]
            require(field in message, f"{message} does not name {field}")
        self.call(400, "freeze", {"consistency": "local"})
        cluster = self.call(200, "getCluster", key=READ_KEY).json()
        require([(node["shards"], node["ready"], node["lag"]) for node in cluster["nodes"]] == [([0], True, 0)] and
                not cluster["uncovered_shards"] and "stream" not in cluster, f"{cluster} is not one machine")

    def blunder(self) -> None:
        for body in (b"{", {"pattern": []}, {"pattern": [1], "limt": 5}):
            self.call(400, "locate", body)
        self.call(400, "importFile", b"")
        self.call(404, "getCollection", collection="none")
        self.call(404, "getText", text="none")
        self.call(404, "removeByPattern", {"pattern": [9, 9, 9]})
        self.call(409, "createCollection", {"root": "max"})
        self.call(409, "locate", {"pattern": [1]}, collection="minimal")
        self.call(409, "count", {"pattern": [1], "strands": "both"})
        self.call(404, "getOutline", text="none")
        self.call(404, "getPageFile", text="none")
        self.call(413, "putText", {"values": [1], "meta": "x" * 20_000})

    def lack_keys(self) -> None:
        for name, (_, _, operation) in OPERATIONS.items():
            self.call(200 if operation.get("security") == [] else 401, name, text="main.js", key=None)
        self.call(403, "deleteCollection", key=READ_KEY)


def main() -> None:
    require_closed(DESCRIPTION["components"])
    require_generable()
    with running(api_key=KEY, read_key=READ_KEY) as process, process.connect() as server:
        tour = Tour(server)
        tour.write()
        tour.address()
        tour.read()
        tour.inquire()
        tour.match()
        tour.watch()
        tour.stand_alone()
        tour.blunder()
        tour.lack_keys()
        metrics = tour.call(200, "getMetrics").body
    successes = {(name, status) for name, (_, _, operation) in OPERATIONS.items()
                 for status in operation["responses"] if status.startswith("2")}
    require(successes <= tour.seen, f"no request gave {successes - tour.seen}")
    require(b'collection="numbers"' in metrics, "the metrics lack the collections")
    subprocess.run([os.environ["PROMTOOL"], "check", "metrics"], input=metrics, check=True, timeout=60)
    print(f"openapi: the answers of {len(OPERATIONS)} operations fit the description, and promtool takes the metrics")


if __name__ == "__main__":
    main()
