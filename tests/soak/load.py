"""The mixed load. Its texts come from a fixed set of ids, so a server that grows has kept what it should not."""
import socket
import struct
from collections import Counter
from collections.abc import Callable
from random import Random
from typing import Any

from tests.soak import files
from tests.soak.model import Hit, Text, find
from tests.support.processes import HOST, TIMEOUT_SECONDS
from tests.support.server import Server, require

MAIN, COPY = "/v1/collections/main", "/v1/collections/copy"
IDS = [f"text{number}" for number in range(40)]
BAD_REQUESTS = (
    (400, "bad_json", "POST", f"{MAIN}/count", b'{"pattern": [1, 2'),
    (400, "bad_pattern", "POST", f"{MAIN}/count", b'{"pattern": []}'),
    (400, "bad_request", "POST", f"{MAIN}/locate", b'{"pattern": [1, 2], "limt": 5}'),
    (400, "bad_request", "PUT", f"{MAIN}/texts/text0", b'{"values": [1, 2, "three"]}'),
    (400, "bad_file", "POST", f"{MAIN}/texts", b'{"id": "whole", "values": [1]}\n{"id": "wrong", "values": [true]}\n'),
    (400, "bad_file", "PUT", f"{COPY}/snapshot", b"not a snapshot"),
    (404, "no_collection", "GET", "/v1/collections/none", None),
    (404, "no_route", "GET", "/v1/nothing", None),
    (405, "bad_method", "DELETE", f"{MAIN}/count", None),
    (409, "conflict", "PUT", MAIN, b'{"root": "max"}'),
)


def require_equal(what: object, got: object, wanted: object) -> None:
    require(got == wanted, f"{what}: got {got}, but the model has {wanted}")


