"""The Python package against a real server: its routes, its data, its retries and its private servers."""
import datetime
import gzip
import io
import os
import pickle
import re
import signal
import socket
import subprocess
import sys
import threading
import unittest
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib.figure
import numpy as np
import pandas as pd

import shapedex
from tests.support.processes import HOST, TIMEOUT_SECONDS, scratch_space, wait_for
from tests.support.server import Shapedex, running

PROGRAM = os.environ["SHAPEDEX_BINARY"]
DAYS = pd.date_range("2026-03-02", periods=5)
FRAME = pd.DataFrame({"a": [3, 1, 4, 2, 5], "b/é": [0.1, np.nan, 7, -2, 1e300]}, index=DAYS)

server: Shapedex
db: shapedex.Database


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.own = db[self._testMethodName[:64]]
        self.directory = self.enterContext(scratch_space()).directory
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("error", shapedex.DataWarning)

    @contextmanager
    def fails(self, kind: type[shapedex.Error], code: str, message: str = "") -> Iterator[None]:
        with self.assertRaisesRegex(kind, message) as caught:
            yield
        self.assertEqual(caught.exception.code, code)

    def stored(self) -> dict[str, Any]:
        return {text["id"]: self.own.get(text["id"]).values for text in self.own.texts(page_size=2)}


