"""The commands print the same on a directory and through a server, and what they export imports again."""
import json
import os
import shlex
import subprocess
from pathlib import Path
from random import Random

from tests.support.processes import HOST, TIMEOUT_SECONDS, scratch_space
from tests.support.server import Shapedex, require, seeded

PROGRAM = os.path.abspath(os.environ["SHAPEDEX_BINARY"])
KEY = "write-0123456789abcdef"
ODD_IDS = [".", "..", "-", "=1+1", "007", "a/../b?c&d", 'q"\\,é']


class Places:
    def __init__(self, directory: Path, server: Shapedex) -> None:
        self.directory = directory
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("SHAPEDEX_")}
        self.environment |= {"SHAPEDEX_URL": f"http://{HOST}:{server.port}", "SHAPEDEX_API_KEY": KEY, "no_proxy": "*"}

    def run(self, line: str, given: bytes = b"", status: int = 0, naming: str = "") -> bytes:
        done = subprocess.run([PROGRAM, *shlex.split(line)], input=given, env=self.environment, cwd=self.directory,
                              capture_output=True, timeout=TIMEOUT_SECONDS)
        require(done.returncode == status and naming.encode() in done.stderr and bool(naming) == bool(done.stderr),
                f"{line} ended with status {done.returncode}: {done.stderr!r}")
        return done.stdout

    def both(self, line: str, given: bytes = b"", status: int = 0, naming: str = "") -> bytes:
        local, remote = (self.run(line + place, given, status, naming) for place in (" --data db", ""))
        require(local == remote and (local or status), f"{line} printed {local[:400]!r}, but served {remote[:400]!r}")
        return local


def imports(places: Places, random: Random) -> None:
    folder = places.directory / "in"
    folder.mkdir()
    (folder / "a.csv").write_text("day,x,y\n" + "".join(
        f"{2000 + row}-01-02,{random.random():.3f},{random.randrange(99)}\n" for row in range(90)))
    (folder / "b.txt").write_text("1 2 NA 1e300 -0.1")
    (folder / "empty").touch()
    places.both("import c in", naming="left out")
    places.both("import c - --name 'r&g' --circular --on-conflict skip", b"5 4 7 3")
    (folder / "empty").write_text("{")
    places.both("import none in", status=1, naming="empty")
    places.both("stats none", status=1, naming="none")
    places.both("import long -", " ".join(map(str, range(10100))).encode())
    genome = "".join(random.choices("ACGT", k=300))
    (places.directory / "g.fa").write_text(f">g\n{genome}\n>h\nNNACGTR\n")
    places.both("import dna g.fa --match exact --dry-run --prefix '{file}:'")
    places.both("import dated - --dry-run --na 9", b"day,v\n2020-01-01,1.5\n2020-01-02,9\n")
    places.both("import dna g.fa --match exact")
    places.both("import units - --match exact --dictionary --circular", f">u\n{genome[7:19]}\n".encode())