class Load:
    def __init__(self, server: Server, random: Random) -> None:
        self.server, self.random = server, random
        self.texts: dict[str, Text] = {}
        self.done: Counter[str] = Counter()
        self.weights: dict[Callable[[], None], float] = {
            self.put: 25, self.append: 25, self.delete: 8, self.import_file: 8, self.count: 15, self.page: 10,
            self.read: 8, self.describe: 4, self.restore: 2, self.merge: 0.1, self.blunder: 10, self.drop: 6}
        server.expect(201, "PUT", MAIN)

    def step(self) -> None:
        action = self.random.choices(list(self.weights), list(self.weights.values()))[0]
        action()
        self.done[action.__name__] += 1

    def ask(self, method: str, path: str, body: object = None) -> Any:
        return self.server.expect(200, method, path, body).json()

    def values(self, least: int, most: int) -> list[int]:
        """Few distinct values give ties, and many give deep trees."""
        return self.random.choices(range(self.random.choice((3, 10, 1000))), k=self.random.randint(least, most))

    def put(self) -> None:
        name, text = self.random.choice(IDS), Text(self.values(1, 120), self.random.random() < 0.5)
        answer = self.server.expect(200 if name in self.texts else 201, "PUT", f"{MAIN}/texts/{name}", vars(text))
        require_equal("put", answer.json(), {"id": name, "length": len(text.values), "circular": text.circular})
        self.texts[name] = text

    def append(self) -> None:
        name, values = self.random.choice(IDS), self.values(1, 10)
        old = self.texts.get(name, Text([], False))
        self.server.expect(409 if old.circular else 200, "POST", f"{MAIN}/append",
                           {"id": name, "values": values, "at": len(old.values)})
        self.texts[name] = old if old.circular else Text(old.values + values, False)

    def delete(self) -> None:
        name = self.random.choice(IDS)
        self.server.expect(200 if self.texts.pop(name, None) else 404, "DELETE", f"{MAIN}/texts/{name}")

    def import_file(self) -> None:
        length, replace = self.random.randint(20, 120), self.random.random() < 0.7
        series = {name: self.values(length, length) for name in self.random.sample(IDS, 3)}
        file = self.random.choice(files.PACKERS)(self.random.choice(files.WRITERS)(series))
        report = self.ask("POST", f"{MAIN}/texts?on_conflict={'replace' if replace else 'skip'}", file)
        known = len(series.keys() & self.texts.keys())
        require_equal("import", (report["added"], report["replaced" if replace else "skipped"]),
                      (len(series) - known, known))
        self.texts |= {name: Text(values, False) for name, values in series.items()
                       if replace or name not in self.texts}

    def count(self, collection: str = MAIN) -> None:
        patterns = [self.values(1, 8) for _ in range(self.random.randint(1, 2))]
        require_equal(f"counts of {patterns}", self.ask("POST", f"{collection}/count", {"patterns": patterns}),
                      {"counts": [len(find(self.texts, pattern)) for pattern in patterns]})

    def page(self) -> None:
        """Writes between the pages, which must not show, and abandons some cursors."""
        route, pattern, before = self.random.choice(("locate", "extract")), self.values(2, 6), dict(self.texts)
        wanted = find(before, pattern)
        request: dict[str, object] = {"pattern": pattern, "limit": len(wanted) // 3 + 1}
        hits: list[Hit] = []
        while True:
            page = self.ask("POST", f"{MAIN}/{route}", request)
            require_equal(f"count of {pattern}", page["count"], len(wanted))
            hits += [(hit["text"], hit["start"]) for hit in page["hits"]]
            require(len(set(hits) & set(wanted)) == len(hits), f"{route} of {pattern} has a false or repeated hit")
            for hit in page["hits"] if route == "extract" else ():
                require_equal(hit, hit["values"], before[hit["text"]].window(hit["start"], len(pattern)))
            if page["next"] is None:
                return require_equal(f"hits of {pattern}", sorted(hits), wanted)
            if self.random.random() < 0.3:
                return None
            request["cursor"] = page["next"]
            self.random.choice((self.put, self.append))()

    def read(self, collection: str = MAIN) -> None:
        name = self.random.choice(IDS)
        answer = self.server.expect(200 if name in self.texts else 404, "GET", f"{collection}/texts/{name}").json()
        if name in self.texts:
            require_equal(name, Text(answer["values"], answer["circular"]), self.texts[name])

    def describe(self, collection: str = MAIN) -> None:
        require_equal("ids", [text["id"] for text in self.ask("GET", f"{collection}/texts")["texts"]],
                      sorted(self.texts))
        require_equal("symbols", self.ask("GET", collection)["symbols"],
                      sum(len(text.values) for text in self.texts.values()))
        self.server.expect(200, "GET", "/metrics")

    def restore(self) -> None:
        snapshot = self.server.expect(200, "GET", f"{MAIN}/snapshot").body
        self.server.expect(400, "PUT", f"{COPY}/snapshot", snapshot[:self.random.randrange(len(snapshot))])
        self.server.expect(201, "PUT", f"{COPY}/snapshot", snapshot)
        for check in (self.describe, self.count, self.read):
            check(COPY)
        self.ask("DELETE", COPY)

    def merge(self) -> None:
        require_equal("dynamic symbols", self.ask("POST", f"{MAIN}/freeze", {"merge": True})["dynamic"]["symbols"], 0)

    def blunder(self) -> None:
        status, code, method, path, body = self.random.choice(BAD_REQUESTS)
        require_equal(f"{method} {path}", self.server.expect(status, method, path, body).json()["error"]["code"], code)

    def drop(self) -> None:
        """Hangs up amid the headers, amid a body in memory or on disk, or before the answer."""
        upload = f"POST {MAIN}/texts HTTP/1.1\r\nHost: {HOST}\r\nContent-Length: 4000000\r\n\r\n".encode()
        download = f"GET {MAIN}/snapshot HTTP/1.1\r\nHost: {HOST}\r\n\r\n".encode()
        message = self.random.choice((upload[:40], upload + b"1\n" * 100, upload + b"1\n" * 600_000, download))
        with socket.create_connection((HOST, self.server.connection.port), TIMEOUT_SECONDS) as connection:
            reset = self.random.random() < 0.5
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
            connection.sendall(message)
