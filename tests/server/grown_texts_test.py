"""A collection whose texts grow answers every query as its twin does, into which each text is put whole."""
import datetime
import math
import os
from collections.abc import Callable, Iterator
from itertools import accumulate
from random import Random
from typing import Any
from urllib.parse import urlencode

from tests.support.processes import scratch_space
from tests.support.server import Server, Shapedex, require, seeded

GROWN, WHOLE = "/v1/collections/grown", "/v1/collections/whole"
ROUNDS = int(os.environ.get("MODEL_ROUNDS") or 3)
IDS = ["a/1", "a/2", "b", "c", "d"]
SETTINGS: list[dict[str, Any]] = [
    {}, {"root": "max"}, {"match": "order"}, {"match": "order", "window": 2}, {"match": "exact"},
    {"alphabet": "dna"}, {"alphabet": "text"}, {"match": "exact", "alphabet": "dna"},
    {"match": "exact", "alphabet": "protein"}, {"match": "exact", "alphabet": "text"},
    {"match": "exact", "alphabet": "dna", "min_pattern": 4}, {"match": "exact", "alphabet": "dna", "dictionary": True}]
# The values of each alphabet, and its gaps.
ALPHABETS: dict[str, tuple[list[Any], list[Any]]] = {
    "number": ([1, 2, 3, 4, 7.6, -5, 1e6], [None]), "dna": (list("ACGT"), list("NR-")),
    "protein": (list("ACDKMW*"), []), "text": (list("ab ï😀"), [])}
Json = dict[str, Any]


def day(position: int) -> str:
    return str(datetime.date(2020, 1, 1) + datetime.timedelta(position))


