"""Watches and events over HTTP: their rules, what they outlast, and the three ways of reading them."""
import json
import os
import subprocess
from contextlib import ExitStack
from typing import Any

from tests.support.events import all_events, listening, waiting
from tests.support.processes import wait_for
from tests.support.server import Shapedex, require, running

C = "/v1/collections/c"
KEEP, CONNECTIONS = 50, 16


def same(got: object, wanted: object) -> None:
    require(got == wanted, f"{got} is not {wanted}")


def refuses(server: Shapedex, method: str, path: str, body: object, status: int, code: str, word: str) -> None:
    error = server.expect(status, method, path, body).json()["error"]
    require(error["code"] == code and word in error["message"], f"{error} should be {code}, and name {word}")


def places(events: list[Any]) -> list[tuple[str, str, int]]:
    return [(event["watch"], event["text"], event["start"]) for event in events]


def start_afresh(server: Shapedex, settings: object = None, **watches: object) -> None:
    server.send("DELETE", C)
    server.expect(201, "PUT", C, settings)
    for name, query in watches.items():
        server.expect(201, "PUT", f"{C}/watches/{name}", query)


def put(server: Shapedex, text: str, values: object, **more: object) -> None:
    require(server.send("PUT", f"{C}/texts/{text}", {"values": values, **more}).status < 300, f"{text} was refused")


def restart(server: Shapedex) -> None:
    server.kill()
    server.start()
    server.wait_until_listening()


def check_refusals(server: Shapedex) -> None:
    start_afresh(server, up={"pattern": [1, 2]})
    for query, status, code, word in (
        ({}, 400, "bad_request", "pattern"),
        ({"pattern": [1, None]}, 400, "bad_pattern", "wildcards"),
        ({"pattern": [1], "from": "2020"}, 400, "bad_request", "from"),
        ({"pattern": [1], "normalize": False}, 400, "bad_request", "max_distance"),
        ({"pattern": [1], "max_distance": 1, "mismatches": 0}, 400, "bad_request", "mismatches"),
        ({"pattern": [1], "strands": "both"}, 409, "unsupported", "strands"),
        ({"like": {"text": "none", "start": 0}}, 404, "no_text", "none"),
    ):
        refuses(server, "PUT", f"{C}/watches/up", query, status, code, word)
    same(server.expect(200, "GET", f"{C}/watches").json(), {"watches": [{"name": "up", "pattern": [1, 2]}]})
    for method in "GET", "PUT", "DELETE":
        refuses(server, method, f"{C}/watches/a/b", {"pattern": [1]} if method == "PUT" else None, 400, "bad_request",
                "no name for a watch")
    for method in "GET", "DELETE":
        refuses(server, method, f"{C}/watches/down", None, 404, "no_watch", "down")
    for parameter, value in ("after", "7"), ("after", "1-1-1"), ("after", "1-0-"), ("wait", "61"), ("watch", "a.b"):
        refuses(server, "GET", f"{C}/events?{parameter}={value}", None, 400, "bad_request", parameter)
    refuses(server, "GET", f"{C}x/events?wait=9", None, 404, "no_collection", "cx")
    with server.connect() as client:
        same(client.send("PUT", f"{C}/watches/up", {"pattern": [1]}, {"If-None-Match": "*"}).status, 412)


def check_details(server: Shapedex) -> None:
    def details() -> list[Any]:
        return [{key: value for key, value in event.items() if key != "id"} for event in all_events(server, C)]

    query: dict[str, object] = {"pattern": "ANRC", "wildcards": True, "strands": "both", "mismatches": 0,
                                "where": {"kind": "a"}}
    start_afresh(server, {"match": "exact", "alphabet": "dna"}, site=query)
    restart(server)
    same(server.expect(200, "GET", f"{C}/watches/site").json(), query | {"name": "site"})
    put(server, "other", "GTCT", meta={"kind": "b"})
    put(server, "chosen", "GTCT", meta={"kind": "a"}, labels=list("wxyz"))
    same(details(), [{"watch": "site", "text": "chosen", "start": 0, "strand": "-", "mismatches": 0, "from": "w",
                      "to": "z"}])
    start_afresh(server, near={"pattern": [0, 1], "max_distance": 1, "normalize": False})
    put(server, "t", [0, 0, 0, 0])
    same(details(), [{"watch": "near", "text": "t", "start": start, "distance": 1} for start in (0, 2)])
    start_afresh(server, {"storage": "minimal"}, down={"pattern": [2, 1]})
    put(server, "ring", [1, 2, 3], circular=True)
    same(details(), [{"watch": "down", "text": "ring", "start": 2}])


def check_writes(server: Shapedex) -> None:
    """Only the texts that a write stores make events, whichever program writes."""
    start_afresh(server)
    put(server, "a", [1, 2])
    server.expect(201, "PUT", f"{C}/watches/up", {"like": {"text": "a", "start": 0}})
    file = {"texts": [{"id": name, "values": [3, 1, 2]} for name in "cab"]}
    server.expect(409, "POST", f"{C}/texts", file)
    server.expect(200, "POST", f"{C}/texts?on_conflict=skip", file)
    server.expect(200, "DELETE", f"{C}/texts/b")
    server.expect(200, "POST", f"{C}/freeze", {"merge": True})
    server.stop()
    subprocess.run([os.environ["SHAPEDEX_BINARY"], "import", "--data", str(server.data), "c", "-"], check=True,
                   input=json.dumps({"id": "d", "values": [1, 2]}).encode(), capture_output=True, timeout=60)
    server.start()
    server.wait_until_listening()
    server.expect(201, "PUT", f"{C}copy/snapshot", server.expect(200, "GET", f"{C}/snapshot").body)
    server.expect(200, "DELETE", f"{C}/watches/up")
    put(server, "e", [1, 2])
    same(places(all_events(server, C, "limit=1&watch=up")), [("up", "b", 1), ("up", "c", 1), ("up", "d", 0)])
    server.expect(201, "PUT", f"{C}copy/texts/f", {"values": [1, 2]})
    same(places(all_events(server, f"{C}copy")), [("up", "f", 0)])


