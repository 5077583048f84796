"""What appends and dry runs refuse and warn of, over HTTP and on the command line, also in a directory of format 1."""
import shutil
import subprocess
from pathlib import Path
from typing import Any

from tests.support.processes import scratch_space
from tests.support.server import Shapedex, require

C, DATES = "/v1/collections/c", "/v1/collections/dates"
GOOD = {"id": "plain", "values": [9]}
REFUSALS: list[tuple[int, str, str, object]] = [
    (409, "conflict", "has 3 values", {"id": "plain", "values": [1], "at": 2}),
    (409, "conflict", "has 0 values", {"texts": [GOOD, {"id": "new", "values": [1], "at": 1}]}),
    (409, "unsupported", "circular", {"texts": [{"id": "new", "values": [1]}, {"id": "ring", "values": [1]}]}),
    (400, "bad_request", "has labels", {"texts": [GOOD, {"id": "dated", "values": [1]}]}),
    (400, "bad_request", "no labels", GOOD | {"labels": ["2020"]}),
    (400, "bad_request", "labels", {"id": "dated", "values": [1, 2], "labels": ["2020"]}),
    (400, "bad_request", "not ISO 8601", {"id": "dated", "values": [1, 2], "labels": ["2020", "1/2/2021"]}),
    (400, "bad_request", "repeats an id", {"texts": [GOOD, GOOD]}),
    (400, "bad_request", "no id", {"values": [1]}),
    (400, "bad_request", "no values", {"id": "plain", "values": []}),
    (400, "bad_request", "missing", {"id": "plain"}),
    (400, "bad_request", "must be a number", {"id": "plain", "values": [1, "x"]}),
    (400, "bad_request", "at must be", GOOD | {"at": -1}),
    (400, "bad_request", "meta", GOOD | {"meta": {}}),
    (400, "bad_request", "no other field", {"texts": [GOOD], "at": 3}),
    (400, "bad_json", "nothing after", b'{"id": "plain", "values": [9]} x')]


def require_equal(got: object, wanted: object) -> None:
    require(got == wanted, f"got {got!r}, and not {wanted!r}")


def post(server: Shapedex, status: int, path: str, body: object) -> Any:
    """An import is first tried as a dry run, which must give the same answer and change nothing."""
    def look() -> object:
        return server.send("GET", path.partition("?")[0]).json()

    if "/texts" not in path:
        return server.expect(status, "POST", path, body).json()
    before = look()
    tried = server.expect(status, "POST", f"{path}{'&' if '?' in path else '?'}dry_run=true", body).json()
    require_equal(look(), before)
    require_equal(bool(tried.pop("preview", None)), status == 200)
    require_equal(server.expect(status, "POST", path, body).json(), tried)
    return tried


def refuse(server: Shapedex, path: str, status: int, code: str, naming: str, body: object) -> None:
    error = post(server, status, path, body)["error"]
    require(error["code"] == code and naming in error["message"], f"{body!r} gave {error}")


def refusals_leave_nothing(server: Shapedex) -> None:
    server.expect(200, "POST", f"{C}/texts", {"texts": [
        {"id": "plain", "values": [1, 2, 3]}, {"id": "ring", "values": [1], "circular": True},
        {"id": "dated", "values": [1], "labels": ["2019"]}]})
    before = server.expect(200, "GET", f"{C}/texts").json()
    for refusal in REFUSALS:
        refuse(server, f"{C}/append", *refusal)
    refuse(server, f"{C}/texts", 409, "conflict", "set on_conflict to append", {"texts": [GOOD]})
    require_equal(server.expect(200, "GET", f"{C}/texts").json(), before)
    refuse(server, f"{C}-none/append", 404, "no_collection", "c-none", GOOD)
    server.expect(201, "PUT", f"{C}-bare", {"storage": "positions"})
    refuse(server, f"{C}-bare/append", 409, "unsupported", "storage", GOOD)
    refuse(server, f"{C}-bare/texts?on_conflict=append", 409, "unsupported", "storage", b"1 2 3")