def queries(places: Places) -> None:
    patterns = b">up\n1 2\n>dip\n2 1 3\n>long\n9 1 8 2 7 3 6 4 5 0 9\n"
    for line in ("count c --patterns - --names --header --min-count 2",
                 "count c --patterns - --by-text --min-count 2 --format jsonl --in-texts 'a/*'",
                 "locate c --patterns - --sort distance --limit 5 --ends --labels --context 2 --header --min-count 1",
                 "locate c --patterns - --sort position --format jsonl --names --ends --mismatches 1 --context 0",
                 "locate c '4 7 3 5' --sort position --format bed",
                 "locate c --like a/x:0:3 --sort position --from 2010 --to 2080",
                 "locate c --like 'a/x[2003..2006]' --sort position --ends",
                 "nearest c --like a/x:-4: --ends --k 3 --context 0 --max-distance 90.5 --normalize=false",
                 "nearest c --like a/x:85: --format bed", "nearest c '1 5 2' --length 6 --ends --format jsonl",
                 "locate long '1 2' --sort position", "locate dna ACN --wildcards --strands both --sort position",
                 "mems dna g.fa --strands both --header", "mems dna g.fa --format jsonl --min-length 4",
                 "scan units g.fa --strands both", "scan units g.fa --format bed",
                 "list --header", "texts c", "texts c --format jsonl"):
        places.both(line, patterns)
    places.both("import holes - --match exact --min-pattern 4", b"day,v\n" + b"".join(
        b"%d-01-01,%b\n" % (2000 + row, cell) for row, cell in enumerate(b"1,2,,4,5,1,2,3,4,5".split(b","))))
    require(places.both("locate holes --like 'v[2000..2004]' --wildcards --ends") == b"1\tv\t5\t10\n", "a gap in like")
    places.both("locate holes --like 'v[2000..2004]' --wildcards --format bed")
    places.both("nearest holes --like 'v[2000..2001]' --format bed")
    require(places.both("count c '1 2' --in-text b --format jsonl") == b'{"pattern":1,"count":1}\n', "count's JSON")
    require(places.both("count c --patterns -", b"1 2\n" * 7 + b"x\n", 1, "line 8").count(b"\n") == 7, "the batches")
    require(json.loads(places.run("stats c"))["texts"] == 4, "stats")


def exports(places: Places) -> None:
    texts = [{"id": name, "values": [-1.5, None, number], "labels": ["2020-01-01", "2020-01-02", "2020-01-03"]}
             for number, name in enumerate(ODD_IDS)]
    places.both("import odd -", json.dumps(texts).encode())
    for name, kind in ("c", "jsonl"), ("odd", "csv"), ("dna", "fasta"):
        file = places.both(f"export {name} --format {kind}")
        places.both(f"import {kind} - --match exact", file, naming="was read as the header" if kind == "csv" else "")
        require(places.both(f"export {kind}") == places.run(f"export {name}"), f"{kind} changed the texts")
    require(places.both("export odd =1+1 007 --format csv").startswith(b'date,"\t=1+1","\t007"\n'), "a formula")
    places.both("export c a/x b --format csv", naming="will not import again")
    places.both("export c --format fasta", status=1, naming="jsonl")


def manages(places: Places) -> None:
    places.run("backup odd odd.snapshot")
    places.run("backup none odd.snapshot", status=1, naming="none")
    places.both("restore copy odd.snapshot")
    places.both("restore copy odd.snapshot", status=1, naming="copy")
    places.both("restore piped -", places.run("backup odd - --data db"))
    require(places.both("export piped") == places.both("export copy") == places.run("export odd"), "a restore")
    places.both("delete copy ''", status=1, naming="empty")
    places.both("delete copy", status=2, naming="--all")
    places.both("delete copy " + shlex.join(ODD_IDS[:-1]))
    require(places.both("texts copy").count(b"\n") == 1, "one text should be left")
    places.both("delete copy --all")
    require(b"copy" not in places.both("list"), "the collection is still there")


def completes() -> None:
    script = 'eval "$("$1" "$2" bash)"; COMP_WORDS=(shapedex count --by); COMP_CWORD=2; _shapedex; echo $COMPREPLY'
    done = subprocess.run(["bash", "-c", script, "-", "scripts/make-completions.sh", PROGRAM], capture_output=True)
    require(done.stdout == b"--by-text\n", f"bash completed {done}")


def main() -> None:
    with scratch_space() as scratch:
        server = Shapedex(scratch, "server", {"api_key": KEY, "max_batch": 3})
        server.start()
        server.wait_until_listening()
        places = Places(scratch.directory, server)
        imports(places, seeded("cli/remote"))
        queries(places)
        exports(places)
        manages(places)
        places.run(f"count c 1 --data {server.data}", status=1, naming="--url http://")
        places.run("list --data db --url http://a", status=2, naming="leave one out")
        server.stop()
    completes()


if __name__ == "__main__":
    main()