def check_exclusion(server: Shapedex) -> None:
    query = {"pattern": [1], "exclude": 3}
    start_afresh(server, a=query, b=query)

    def append(count: int, *wanted: tuple[str, int]) -> None:
        last = server.expect(200, "GET", f"{C}/events?after=now").json()["last"]
        server.expect(200, "POST", f"{C}/append", {"id": "t", "values": [1] * count})
        events = server.expect(200, "GET", f"{C}/events?after={last}").json()["events"]
        same(sorted((event["watch"], event["start"]) for event in events), list(wanted))

    append(1, ("a", 0), ("b", 0))
    restart(server)
    append(1)
    server.expect(200, "PUT", f"{C}/watches/b", query)
    append(1, ("b", 2))
    append(3, ("a", 3), ("b", 5))
    put(server, "t", [None])
    restart(server)
    append(1, ("a", 1), ("b", 1))
    server.expect(200, "DELETE", f"{C}/texts/t")
    append(1, ("a", 0), ("b", 0))


def check_dropping(server: Shapedex) -> None:
    start_afresh(server, any={"pattern": [1]})
    beginning = server.expect(200, "GET", f"{C}/events").json()["last"]
    put(server, "a", [1] * KEEP)
    first = all_events(server, C)
    put(server, "b", [1])
    same(places(all_events(server, C, "limit=7")), places(first[1:]) + [("any", "b", 0)])
    refuses(server, "GET", f"{C}/events?after={beginning}", None, 410, "cursor_expired", "keep_events")
    server.expect(200, "GET", f"{C}/events?after={first[0]['id']}")
    quiet = server.expect(200, "GET", f"{C}/events?watch=quiet").json()
    same(quiet, server.expect(200, "GET", f"{C}/events?after=now").json())
    put(server, "c", [1] * (KEEP + 1))
    for _ in range(2):
        same(places(all_events(server, C)), [("any", "c", start) for start in range(1, KEEP + 1)])
        refuses(server, "GET", f"{C}/events?after={quiet['last']}", None, 410, "cursor_expired", "keep_events")
        restart(server)
    start_afresh(server, any={"pattern": [1]})
    put(server, "anew", [1])
    same(places(server.expect(200, "GET", f"{C}/events?after={quiet['last']}").json()["events"]), [("any", "anew", 0)])


def check_listeners(server: Shapedex) -> None:
    """The server has one worker of each kind, so no listener may hold one."""
    start_afresh(server, up={"pattern": [1, 2]}, down={"pattern": [2, 1]})
    put(server, "a", [1, 2])
    last = server.expect(200, "GET", f"{C}/events").json()["last"]
    same(server.expect(200, "GET", f"{C}/events?wait=0.05&after={last}").json(), {"events": [], "last": last})
    with ExitStack() as stack:
        streams = [stack.enter_context(listening(server, f"{C}/events?after=now")) for _ in range(3)]
        oldest = stack.enter_context(listening(server, f"{C}/events"))
        poll = stack.enter_context(waiting(server, f"{C}/events?wait=60&watch=down"))
        put(server, "b", [1, 2])
        put(server, "c", [2, 1])
        events = all_events(server, C)
        same(next(poll), {"events": events[2:], "last": events[2]["id"]})
        same([next(oldest) for _ in events], events)
        for stream in *streams, stack.enter_context(listening(server, f"{C}/events?after=now", last)):
            same([next(stream), next(stream)], events[1:])
        poll = stack.enter_context(waiting(server, f"{C}/events?wait=60&after=now"))
        server.expect(200, "DELETE", C)
        same((list(oldest), next(poll)["events"]), ([], []))


def check_endings(server: Shapedex) -> None:
    def takes_listener() -> bool:
        client = stack.enter_context(server.connect())
        client.connection.request("GET", f"{C}/events?wait=60")
        return stack.enter_context(client.connection.getresponse()).status == 200

    start_afresh(server)
    with ExitStack() as stack:
        for _ in range(CONNECTIONS):
            wait_for("a free connection", takes_listener)
        server.expect(503, "GET", C)
    wait_for("the listeners that left to give up their connections", lambda: server.send("GET", C).status == 200)
    restart(server)
    with listening(server, f"{C}/events") as stream, waiting(server, f"{C}/events?wait=60") as poll:
        server.stop()
        same((list(stream), next(poll)["events"]), ([], []))
    server.start()
    server.wait_until_listening()


def main() -> None:
    with running(keep_events=KEEP, workers=1, max_connections=CONNECTIONS) as server:
        for check in (check_refusals, check_details, check_writes, check_exclusion, check_dropping, check_listeners,
                      check_endings):
            check(server)
    print("events: watches keep their rules, and listeners get every event")


if __name__ == "__main__":
    main()