class Data(Case):
    def test_a_frame_comes_back(self) -> None:
        self.assertEqual(self.own.add(FRAME)["added"], 2)
        for name in FRAME:
            pd.testing.assert_series_equal(self.own.get(name).to_pandas(), FRAME[name].astype(float), check_freq=False)
        self.assertEqual(self.own.count([1, 2], in_text="a", from_=DAYS[2], to=datetime.date(2026, 3, 6)), 1)
        self.assertEqual(self.own.count(like={"text": "a", "from_": np.datetime64("2026-03-04")}), 3)

    def test_each_kind_of_data(self) -> None:
        path = self.directory / "file.csv.gz"
        path.write_bytes(gzip.compress(b"x\n1\n2\n"))
        stacked = pd.DataFrame({"day": DAYS[[0, 0, 1, 1]], "site": list("xyxy"), "level": [1, 2, 3, 4]})
        cases: list[tuple[Any, dict[str, Any], dict[str, Any]]] = [
            ([1, None, 2.5], {}, {"text": [1, None, 2.5]}),
            ((each for each in (1, 2)), {"name": "g"}, {"g": [1, 2]}),
            ([[1, 2, 3], [4]], {"name": "n"}, {"n/1": [1, 2, 3], "n/2": [4]}),
            (np.arange(6, dtype=">i2").reshape(3, 2).T, {}, {"1": [0, 2, 4], "2": [1, 3, 5]}),
            (np.ma.array([1, 2], mask=[True, False]), {}, {"text": [None, 2]}),
            (pd.Series([1, None], dtype="Int64", name="s"), {}, {"s": [1, None]}),
            (pd.Series([1, 2], dtype="Int64", name="s"), {"name": "t"}, {"t": [1, 2]}),
            (FRAME[["a"]][::2], {"name": "n"}, {"n/a": [3, 4, 5]}),
            (pd.DataFrame([[1, 2]], columns=pd.MultiIndex.from_tuples([("x", 1), ("y", 2)])), {},
             {"x/1": [1], "y/2": [2]}),
            (FRAME, {"columns": ["a"]}, {"a": [3, 1, 4, 2, 5]}),
            (stacked, {"group": "site"}, {"x/level": [1, 3], "y/level": [2, 4]}),
            ({"dated": FRAME["a"][:2], "bare": np.ones(3), "list": [7]}, {},
             {"dated": [3, 1], "bare": [1, 1, 1], "list": [7]}),
            ({"g": "ACGT", "h": {"values": "GG", "meta": {"k": 1}}}, {}, {"g": "ACGT", "h": "GG"}),
            (path, {}, {"file/x": [1, 2]}),
            (str(path), {"name": "n"}, {"n/x": [1, 2]}),
            (io.BytesIO(b"1 2"), {}, {"text": [1, 2]}),
            (b">r\nACGT\n", {"match": "exact", "circular": True}, {"r": "ACGT"}),
        ]
        for data, options, wanted in cases:
            with self.subTest(wanted=wanted):
                self.own.add(data, **options)
                found = self.stored()
                self.own.drop()
                self.assertEqual(found, wanted)

    def test_each_kind_of_index(self) -> None:
        start = pd.Timestamp("1969-12-31 23:00")
        cases = [
            (pd.DatetimeIndex([start]), "1969-12-31T23:00:00"),
            (pd.DatetimeIndex([start + pd.Timedelta("5ms")]), "1969-12-31T23:00:00.005"),
            (pd.DatetimeIndex([start + pd.Timedelta("5us")]), "1969-12-31T23:00:00.000005"),
            (pd.DatetimeIndex(["2026-03-02 10:00"], tz="Europe/Paris"), "2026-03-02T09:00:00"),
            (pd.period_range("2026-03", periods=1, freq="M"), "2026-03-01"),
            (pd.Index([datetime.date(2026, 3, 2)]), "2026-03-02"),
            (pd.Index(["é"]), "é"),
        ]
        for index, label in cases:
            with self.subTest(label=label):
                series = pd.Series([1], index=index)
                self.own.add(series, name=label)
                self.own.append(series, name=label)
                self.assertEqual(self.own.get(label).labels, [label, label])
        self.own.add(FRAME.reset_index())
        self.assertEqual(self.own.get("a", start=4).labels, ["2026-03-06"])

    def test_large_data_travels_in_binary(self) -> None:
        values = np.random.default_rng(1).normal(size=150_000)
        frame = pd.DataFrame({"x": values, "y": -values}, pd.date_range("2020", periods=len(values), freq="min"))
        with proxied() as (client, proxy):
            client[self.own.name].add(frame)
        self.assertLess(len(proxy.bodies[0]), 3 * 8 * len(values) + 1000)
        pd.testing.assert_series_equal(self.own.get("y", start=130_000, length=3000).to_pandas(),
                                       frame["y"][130_000:133_000], check_freq=False)

    def test_bad_data_adds_nothing(self) -> None:
        for data in ([1, float("inf")], {"a": [1], "b": np.array([2**53 + 1])}, [2**53 + 1], np.array(["x"]), {}):
            with self.subTest(data=data), self.assertRaises(shapedex.BadRequest):
                self.own.add(data)
        self.assertRaises(FileNotFoundError, self.own.add, self.directory / "missing.csv")
        self.assertRaisesRegex(ValueError, "missing date", self.own.add, pd.Series([1], pd.DatetimeIndex([None])))
        self.assertRaisesRegex(TypeError, "pick one", self.own.count, FRAME)
        self.assertNotIn(self.own.name, db)
        self.assertWarnsRegex(shapedex.DataWarning, "transpose", self.own.add, np.ones((3, 2)))
        self.assertWarnsRegex(shapedex.DataWarning, "sort_index", self.own.add, FRAME[::-1])

    def test_appends(self) -> None:
        self.own.add(FRAME[:2])
        lengths = self.own.append(FRAME[2:3], at=2)
        self.assertEqual(self.own.append(FRAME.iloc[3], at=lengths), {"a": 4, "b/é": 4})
        self.assertWarns(shapedex.DataWarning, self.own.add, FRAME, on_conflict="append")
        self.assertEqual(self.own.append({"a": np.float32(6)}, labels=[datetime.date(2026, 3, 7)]), {"a": 6})
        self.assertEqual(self.own.append([1, np.nan], name="c"), {"c": 2})
        self.assertEqual(self.stored(), {"a": [3, 1, 4, 2, 5, 6], "b/é": [0.1, None, 7, -2, 1e300], "c": [1, None]})
        self.assertEqual(list(self.own.get("a").to_pandas().index), list(pd.date_range(DAYS[0], periods=6)))
        with self.fails(shapedex.Conflict, "conflict"):
            self.own.append([1, np.nan], name="c", at=0)


