"""What the clients of the model test do. An action returns whether it was answered, and raises if wrongly."""
import json
import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from random import Random
from time import monotonic
from typing import Any

from tests.cluster.history import History
from tests.soak.model import Text, find
from tests.support.server import Answer, require

PATTERNS = [[1], [1, 2], [1, 2, 3], [1, 3, 2], [2, 1, 3], [3, 1, 2, 4], [4, 3, 2, 1]]
LOCATED = [1, 3, 2]
COUNT = f"count?patterns={json.dumps(PATTERNS, separators=(',', ':'))}"

Send = Callable[[str, str, object], Answer | None]


@dataclass
class Client:
    """Its requests give None for a 503, or for no answer."""
    random: Random
    send: Send
    send_elsewhere: Send
    last_write: str = ""  # its token

    def ask(self, method: str, path: str, body: object = None, statuses: tuple[int, ...] = (200,)) -> Any:
        answer = self.send(method, path, body)
        if answer and "Shapedex-Write" in answer.headers:
            self.last_write = answer.headers["Shapedex-Write"]
        return self.parse(answer, f"{method} {path}", statuses)

    def read_after_write(self, path: str, status: int = 200) -> Any:
        """Asks any node for what it has applied, which must include this client's last write."""
        path += f"{'&' if '?' in path else '?'}consistency=local&after={self.last_write}"
        return self.parse(self.send_elsewhere("GET", path, None), f"GET {path}", (status,))

    @staticmethod
    def parse(answer: Answer | None, request: str, statuses: tuple[int, ...]) -> Any:
        if answer is None:
            return None
        require(answer.status in statuses, f"{request} gave {answer.status}: {answer.body[:300]!r}")
        return answer.json()


class Replacements:
    """A collection whose texts are all replaced by each import. Every answer tells which import it shows."""

    def __init__(self, name: str, text_count: int, meta_bytes: int) -> None:
        self.path, self.meta_bytes = f"/v1/collections/{name}", meta_bytes
        self.ids = [f"text{number:03}" for number in range(text_count)]
        self.history, self.numbers = History(name), count()
        self.version_of: dict[str, int] = {}
        self.lock = threading.Lock()

    def draw(self, random: Random) -> tuple[int, dict[str, Text]]:
        while True:
            texts = {name: Text(random.choices(range(1000), k=random.randint(6, 16)), random.random() < 0.5)
                     for name in self.ids}
            answers = [json.dumps(answer) for answer in (
                [len(find(texts, pattern)) for pattern in PATTERNS], find(texts, LOCATED),
                [{"id": name, "length": len(text.values), "circular": text.circular} for name, text in texts.items()],
                *([name, text.values] for name, text in texts.items()))]
            with self.lock:
                if self.version_of.keys().isdisjoint(answers):
                    version = next(self.numbers)
                    self.version_of |= dict.fromkeys(answers, version)
                    return version, texts

    def write(self, client: Client) -> bool:
        version, texts = self.draw(client.random)
        file = {"texts": [{"id": name, "meta": "x" * self.meta_bytes, **vars(text)} for name, text in texts.items()]}
        self.history.propose(version, start := monotonic())
        report = client.ask("POST", f"{self.path}/texts?on_conflict=replace", file)
        if report:
            self.history.observe(version, start, monotonic())
            require(sorted((report["added"], report["replaced"])) == [0, len(texts)], f"{self.path}: {report}")
        if report and (answer := client.read_after_write(f"{self.path}/{COUNT}")):
            seen = self.recognize(answer["counts"], start, monotonic())
            require(self.history.versions[seen].first_end > start, f"{self.path} went from {version} back to {seen}")
        return bool(report)

    def recognize(self, answer: object, start: float, end: float) -> int:
        key = json.dumps(answer)
        require(key in self.version_of, f"{self.path} gave an answer that fits no whole import: {key}")
        self.history.observe(self.version_of[key], start, end)
        return self.version_of[key]

    def read_locally(self, client: Client) -> bool:
        """The import may be of any age, but it is whole, and no later strong read may show an earlier one."""
        if answer := client.ask("GET", f"{self.path}/{COUNT}&consistency=local"):
            self.recognize(answer["counts"], -math.inf, monotonic())
        return bool(answer)

    def read(self, client: Client) -> bool:
        name = client.random.choice(self.ids)
        queries: list[tuple[str, Callable[[Any], object]]] = [
            (COUNT, lambda answer: answer["counts"]),
            ("texts", lambda answer: answer["texts"]),
            (f"texts/{name}", lambda answer: [name, answer["values"]])]
        route, pick = client.random.choice(queries)
        start = monotonic()
        if answer := client.ask("GET", f"{self.path}/{route}"):
            self.recognize(pick(answer), start, monotonic())
        return bool(answer)

    def page(self, client: Client) -> bool:
        """A cursor does not survive the node that holds it."""
        fields, start = {"pattern": LOCATED, "limit": len(self.ids)}, monotonic()
        page = client.ask("POST", f"{self.path}/locate", fields)
        if not page:
            return False
        end, hits = monotonic(), page["hits"]
        while page["next"]:
            answer = client.send_elsewhere("POST", f"{self.path}/locate", fields | {"cursor": page["next"]})
            if answer is None or answer.status == 410:
                return False
            require(answer.status == 200, f"a later page gave {answer.status}: {answer.body!r}")
            page = answer.json()
            hits += page["hits"]
            require(page["hits"] and len(hits) <= page["count"], f"the pages of {self.path} do not end")
        require(page["count"] == len(hits), f"{self.path} counted {page['count']} hits, and gave {hits}")
        self.recognize(sorted((hit["text"], hit["start"]) for hit in hits), start, end)
        return True


