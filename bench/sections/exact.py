"""The extended r-index on repetitive collections and on distinct numbers: its size, its build and its count."""
import json
from functools import partial

from bench import data, dna
from bench.commands import PROGRAMS, SHAPEDEX, best_cpu, require, run, take_turns
from bench.database import COLLECTION, Database, peak
from bench.figures import Figure, Report, against, duration, rounded

LENGTH, PATTERNS, SCANNED = 100, 150_000, 8
NUMBERS = 1_000_000


def genomes() -> Report:
    text, database = data.s_aureus(), Database()
    imports, sorts = take_turns(partial(database.load, text, threads=1, match="exact"),
                                partial(run, PROGRAMS / "suffix_sort", text.path))
    stats, on_disk, case = database.stats(), database.bytes_on_disk(), f"exact, {text.label}"
    symbols, runs = stats["symbols"], stats["runs"]
    require(int(sorts[0].output) == symbols, f"libdivsufsort and shapedex read different symbols in {text.path}")
    yield Figure(f"{case}: runs", runs / 1e6, "million", f"{runs:,} in {symbols:,} symbols")
    yield Figure(f"{case}: data directory", on_disk / 1e6, "MB", f"{rounded(on_disk / runs)} bytes a run", at_most=11)
    yield Figure(f"{case}: import time against libdivsufsort", best_cpu(imports) / best_cpu(sorts), "×",
                 against(best_cpu(imports), best_cpu(sorts)), at_most=2)
    ours, theirs = database.count_against_csa_wt(text, LENGTH, PATTERNS)
    yield Figure(f"{case}, length {LENGTH}: count time against csa_wt", ours / theirs, "×", against(ours, theirs),
                 at_most=0.45)


def check_counts(database: Database, text: data.Data) -> None:
    """These texts are too long to wait for csa_wt. The scan would miss hits that overlap, and there are none."""
    patterns = data.windows(text, LENGTH, SCANNED)
    circles = [bases + bases[:LENGTH - 1] for bases in dna.read(text.path).values()]
    scanned = [sum(circle.count(pattern) for circle in circles) for pattern in patterns.read_bytes().split()]
    counts = [int(count) for count in database.query("count", patterns).output.split()]
    require(counts == scanned, f"{patterns}: shapedex counts {counts}, and a scan {scanned}")


def near_copies() -> Report:
    text, database = data.near_copies(), Database()
    imported = database.load(text, threads=1, match="exact")
    check_counts(database, text)
    stats, on_disk, case = database.stats(), database.bytes_on_disk(), f"exact, {text.label}"
    symbols = stats["symbols"]
    yield Figure(f"{case}: data directory a symbol", on_disk / symbols, "bytes",
                 f"{rounded(on_disk / 1e6)} MB for {stats['runs']:,} runs; segments: {stats['static']['segments']}",
                 at_most=0.2)
    yield Figure(f"{case}: the import's peak memory a symbol", peak(imported) / symbols, "bytes",
                 f"{rounded(peak(imported) / 2**20)} MiB for {symbols:,} symbols, in {duration(imported.cpu)}",
                 at_most=3)


def distinct_numbers(text: data.Data) -> Figure:
    """The index is the only copy of the values, so they must all come back."""
    database = Database()
    database.load(text, circular=False, match="exact")
    exported = run(SHAPEDEX, "export", "--data", database.path, COLLECTION).output
    require(json.loads(exported)["values"] == [float(value) for value in text.path.read_bytes().split()],
            f"the export differs from {text.path}")
    on_disk = database.bytes_on_disk()
    return Figure(f"exact, {text.label}: data directory a value", on_disk / NUMBERS, "bytes",
                  f"{rounded(on_disk / 1e6)} MB", at_most=14)


def measure() -> Report:
    yield from genomes()
    yield from near_copies()
    yield distinct_numbers(data.distinct_integers(NUMBERS))
    yield distinct_numbers(data.random_doubles(NUMBERS))