class Routes(Case):
    def test_any_id_is_safe(self) -> None:
        ids = [".", "..", "-", "...", "a/../b", "../x", "/", "%2E%2E", "100%", "a b+c?d#e&id=f", "é\\"]
        self.own.create()
        for number, id in enumerate(ids):
            self.own.put(id, [number])
        self.assertEqual(self.stored(), {id: [number] for number, id in enumerate(ids)})
        for number, id in enumerate(ids):
            self.assertEqual(self.own.outline(id, width=1)["max"], [number])
            self.own.delete(id)
            self.assertEqual({text["id"] for text in self.own.texts()}, set(ids[number + 1:]))
        for name in (".", "..", ""):
            self.assertRaises(shapedex.BadRequest, self.own.unwatch, name)
            self.assertRaises(shapedex.BadRequest, db.__delitem__, name)
        self.assertRaises(shapedex.BadRequest, self.own.delete, "")
        self.assertIn(self.own.name, db)

    def test_collections_and_texts(self) -> None:
        self.assertEqual(db.create(self.own.name, root="max").info()["settings"]["root"], "max")
        self.assertIn(self.own.name, list(db))
        self.own.put("t", FRAME["a"], meta={"from_": 1}, replace=False)
        text = self.own.get("t", start=3, consistency="local", after=db.last_write)
        self.assertEqual((text.length, text.meta, text.labels), (5, {"from_": 1}, ["2026-03-05", "2026-03-06"]))
        with self.fails(shapedex.Conflict, "conflict"):
            self.own.put("t", [1], replace=False)
        self.assertEqual(self.own.freeze(merge=True)["static"]["symbols"], 5)
        path = self.directory / "backup"
        self.own.backup(path)
        self.assertEqual(self.own.remove(FRAME["a"]), "t")
        del db[self.own.name]
        with self.fails(shapedex.NotFound, "no_collection"):
            self.own.backup(path)
        self.assertEqual(list(self.directory.iterdir()), [path])
        self.own.restore(path)
        self.assertEqual(self.stored(), {"t": [3, 1, 4, 2, 5]})

    def test_the_server_itself(self) -> None:
        self.assertEqual((db.health(), db.is_ready(), db.cluster()["uncovered_shards"]), ({"status": "ok"}, True, []))
        self.assertIn("shapedex_", db.metrics())
        self.assertEqual(db.openapi()["info"]["version"], shapedex.__version__)

    def test_every_route_has_a_method(self) -> None:
        source = "".join(path.read_text() for path in Path(shapedex.__file__).parent.glob("*.py"))
        words = {re.sub(r"/\{\w+\}", "", path).rpartition("/")[2] for path in db.openapi()["paths"]} - {"", "web"}
        self.assertEqual([word for word in words if not re.search(f'["/]{word}["/]', source)], [])

    def test_pages(self) -> None:
        self.own.add(range(30), name="r")
        hits = self.own.locate([1, 2], sort="position", page_size=4)
        self.own.append([30], name="r")
        self.assertEqual((len(hits), hits[5].start, [hit.start for hit in hits[7:9]]), (29, 5, [7, 8]))
        for _ in range(2):
            self.assertEqual([hit.start for hit in hits], list(range(29)))
        few = self.own.extract([1, 2], sort="position", limit=6, page_size=4)
        self.assertEqual((len(few), len(list(few)), few[-1].values), (6, 6, [5, 6]))
        self.assertEqual(self.own.count_each(np.array([[1, 2], [2, 1]])), [30, 0])
        self.assertEqual(self.own.count_by_text([1, 2]), {"r": 30})
        self.assertEqual(self.own.query("count", pattern=[9, 1, 2], min_count=1), {"count": 30, "length": 2})
        none = self.own.locate([2, 1])
        self.assertEqual((bool(none), list(none.to_pandas())), (False, ["text", "start"]))

    def test_mems_and_scan(self) -> None:
        self.own.add({"unit": "AACG"}, match="exact", dictionary=True, circular=True)
        hits = self.own.scan("TCGAACT", page_size=1)
        self.assertEqual([(hit.start, hit.rotation) for hit in hits], [(1, 2), (2, 3)])
        self.assertEqual(list(hits.plot(axes()).lines[1].get_xdata()), [2, 6])
        self.own.drop()
        self.own.add({"ref": "GATTACAGGC"}, match="exact")
        mems = self.own.mems("ATTACNCAGGA", min_length=4, page_size=1)
        self.assertEqual(mems.to_pandas()[["start", "length", "text_start"]].values.tolist(), [[0, 5, 1], [6, 4, 5]])

    def test_frames_and_plots(self) -> None:
        self.own.add(FRAME[["a"]])
        hits = self.own.nearest(pd.Series([10, 40, 20]), k=1, context=1)
        row = hits.to_pandas().iloc[0]
        self.assertEqual((row["text"], row["from"], row["to"], row["after"]), ("a", DAYS[1], DAYS[3], [5]))
        hit, pattern = hits.plot(axes()).lines
        self.assertEqual(list(hit.get_xdata()), [-1, 0, 1, 2, 3])
        np.testing.assert_allclose(hit.get_ydata()[1:4], pattern.get_ydata())
        for bare in (self.own.nearest([1, 4, 2], k=1), self.own.locate([1, 4, 2])):
            self.assertEqual(list(bare.plot(axes(), normalize=False).lines[0].get_ydata()), [1, 4, 2])
            self.assertIn("text='a', start=1", repr(bare))

    def test_watches(self) -> None:
        self.own.create().watch("up", [1, 2])
        self.assertEqual(self.own.watches(), [self.own.get_watch("up")])
        self.own.append([1, 2, 3, 4], name="t")
        later = self.own.events(after="now", wait=0.01)
        self.own.append([5], name="t")
        self.assertEqual([(event.watch, event.start) for event in later], [("up", 3)])
        events = self.own.events(page_size=3)
        self.assertEqual(next(events).start, 0)
        rest = self.own.events(after=events.last, wait=0, page_size=1)
        self.assertEqual(list(rest.to_pandas()["start"]), [1, 2, 3])
        self.own.unwatch("up")
        with self.fails(shapedex.NotFound, "no_watch"):
            self.own.get_watch("up")

    def test_errors(self) -> None:
        self.own.create()
        with self.assertRaisesRegex(shapedex.BadRequest, 'unknown field "limt"') as caught:
            self.own.locate([1], limt=1)
        copy = pickle.loads(pickle.dumps(caught.exception))
        self.assertEqual((copy.code, copy.status, copy.message), ("bad_request", 400, caught.exception.message))
        with self.fails(shapedex.BadRequest, "bad_request", "novelty"):
            self.own.add(np.ones(500_000), novelty=True)

    def test_the_projects_readme(self) -> None:
        db["weather"].add("demo/weather.csv", name="seattle")
        example, = re.findall(r"```python\n(.*?)```", Path("README.md").read_text(), re.DOTALL)
        self.assertIn('connect("http://127.0.0.1:7171")', example)
        names: dict[str, Any] = {}
        exec(example.replace("http://127.0.0.1:7171", db.url), names)
        call, shown = re.findall(r"^(.*count.*?) +# (\d+)$", example, re.MULTILINE)[0]
        self.assertEqual(eval(call, names), int(shown))