class Additions:
    """A collection whose ids are each added once and removed at most once, so that no later write hides a lost one."""

    def __init__(self, name: str) -> None:
        self.path, self.numbers = f"/v1/collections/{name}", count()
        self.histories: dict[str, History] = {}  # of the ids whose adding was answered
        self.present: list[str] = []
        self.lock = threading.Lock()

    def add(self, client: Client) -> bool:
        history, start = History(f"text{next(self.numbers)}"), monotonic()
        if not client.ask("PUT", f"{self.path}/texts/{history.name}", {"values": [1, 2]}, (201,)):
            return False
        history.propose("present", start)
        history.observe("present", start, monotonic())
        client.read_after_write(f"{self.path}/texts/{history.name}")
        with self.lock:
            self.histories[history.name] = history
            self.present.append(history.name)
        return True

    def remove(self, client: Client) -> bool:
        with self.lock:
            if not self.present:
                return False
            history = self.histories[self.present.pop(client.random.randrange(len(self.present)))]
        history.propose("absent", start := monotonic())
        if answer := client.ask("DELETE", f"{self.path}/texts/{history.name}"):
            history.observe("absent", start, monotonic())
            client.read_after_write(f"{self.path}/texts/{history.name}", 404)
        return bool(answer)

    def read(self, client: Client) -> bool:
        with self.lock:
            histories = list(self.histories.values())
        start = monotonic()
        if answer := client.ask("POST", f"{self.path}/count", {"pattern": [1, 2], "by_text": True}):
            end = monotonic()
            for history in histories:
                history.observe("present" if history.name in answer["texts"] else "absent", start, end)
        return bool(answer)


class Growth:
    """Texts in all shards, to each of which every append adds one value that no other append has."""

    def __init__(self, name: str) -> None:
        self.path, self.numbers = f"/v1/collections/{name}", count()
        self.ids = [f"text{number}" for number in range(6)]
        self.places: dict[int, int] = {}  # of the values whose appends were answered
        self.lock = threading.Lock()

    def append(self, client: Client) -> bool:
        value = next(self.numbers)
        answer = client.ask("POST", f"{self.path}/append", {"texts": [{"id": n, "values": [value]} for n in self.ids]})
        if answer:
            length = answer["lengths"][self.ids[0]]
            require(answer["lengths"] == dict.fromkeys(self.ids, length), f"an append was not whole: {answer}")
            with self.lock:
                self.places[value] = length - 1
        return bool(answer)

    def read(self, name: str, client: Client) -> bool:
        with self.lock:
            places = dict(self.places)
        if answer := client.ask("GET", f"{self.path}/texts/{name}"):
            found = {value: place for place, value in enumerate(answer["values"])}
            require(len(found) == len(answer["values"]), f"an append to {name} was doubled: {answer['values']}")
            require(places.items() <= found.items(), f"{name} lost or moved {places.items() - found.items()}")
        return bool(answer)

    def read_any(self, client: Client) -> bool:
        return self.read(client.random.choice(self.ids), client)


class Race:
    """Three clients try to import each id, and no more than one may succeed."""

    def __init__(self, name: str) -> None:
        self.path, self.numbers = f"/v1/collections/{name}", count()
        self.winners: dict[int, int] = {}

    def enter(self, client: Client) -> bool:
        number = next(self.numbers)
        answer = client.ask("POST", f"{self.path}/texts?name=text{number // 3}", b"1 2 3", (200, 409))
        if answer and "added" in answer:
            require(self.winners.setdefault(number // 3, number) == number, f"text{number // 3} was added twice")
        return bool(answer)