def close(one: Any, other: Any) -> bool:
    """Equality, but for the rounding of distances."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(close(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list):
        return len(one) == len(other) and all(map(close, one, other))
    both_numbers = isinstance(one, (int, float)) and isinstance(other, (int, float))
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-4) if both_numbers else bool(one == other)


class Twins:
    def __init__(self, server: Server, random: Random, settings: Json) -> None:
        self.server, self.random, self.settings = server, random, settings
        self.alphabet, self.match = settings.get("alphabet", "number"), settings.get("match", "shape")
        self.texts: dict[str, Json] = {}
        self.stale: set[str] = set()
        self.hits = 0
        for collection in GROWN, WHOLE:
            server.send("DELETE", collection)
            server.expect(201, "PUT", collection, settings)

    def written(self, values: list[Any]) -> Any:
        return values if self.alphabet == "number" else "".join(values)

    def values(self, count: int) -> list[Any]:
        """A flat run, a period, noise or a stretch of a text, with gaps mostly at the ends."""
        random, (letters, gaps) = self.random, ALPHABETS[self.alphabet]
        period = random.choices(letters[:random.choice((1, 2, 4, 7))], k=random.choice((1, 3, count)))
        values = ((self.stretch(count) if random.random() < 0.3 else period) * count)[:count]
        for place in 0, -1, random.randrange(count):
            if gaps and random.random() < 0.06:
                values[place] = random.choice(gaps)
        return values

    def stretch(self, most: int) -> list[Any]:
        values = self.random.choice([text["values"] for text in self.texts.values()] or [ALPHABETS[self.alphabet][0]])
        start = self.random.randrange(max(len(values) - most // 2, 1))
        return list(values[start:start + most])

    def addition(self, name: str, count: int) -> Json:
        """The texts under a/ have dates, and b has other labels."""
        start = len(self.texts.get(name, {}).get("values", []))
        label: dict[str, Callable[[int], str]] = {"a/1": day, "a/2": lambda at: day(at * 7 % 50), "b": "#{}".format}
        labels = {"labels": [label[name](start + i) for i in range(count)]} if name in label else {}
        return {"id": name, "values": self.values(count)} | labels

    def body(self, text: Json) -> Json:
        return text | {"values": self.written(text["values"])}

    # Writes

    def append(self) -> None:
        names = [name for name in self.random.sample(IDS, self.random.randint(1, 3))
                 if not self.texts.get(name, {}).get("circular")]
        additions = [self.addition(name, self.random.choice((1, 1, 2, 5, 30))) for name in names]
        lengths = self.server.expect(200, "POST", f"{GROWN}/append", {"texts": list(map(self.body, additions))}).json()
        for addition in additions:
            old = self.texts.get(addition["id"], {})
            self.texts[addition["id"]] = old | addition | {
                key: old.get(key, []) + addition[key] for key in addition.keys() - {"id"}}
        require(lengths == {"lengths": {name: len(self.texts[name]["values"]) for name in names}}, f"wrong {lengths}")
        self.stale |= set(names)

    def replace(self) -> None:
        name = self.random.choice(IDS)
        self.texts.pop(name, None)
        self.texts[name] = self.addition(name, self.random.choice((1, 4, 60))) | {
            "meta": {"odd": self.random.random() < 0.5}, "circular": name == "d" and self.random.random() < 0.5}
        self.server.expect(200, "POST", f"{GROWN}/texts?on_conflict=replace", {"texts": [self.body(self.texts[name])]})
        self.stale.add(name)

    def delete(self) -> None:
        name = self.random.choice(IDS)
        self.server.expect(200 if self.texts.pop(name, None) else 404, "DELETE", f"{GROWN}/texts/{name}")
        self.server.send("DELETE", f"{WHOLE}/texts/{name}")

    def freeze(self) -> None:
        self.server.expect(200, "POST", f"{GROWN}/freeze", {"merge": self.random.random() < 0.25})

    def restore(self) -> None:
        snapshot = self.server.expect(200, "GET", f"{GROWN}/snapshot").body
        self.server.expect(200, "DELETE", GROWN)
        self.server.expect(201, "PUT", f"{GROWN}/snapshot", snapshot)

    def write(self) -> None:
        writes = {self.append: 24, self.replace: 2, self.delete: 1, self.freeze: 2, self.restore: 0.4}
        for write in self.random.choices(list(writes), list(writes.values()), k=12):
            write()
        texts = [self.body(text) for name, text in self.texts.items() if name in self.stale]
        if texts:
            self.server.expect(200, "POST", f"{WHOLE}/texts?on_conflict=replace", {"texts": texts})
        self.stale.clear()

    # Queries

    def pattern(self) -> Any:
        letters, gaps = ALPHABETS[self.alphabet]
        values = self.stretch(self.random.choice((1, 2, 4, 6, 12, 13, 19, 25, 70)))
        values = [letters[0] if value in gaps else value for value in values]
        return self.written(values + letters[:max(self.settings.get("min_pattern", 0) - len(values), 0)])

    def some(self, *choices: Json) -> Json:
        return {key: value for choice in choices if self.random.random() < 0.2 for key, value in choice.items()}

    def choice_of_texts(self) -> Json:
        first = self.random.randrange(50)
        return self.some({"in_text": self.random.choice(IDS)}, {"from": day(first), "to": day(first + 30)},
                         {"in_texts": ["a/*", "c"]} if first % 2 else {"where": {"odd": True}})

    def search(self) -> Json:
        random, pattern = self.random, self.pattern()
        query = {"pattern": pattern} | self.choice_of_texts() | self.some(
            {"match": random.choice(("order", "exact", "interval"))}, {"exclude": 3, "sort": "position"},
            random.choice(({"min_count": random.choice((2, 20))}, {"mismatches": random.choice((1, 2))})),
            {"strands": "both"} if self.alphabet == "dna" else {})
        wildcard = {"number": [None], "dna": "N", "protein": "X"}.get(self.alphabet)
        if wildcard and random.random() < 0.1:
            query |= {"pattern": pattern[:2] + wildcard + pattern[3:], "wildcards": True}
        return query

    def queries(self) -> Iterator[tuple[str, Json]]:
        random = self.random
        yield "count", {"patterns": [self.pattern() for _ in range(20)]}
        for _ in range(4):
            yield "count", self.search() | self.some({"by_text": True})
            yield "locate", self.search() | self.some({"sort": random.choice(("position", "distance"))})
        yield "locate", {"pattern": self.pattern()}
        yield "extract", self.search() | {"context": 3}
        yield "extract", {"like": {"text": random.choice(IDS), "start": -random.randint(4, 9)}}
        yield "count", {"like": {"text": "a/1", "from": day(random.randrange(9)), "to": day(random.randrange(9, 40))}}
        for _ in range(2 * (self.alphabet == "number")):  # with all windows, so that rounding cannot choose among ties
            yield "nearest", {"pattern": self.pattern(), "k": 10_000, "exclude": 0} | self.choice_of_texts() | (
                self.some({"normalize": False}, {"warp": 2}, {"context": 1}))
        if self.match == "exact":
            query = self.written(self.stretch(40) + self.values(9) + self.random.choice(
                [text["values"] for text in self.texts.values()] or [[]]))
            both = self.some({"strands": "both"} if self.alphabet == "dna" else {})
            yield "mems", {"query": query, "min_length": 5} | both
            yield "scan", {"query": query} | both

    def answer(self, collection: str, route: str, query: Json) -> Json:
        """All pages as one, without what is left to the index: the order of hits, and the hit that a MEM names."""
        request = query | ({"limit": 97} if route in ("locate", "extract", "scan") else {})
        whole = page = self.server.send("POST", f"{collection}/{route}", request).json()
        while page.get("next"):
            page = self.server.expect(200, "POST", f"{collection}/{route}", request | {"cursor": page["next"]}).json()
            require(page.get("count") == whole.get("count"), f"the pages of {route} {query} differ in their count")
            whole["mems" if route == "mems" else "hits"] += page["mems" if route == "mems" else "hits"]
        if "error" in whole:
            require(whole["error"]["code"] != "internal", f"{route} {query} gave {whole}")
            return {"error": whole["error"]["code"]}
        if "hits" in whole and "sort" not in query:
            whole["hits"].sort(key=lambda hit: (hit["text"], hit["start"], hit.get("strand")))
        whole["mems"] = [[mem["start"], mem["length"], mem["count"]] for mem in whole.get("mems", [])]
        return dict(whole, next=None)

    def ask(self, route: str, query: Json) -> Json:
        got, wanted = (self.answer(collection, route, query) for collection in (GROWN, WHOLE))
        if not close(got, wanted):
            raise AssertionError(f"with {self.settings}, {route} {query} gave {got}, and not {wanted}")
        return got

    def compare(self) -> None:
        self.hits += sum(len(self.ask(route, query).get("hits", [])) for route, query in self.queries())
        paths = ["texts"]
        for name, text in self.texts.items():
            part = urlencode({"start": self.random.randrange(len(text["values"])), "length": 9, "labels": "true"})
            paths += [f"texts/{name}?labels=true", f"texts/{name}?{part}", f"outline/{name}?width=7"]
        for path in paths:
            got, wanted = (self.server.expect(200, "GET", f"{each}/{path}").json() for each in (GROWN, WHOLE))
            require(got == wanted, f"with {self.settings}, {path} gave {got}, and not {wanted}")


def compare_long_walk(server: Server, random: Random) -> None:
    """Its base is long enough for a summary, and its extents for several steps of a build or a scan."""
    twins, walk = Twins(server, random, {}), list(accumulate(random.choices(range(-999, 1000), k=40_000)))
    joints = [33_000, 33_001, 38_000, 38_002, 38_003]
    server.expect(201, "PUT", f"{WHOLE}/texts/walk", {"values": walk})
    for start, end in zip([0] + joints, joints + [len(walk)]):
        server.expect(200, "POST", f"{GROWN}/append", {"id": "walk", "values": walk[start:end]})
    for start, length in (100, 256), (32_800, 256), (33_000 + 1020, 30), (37_990, 64), (32_000, 7000):
        pattern: Json = {"pattern": walk[start:start + length]}
        short: Json = {"pattern": walk[start:start + 7], "match": "order"}
        for route, query in (("locate", pattern), ("locate", pattern | {"mismatches": 1}), ("nearest", pattern),
                             ("count", short)):
            require(twins.ask(route, query).get("count", 1), f"{route} misses the stretch at {start}")


def main() -> None:
    random = seeded("grown texts")
    with scratch_space() as scratch:
        process = Shapedex(scratch, "server", {"freeze_seconds": 3600})
        process.start()
        process.wait_until_listening()
        for settings in SETTINGS:
            with process.connect() as server:
                twins = Twins(server, random, settings)
                for _ in range(ROUNDS):
                    twins.write()
                    twins.compare()
            process.kill()
            process.start()
            process.wait_until_listening()
            with process.connect() as twins.server:
                twins.compare()
            require(twins.hits, f"no query had a hit with {settings}")
        with process.connect() as server:
            compare_long_walk(server, random)
        process.stop()


if __name__ == "__main__":
    main()