def axes() -> Any:
    return matplotlib.figure.Figure().subplots()


class Proxy(ThreadingHTTPServer):
    """Passes requests on, but for one fault each: "lose" the answer, "drop" the request, or answer 503 with a code."""

    def __init__(self, faults: tuple[str, ...]) -> None:
        super().__init__((HOST, 0), Relay)
        self.faults = list(faults)
        self.bodies: list[bytes] = []


class Relay(BaseHTTPRequestHandler):
    server: Proxy

    def read_body(self) -> bytes:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        chunked = "Transfer-Encoding" in self.headers
        while chunked and (chunk := self.rfile.read(int(self.rfile.readline(), 16) + 2)[:-2]):
            body += chunk
        return body

    def relay(self) -> None:
        body, fault = self.read_body(), self.server.faults.pop(0) if self.server.faults else ""
        self.server.bodies.append(body)
        status, answer = 503, b'{"error":{"code":"%b","message":"made up"}}' % fault.encode()
        if fault in ("", "lose"):
            real = server.send(self.command, self.path, body)
            status, answer = real.status, real.body
        if fault not in ("lose", "drop"):
            self.wfile.write(b"HTTP/1.0 %d -\r\nContent-Length: %d\r\n\r\n%b" % (status, len(answer), answer))

    do_GET = do_POST = do_PUT = do_DELETE = relay


