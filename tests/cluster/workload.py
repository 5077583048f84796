"""Random writes and requests for one collection. Some are refused, since errors must be the same too."""
from collections.abc import Callable
from random import Random
from typing import Any
from urllib.parse import quote, urlencode

from tests.cluster.comparison import Comparison, Fields

IDS = [f"text{number}" for number in range(14)] + ["Z", "a/b c", "text1\"", "é", "*.>"]
GLOBS = ["text?", "text1*", "?", "*/*", "\\**", "*"]
LETTERS = {"dna": "ACGT", "protein": "MKW*", "text": "ab é"}


class Workload:
    def __init__(self, both: Comparison, random: Random, name: str, settings: Fields) -> None:
        self.both, self.random, self.settings = both, random, settings
        self.path, self.alphabet = f"/v1/collections/{name}", settings.get("alphabet", "number")
        self.written: dict[str, Any] = {}  # the values last sent for each id, from which patterns are cut

    def sometimes(self, share: float, **fields: object) -> Fields:
        return {name: value for name, value in fields.items() if self.random.random() < share}

    def values(self, length: int, gaps: bool = False) -> Any:
        if self.alphabet == "number":
            return self.random.choices([1, 2, 3, 4.5, 7.6, -20] * 4 + [None] * gaps, k=length)
        return "".join(self.random.choices(LETTERS[self.alphabet] * 6 + "N" * gaps, k=length))

    def text(self, name: str) -> Fields:
        """Some are copies, so that hits of different shards tie."""
        if self.written and self.random.random() < 0.15:
            values = self.random.choice(list(self.written.values()))
        else:
            values = self.values(self.random.randint(1, self.random.choice((6, 40))), self.random.random() < 0.3)
        self.written[name] = values
        first, dated = self.random.randrange(20), self.random.random() < 0.8
        labels = [str(2000 + (first + n) % 20) if dated else f"L{n}" for n in range(len(values))]
        return {"id": name, "values": values} | self.sometimes(0.3, circular=self.random.random() < 0.5) | \
            self.sometimes(0.7, meta={"of": name, "kind": len(values) % 3}, labels=labels)

    def pattern(self) -> Any:
        values = self.random.choice(list(self.written.values()))
        return values[self.random.randrange(len(values)):][:self.random.randint(1, 7)]

    def query(self) -> Any:
        first, second = self.random.choices(list(self.written.values()), k=2)
        return first[1:] + first[:1] + self.values(4, gaps=True) + second + self.pattern()

    def strands(self) -> Fields:
        return self.sometimes(0.5 if self.alphabet == "dna" else 0.03, strands="both")

    def times(self, share: float) -> Fields:
        first, last = self.random.randint(2000, 2010), self.random.randint(2008, 2019)
        return self.sometimes(share, **{"from": str(first), "to": str(last)})

    def like(self) -> Fields:
        between = self.random.randint
        positions = {"start": between(-6, 4)} | self.sometimes(0.7, length=between(1, 6))
        return {"text": self.random.choice(IDS)} | (self.times(0.15) or positions)

    def choice(self) -> Fields:
        sample = self.random.sample
        return self.times(0.15) | self.sometimes(0.15, in_texts=sample(GLOBS, 2), where={"kind": sample(range(3), 2)})

    def query_options(self) -> Fields:
        pick, between = self.random.choice, self.random.randint
        pattern: Fields = {"like": self.like()} if self.random.random() < 0.25 else {"pattern": self.pattern()}
        return pattern | self.strands() | self.choice() | \
            self.sometimes(0.2, match=pick(("shape", "order", "exact")), in_text=pick(IDS), exclude=between(1, 5),
                           min_count=pick((1, 3, 10, 40, 10_000)))

    def tolerant_options(self) -> Fields:
        """A pattern and a `like` may cover gaps, and a pattern of letters may have a degenerate one."""
        pick = self.random.choice
        fields = {name: value for name, value in self.query_options().items() if name not in ("match", "min_count")}
        fields |= self.sometimes(0.7, mismatches=pick((0, 1, 1, 2, 8)), wildcards=True)
        if "pattern" in fields and self.alphabet != "text" and self.random.random() < 0.5:
            ending = {"number": [None, 2], "dna": pick(("NA", "RC")), "protein": "XB"}[self.alphabet]
            fields["pattern"] = fields["pattern"] + ending
        return fields | self.sometimes(0.4, match="interval" if self.alphabet == "number" else "exact")

    def text_path(self, route: str = "texts") -> tuple[str, str]:
        name = self.random.choice(IDS)
        return name, f"{self.path}/{route}/{quote(name, safe='')}"

    def put(self) -> None:
        name, path = self.text_path()
        self.both.ask("PUT", path, self.text(name))

    def delete(self) -> None:
        self.both.ask("DELETE", self.text_path()[1])

    def import_file(self) -> None:
        names = self.random.choices(IDS, k=3) if self.random.random() < 0.2 else self.random.sample(IDS, 6)
        self.both.ask("POST", f"{self.path}/texts?on_conflict={self.random.choice(('error', 'replace', 'skip'))}",
                      {"texts": [self.text(name) for name in names]})

    def addition(self, name: str, has_at: bool) -> Fields:
        """Most suit their text. Their years may overlap with its own."""
        old = self.both.machine.send("GET", f"{self.path}/texts/{quote(name, safe='')}?labels=true").json()
        values, first = self.values(self.random.randint(1, 8), gaps=True), self.random.randint(2005, 2030)
        self.written[name] = self.written[name][-8:] + values
        fields = {"id": name, "values": values}
        if bool(old.get("labels")) == (self.random.random() < 0.95):
            fields["labels"] = [str(first + n) for n in range(len(values))]
        return fields | self.sometimes(0.5 * has_at, at=old.get("length", 0) + (self.random.random() < 0.1))

    def append(self) -> None:
        route = self.random.choice(("append", "texts?on_conflict=append"))
        names = self.random.sample(IDS, self.random.randint(1, 3))
        texts = [self.addition(name, route == "append") for name in names]
        answer = self.both.ask("POST", f"{self.path}/{route}", {"texts": texts}).json()
        self.both.found.update(field for field in ("lengths", "appended") if answer.get(field))

    def remove(self) -> None:
        fields = self.sometimes(0.6, by=self.random.choice(("values", "shape", "occurrence")))
        self.both.remove_all(self.path, fields | {"pattern": max(self.random.choices(list(self.written.values()), k=2),
                                                                 key=len)})

    def freeze(self) -> None:
        self.both.expect(200, "POST", f"{self.path}/freeze", self.sometimes(0.5, merge=True))

    def write(self) -> None:
        self.random.choices((self.put, self.delete, self.import_file, self.remove, self.freeze), (5, 2, 4, 1, 1))[0]()

    def write_at_times(self) -> None:
        if self.random.random() < 0.15:
            self.write()

    def count(self) -> None:
        self.both.count(self.path, self.query_options() | self.sometimes(0.4, by_text=True))

    def count_batch(self) -> None:
        fields = {name: value for name, value in self.query_options().items() if name not in ("pattern", "like")}
        self.both.count(self.path, fields | {"patterns": [self.pattern() for _ in range(self.random.randint(1, 4))]})

    def limit(self, route: str, fields: Fields) -> Fields:
        """Enough for a few pages."""
        count = self.both.machine.send("POST", f"{self.path}/{route}", fields).json().get("count", 0)
        return fields | {"limit": max(1, count // self.random.randint(1, 4))}

    def locate(self, route: str = "locate", **more: object) -> None:
        fields = self.query_options() | self.sometimes(0.5, sort=self.random.choice(("position", "distance"))) | more
        self.both.page(f"{self.path}/{route}", self.limit(route, fields), self.write_at_times)

    def extract(self) -> None:
        self.locate("extract", **self.sometimes(0.5, context=self.random.randint(0, 5)))

    def tolerate(self) -> None:
        fields = self.tolerant_options()
        self.both.count(self.path, fields | self.sometimes(0.4, by_text=True))
        route = self.random.choice(("locate", "extract"))
        fields |= self.sometimes(0.7, sort=self.random.choice(("position", "distance", "mismatches", "mismatches")))
        fields |= {"left_out": True} if route == "extract" else {}
        self.both.page(f"{self.path}/{route}", self.limit(route, fields), self.write_at_times)

    def nearest(self) -> None:
        between = self.random.randint
        fields = {name: value for name, value in self.query_options().items()
                  if name not in ("match", "strands", "min_count")}
        self.both.nearest(self.path, fields | self.sometimes(
            0.3, k=between(1, 30), max_distance=between(0, 9) / 3, normalize=False, warp=between(0, 2),
            length=between(2, 9), context=between(0, 3)))

    def mems(self) -> None:
        fields = {"query": self.query(), "min_length": self.random.randint(1, 6)} | self.strands()
        self.both.mems(self.path, fields)
        self.both.mem_pages(self.path, fields, self.random.randint(1, 3), self.write_at_times)

    def scan(self) -> None:
        fields = self.limit("scan", {"query": self.query()} | self.strands())
        self.both.page(f"{self.path}/scan", fields, self.write_at_times)

    def list_texts(self) -> None:
        self.both.page(f"{self.path}/texts", {"limit": self.random.randint(3, 20)}, self.write_at_times)

    def read(self) -> None:
        route = self.random.choice(("texts", "outline"))
        own = {"labels": "true"} if route == "texts" else {"width": "3"}
        fields = self.sometimes(0.5, start=self.random.randint(0, 6), length=self.random.randint(0, 9), **own)
        self.both.ask("GET", f"{self.text_path(route)[1]}?{urlencode(fields)}")

    def describe(self) -> None:
        self.both.expect(200, "GET", self.random.choice((self.path, "/v1/collections")))

    def run(self, rounds: int) -> None:
        self.both.expect(201, "PUT", self.path, self.settings)
        self.both.expect(200, "POST", f"{self.path}/texts", {"texts": [self.text(name) for name in IDS]})
        steps: list[Callable[[], None]] = [
            self.write, self.append, self.count, self.count, self.count_batch, self.locate, self.extract, self.nearest,
            self.mems, self.tolerate, self.scan, self.list_texts, self.read, self.describe]
        if "dictionary" in self.settings:
            steps += [self.scan] * 3
        for _ in range(rounds):
            for step in steps:
                step()
