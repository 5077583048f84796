"""Small counts over HTTP, against libmicrohttpd answering a constant."""
from pathlib import Path
from typing import NamedTuple

from bench import data
from bench.commands import PROGRAMS, ROUNDS, require, run
from bench.database import Database
from bench.figures import Figure, Report, against, rounded
from bench.server import HOST, ROUTE, Server, count_request, listening, serving

LENGTH, CONNECTIONS, SECONDS = 25, 32, 1
SCRIPT = Path(__file__).parent.parent / "post.lua"


class Load(NamedTuple):
    rate: float
    cpu: float  # the server's, for one request


def load(server: Server, pattern: bytes) -> Load:
    before = server.cpu_seconds()
    report = run("wrk", "--threads", 1, "--connections", CONNECTIONS, "--duration", SECONDS, "--script", SCRIPT,
                 f"http://{HOST}:{server.port}{ROUTE}/count", "--", f'{{"pattern":{pattern.decode()}}}').output
    requests, microseconds, failures = map(int, report.splitlines()[-1].split())
    require(requests > 0 and failures == 0, f"wrk saw {failures} failures in {requests} requests")
    return Load(requests / microseconds * 1e6, (server.cpu_seconds() - before) / requests)


def measure() -> Report:
    for text in (data.e_coli(), data.ecg()):
        database, patterns = Database(), data.windows(text, LENGTH, 1)
        database.load(text)
        hits = database.check_against_scan(text, patterns).output.count(b"\n")
        pattern, = data.as_json(patterns)
        with serving(database, "--threads", 1) as server, listening(PROGRAMS / "constant") as bare:
            with server.connect() as client:
                require(client.ask(count_request(pattern))["count"] == hits, f"the server miscounts {patterns}")
            rounds = [(load(server, pattern), load(bare, pattern)) for _ in range(ROUNDS)]
        ours, theirs = (max(loads) for loads in zip(*rounds))
        yield Figure(f"counts over HTTP, {text.label}: rate against bare libmicrohttpd", 100 * ours.rate / theirs.rate,
                     "%", f"{rounded(ours.rate)} against {rounded(theirs.rate)} a second; "
                     f"CPU {against(ours.cpu, theirs.cpu)}", at_least=70)