@contextmanager
def proxied(*faults: str) -> Iterator[tuple[shapedex.Database, Proxy]]:
    with Proxy(faults) as proxy, shapedex.connect(f"http://{HOST}:{proxy.server_port}", retries=2) as client:
        threading.Thread(target=proxy.serve_forever, args=(0.002,), daemon=True).start()
        try:
            yield client, proxy
        finally:
            proxy.shutdown()


class Retries(Case):
    def attempt(self, call: Callable[[shapedex.Collection], object], *faults: str) -> tuple[object, int]:
        """The result or the error's code, and the number of requests."""
        with proxied(*faults) as (client, proxy):
            try:
                return call(client[self.own.name]), len(proxy.bodies)
            except shapedex.Error as error:
                return error.code, len(proxy.bodies)

    def test_queries_are_repeated_but_not_after_a_timeout(self) -> None:
        self.own.add([1, 2])
        self.assertEqual(self.attempt(lambda own: own.count([1, 2]), "lose", "busy"), (1, 3))
        self.assertEqual(self.attempt(lambda own: own.count([1, 2]), *["unavailable"] * 3), ("unavailable", 3))
        self.assertEqual(self.attempt(lambda own: own.count([1, 2]), "timeout"), ("timeout", 1))
        self.assertEqual(self.attempt(lambda own: next(own.events()), "", "timeout"), ("timeout", 2))

    def test_silence_is_a_timeout(self) -> None:
        with socket.create_server((HOST, 0)) as silent, self.fails(shapedex.Timeout, "timeout"):
            shapedex.connect(f"http://{HOST}:{silent.getsockname()[1]}", timeout=0.01).health()

    def test_unsafe_writes_are_sent_once(self) -> None:
        self.own.create()
        writes: list[Callable[[shapedex.Collection], object]] = [
            lambda own: own.add([1], name="t"), lambda own: own.append([2], name="t"),
            lambda own: own.put("u", [3], replace=False), lambda own: own.remove([3]), lambda own: own.delete("u")]
        for write in writes:
            self.assertEqual(self.attempt(write, "lose"), ("connection_lost", 1))
        self.assertEqual(self.stored(), {"t": [1, 2]})

    def test_an_append_with_at_happens_once(self) -> None:
        self.own.create()
        self.assertEqual(self.attempt(lambda own: own.append(FRAME["a"][:2], at=0), "drop"), ({"a": 2}, 2))
        self.assertEqual(self.attempt(lambda own: own.append(FRAME["a"][2:], at=2), "lose"), ({"a": 5}, 3))
        self.assertEqual(self.attempt(lambda own: own.append(-FRAME["a"][2:], at=2), "drop"), ("conflict", 3))
        self.assertEqual(self.stored(), {"a": [3, 1, 4, 2, 5]})

    def test_events_resume(self) -> None:
        self.own.create().watch("up", [1, 2])
        self.own.append([1, 2, 3, 4], name="t")
        self.assertEqual(self.attempt(lambda own: [event.start for _, event in zip(range(3), own.events(page_size=1))],
                                      "", "lose", "drop", "busy", "lose", "", "lose"), ([0, 1, 2], 8))

    def test_events_outlast_a_crash(self) -> None:
        events = self.own.create().events(after="now", wait=TIMEOUT_SECONDS)
        self.own.watch("up", [1, 2])
        found: list[shapedex.Event] = []
        reader = threading.Thread(target=lambda: found.append(next(events)), daemon=True)
        reader.start()
        server.kill()
        with self.fails(shapedex.ConnectionFailed, "unreachable", "shapedex serve"):
            shapedex.connect(db.url, retries=1).health()
        server.start()
        server.wait_until_listening()
        self.own.append([1, 2], name="t")
        reader.join(TIMEOUT_SECONDS)
        self.assertEqual([(event.text, event.start) for event in found], [("t", 0)])


