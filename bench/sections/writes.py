"""Durable inserts, and what many inserts and removals cost a count."""
import json
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

from bench import data
from bench.commands import ROUNDS, SCRATCH, require
from bench.database import Database
from bench.figures import Figure, Report, against, rounded
from bench.server import Client, Server, put_request, request, serving

CLIENTS, TEXTS, LENGTH, REMOVALS = 8, 10_000, 1000, 1000
PATTERNS, PATTERN_LENGTH, SEED = 2000, 100, 1


def bare_syncs_a_second() -> float:
    with open(SCRATCH / "syncs", "wb", buffering=0) as file:
        start, syncs = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < 1:
            file.write(bytes(4096))
            os.fsync(file.fileno())
            syncs += 1
    return syncs / elapsed


def send_from_all_clients(server: Server, messages: list[bytes]) -> float:
    def send_share(first: int) -> None:
        with server.connect() as client:
            for message in messages[first::CLIENTS]:
                client.send(message)

    start = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(send_share, range(CLIENTS)))
    return time.perf_counter() - start


def batch_of_windows(texts: list[bytes], chance: random.Random) -> bytes:
    starts = (chance.randrange(LENGTH - PATTERN_LENGTH) for _ in range(PATTERNS))
    patterns = [json.loads(chance.choice(texts))[start:start + PATTERN_LENGTH] for start in starts]
    return request("POST", "/count", json.dumps({"patterns": patterns}, separators=(",", ":")).encode())


def time_counts(client: Client, batch: bytes) -> tuple[float, list[int]]:
    return min(client.time(batch) for _ in range(ROUNDS)) / PATTERNS, client.ask(batch)["counts"]


def measure() -> Report:
    texts, chance = data.as_json(data.series("walk", LENGTH, TEXTS).path), random.Random(SEED)
    inserts = [put_request(number, values) for number, values in enumerate(texts)]
    removals = [request("DELETE", f"/texts/{number}") for number in chance.sample(range(TEXTS), REMOVALS)]
    batch, syncs = batch_of_windows(texts, chance), bare_syncs_a_second()
    with serving(Database(), "--threads", 1) as server, server.connect() as client:
        client.send(request("PUT", body=b"{}"))
        rate = TEXTS / send_from_all_clients(server, inserts)
        send_from_all_clients(server, removals)
        states = {"at once": time_counts(client, batch)}
        server.settle()
        states["settled"] = time_counts(client, batch)
        client.send(request("POST", "/freeze", b'{"merge":true}'))
        frozen, expected = time_counts(client, batch)
    yield Figure(f"{CLIENTS} clients inserting texts of {LENGTH:,} values, durably", rate * LENGTH, "symbols/s",
                 f"{rounded(rate)} texts a second; the bare disk does {rounded(syncs)} fsyncs")
    for state, (seconds, counts) in states.items():
        require(counts == expected and any(counts), f"the counts {state} are not those after the freeze")
        yield Figure(f"count after inserts and removals, {state}: time against frozen", seconds / frozen, "×",
                     against(seconds, frozen), at_most=4)