def imports_may_overlap(server: Shapedex) -> None:
    def send(rows: str, counts: list[int], warning: str = "", mode: str = "append") -> None:
        """A row is a day of January, or nothing, and a value."""
        lines = "".join(f"{'2020-01-0' * (row[0] != ',')}{row}\n" for row in rows.split())
        report = post(server, 200, f"{C}/texts?on_conflict={mode}", f"date,v\n{lines}".encode())
        require_equal([report.get(key, 0) for key in ("added", "appended", "skipped", "symbols")], counts)
        require(warning in str(report["warnings"]) if warning else not report["warnings"], f"{rows} gave {report}")

    send("1,1 2,2", [1, 0, 0, 2])
    send("3,3", [0, 1, 0, 1])
    send("2,0 3,0 4,4", [0, 1, 0, 1], "2 values are not later")
    send("4,0", [0, 0, 1, 0], "1 value is not later")
    send("3,0 ,0 4,0 5,5 ,6 7,7 ,8", [0, 1, 0, 4], "3 values are not later")
    send("5,0 ,0 7,0 ,0", [0, 0, 1, 0], "4 values are not later")
    require_equal(server.expect(200, "GET", f"{C}/texts/v").json()["values"], [1, 2, 3, 4, 5, 6, 7, 8])
    refuse(server, f"{C}/texts?on_conflict=append", 400, "bad_file", "set dates", b"date,v\n01/02/2021,1\n")
    refuse(server, f"{C}/texts?on_conflict=append", 400, "bad_file", "no dates",
           b'{"id": "v", "values": [1], "labels": ["soon"]}')
    send("1,1 2,2 3,3", [0, 0, 0, 3], "had 8 values, and is replaced by 3", "replace")
    send("1,1 2,2", [0, 0, 0, 2], mode="replace")
    send("3,-7", [0, 1, 0, 1])
    server.expect(404, "POST", f"{C}/remove", {"pattern": [1, 2]})
    require_equal(server.expect(200, "POST", f"{C}/remove", {"pattern": [1, 2, -7]}).json(), {"removed": "v"})


def new_texts_are_linear(server: Shapedex) -> None:
    path = f"{C}-rings/texts"
    server.expect(201, "PUT", f"{C}-rings", {"circular": True})
    for options in ("grown&on_conflict=append",) * 2 + ("told&on_conflict=append&circular=true", "whole"):
        post(server, 200, f"{path}?name={options}", b"1 2 3")
    require_equal([(text["id"], text["length"], text["circular"]) for text in server.send("GET", path).json()["texts"]],
                  [("grown", 6, False), ("told", 3, True), ("whole", 3, True)])


def empty_cells_are_gaps(server: Shapedex) -> None:
    for table, warning in (("x,y\n2020-01-01,1,2", ""), ("x,y\n2020-01-02,,3", ""), ("x,y\n2020-01-02,,3", "not later"),
                           ("x,y,note\n2020-01-03,NA,,", "without a text"), ("x,y\n2020-01-04,4,", ""),
                           ("x,y,z\n2020-01-05,5,6,down", "name it in `na`")):
        warnings = post(server, 200, f"{C}-gaps/texts?on_conflict=append", f"date,{table}\n".encode())["warnings"]
        require(warning in str(warnings) and len(warnings) == bool(warning), f"{table} gave {warnings}")
    refuse(server, f"{C}-gaps/texts?on_conflict=append", 400, "bad_file", "no column", b"date,x,y\n2020-01-06,down,\n")
    require_equal([server.send("GET", f"{C}-gaps/texts/{name}").json().get("values") for name in ("x", "y", "note")],
                  [[1, None, None, 4, 5], [2, 3, None, None, 6], None])


def holes_at_joints_get_gaps(server: Shapedex) -> None:
    def send(name: str, days: str) -> Any:
        """Each day of January has its number as its value, and 0 stands for a row without a date."""
        rows = "".join(f"2020-01-{day:02},{day}\n" if day else ",0\n" for day in map(int, days.split()))
        post(server, 200, f"{C}-{name}/texts?on_conflict=append&max_step=2d", f"date,v\n{rows}".encode())
        return server.expect(200, "GET", f"{C}-{name}/texts/v?labels=true").json()

    grown = [send("grown", days) for days in ("1", "3", "6", "3 6 9 10", "10 12", "0 15 18", "18")][-1]
    require_equal(grown["values"], [1, 3, None, 6, None, 9, 10, 12, 0, None, 15, None, 18])
    require_equal(grown, send("whole", "1 3 6 9 10 12 0 15 18"))