def processes_in(directory: Path) -> list[Path]:
    """The servers and guards that name it. A zombie has no command line."""
    def names_it(path: Path) -> bool:
        try:
            return f"--data={directory}\0".encode() in path.read_bytes()
        except OSError:
            return False
    return list(filter(names_it, Path("/proc").glob("[0-9]*/cmdline")))


# It has no NumPy, opens in a thread that ends, and forks a child that outlives it until its input ends.
OWNER = """
import os, sys, threading
sys.modules.update(numpy=None, pandas=None, matplotlib=None)
import shapedex
opened = []
thread = threading.Thread(target=lambda: opened.append(shapedex.open(sys.argv[1], program=sys.argv[2])))
thread.start()
thread.join()
if os.fork():
    opened[0]["c"].add({"t": [1, 2, 3]})
    print(opened[0]["c"].count([1, 2]), flush=True)
os.close(1)
sys.stdin.read()
"""


class Private(Case):
    def test_it_stops_when_closed_or_dropped(self) -> None:
        with shapedex.open(self.directory, program=PROGRAM) as private:
            private["c"].add([1, 2])
            self.assertIs(shapedex.open(self.directory, program=PROGRAM), private)
            with self.fails(shapedex.NotAllowed, "unauthorized"):
                shapedex.connect(private.url).collections()
            with self.fails(shapedex.StartFailed, "not_started", "is held by"):
                shapedex.open(self.directory, program=PROGRAM, threads=1)
        collection = shapedex.open(self.directory, program=PROGRAM, read_only=True)["c"]
        self.assertEqual(collection.count([1, 2]), 1)
        self.assertRaises(shapedex.NotAllowed, collection.drop)
        del collection
        wait_for("the server to end", lambda: not processes_in(self.directory))

    def test_it_does_not_outlive_a_killed_python(self) -> None:
        with subprocess.Popen([sys.executable, "-B", "-c", OWNER, self.directory, PROGRAM], stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE) as owner:
            assert owner.stdout
            self.assertEqual(owner.stdout.readline(), b"2\n")
            self.assertTrue(processes_in(self.directory))
            owner.send_signal(signal.SIGKILL)
            wait_for("the server to end", lambda: not processes_in(self.directory))

    def test_a_missing_program(self) -> None:
        with mock.patch.dict(os.environ, PATH=str(self.directory)):
            with self.fails(shapedex.StartFailed, "no_program", "make install"):
                shapedex.open(self.directory)


if __name__ == "__main__":
    with running() as server, shapedex.connect(f"http://{HOST}:{server.port}") as db:
        with mock.patch("shapedex.transport.FIRST_PAUSE_SECONDS", 0.002):
            unittest.main()