def dry_runs_show_the_start(server: Shapedex) -> None:
    path, years = f"{C}-new/texts?prefix=p/", [str(2000 + n) for n in range(12)]
    texts = [{"id": "a", "values": list(range(12)), "labels": years, "meta": [1]}, {"id": "a", "values": [None, 2]},
             *({"values": [n]} for n in range(10))]
    preview = server.expect(200, "POST", f"{path}&dry_run=true", {"texts": texts}).json()["preview"]
    require_equal([text["id"] for text in preview], ["p/a", "p/a#2", *(f"p/{n}" for n in range(3, 11))])
    require_equal(preview[0], {"id": "p/a", "length": 12, "circular": False, "values": list(range(10)),
                               "labels": years[:10], "meta": [1]})
    for mode, status in ("error", 200), ("error", 409), ("skip", 200), ("replace", 200):
        post(server, status, f"{path}&on_conflict={mode}", {"texts": texts})


def old_labels_go_on(server: Shapedex) -> None:
    """The texts of the fixture end on 4 January 2021, and in the log at half past midnight on the 1st."""
    def look() -> Any:
        return [server.expect(200, "GET", f"{DATES}/{path}").json()[key] for path, key in (
            ("texts/us/low?labels=true&start=3", "labels"), ("count?pattern=1,2&from=2021&in_text=us/low", "count"),
            ("count?pattern=1&from=2021&in_text=logged", "count"))]

    server.expect(200, "POST", f"{DATES}/append", {"id": "logged", "values": [3], "labels": ["2021-01-02"], "at": 2})
    server.expect(200, "POST", f"{DATES}/texts?name=us&on_conflict=append&dates=mdy",
                  b"day,low\n1/4/2021,0\n1/5/2021,7\n")
    for merges in False, True, False:
        require_equal(look(), [["1/4/2021", "1/5/2021"], 1, 2])
        server.kill()
        server.start()
        server.wait_until_listening()
        if merges:
            server.expect(200, "POST", f"{DATES}/freeze", {"merge": True})


def commands_append(binary: str, data: Path) -> None:
    def run(command: str, *arguments: object, given: str = "", status: int = 0) -> str:
        done = subprocess.run([binary, command, "--data", str(data), *map(str, arguments)], input=given, text=True,
                              capture_output=True)
        require(done.returncode == status, f"{command} gave {done}")
        return done.stdout

    run("import", "--match", "exact", "d", "-", given=f">g\nGATTACA\n>ballast\n{'T' * 100}\n")
    require("appended to 1, 4 symbols" in run("import", "--on-conflict", "append", "d", "-", given=">g\nCCTG\n"),
            "the import does not tell of its append")
    require_equal(run("count", "d", "ACACC"), "1\n")
    require("\t6\t" in run("mems", "--min-length", 6, "d", "-", given=">q\nGGACACCTT\n"), "no MEM spans the joint")
    require_equal(run("check"), "d\tok\ttexts: 2, symbols: 111\n")

    files = set((data / "segments").iterdir())
    run("import", "n", "-", given="0 " * 50)
    for value in range(1, 11):
        run("import", "--on-conflict", "append", "n", "-", given=str(value))
        require(len(set((data / "segments").iterdir()) - files) <= 2, "the files of appends pile up")
    require_equal(run("count", "n", "1 2 3"), "58\n")
    run("delete", "n", "--all")

    tail = max((data / "segments").iterdir())
    orphan = shutil.copy(tail, data / "segments/00000009.orphan")
    tail.write_bytes(tail.read_bytes()[:-1])
    require(run("check", status=1).startswith("d\tdamaged"), "a tail that is cut short passes the check")
    run("import", "saved", orphan)
    require_equal(run("locate", "saved", "CCTG"), "1\tg@7\t0\n")


def main() -> None:
    with scratch_space() as scratch:
        server = Shapedex(scratch, "server", {"freeze_seconds": 3600})
        shutil.copytree("tests/fixtures/format-1-dates/data", server.data)
        server.start()
        server.wait_until_listening()
        for test in (old_labels_go_on, refusals_leave_nothing, imports_may_overlap, new_texts_are_linear,
                     empty_cells_are_gaps, holes_at_joints_get_gaps, dry_runs_show_the_start):
            test(server)
        server.stop()
        commands_append(server.command[0], scratch.directory / "commands")


if __name__ == "__main__":
    main()
