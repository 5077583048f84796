"""The anchor index: its size, its build and its count, for three shortest patterns."""
from functools import partial

from bench import data
from bench.commands import PROGRAMS, best_cpu, run, take_turns
from bench.database import Database, peak
from bench.figures import Figure, Report, against, rounded

TARGETED = 1024
CASES = ((64, 150_000), (256, 45_000), (TARGETED, 12_000))  # a length, and how many patterns of it are timed


def genome(length: int, number: int) -> Report:
    def target(value: float) -> float | None:
        return value if length == TARGETED else None

    text, database = data.e_coli(), Database()
    imports, sorts = take_turns(partial(database.load, text, threads=1, match="exact", flags=("--min-pattern", length)),
                                partial(run, PROGRAMS / "suffix_sort", text.path))
    on_disk, case = database.bytes_on_disk(), f"anchors, {text.label}, ℓ = {length:,}"
    yield Figure(f"{case}: data directory a symbol", on_disk / database.stats()["symbols"], "bytes",
                 f"{rounded(on_disk / 1e6)} MB, with the text", at_most=target(0.3))
    yield Figure(f"{case}: import time against libdivsufsort", best_cpu(imports) / best_cpu(sorts), "×",
                 against(best_cpu(imports), best_cpu(sorts)), at_most=target(0.7))
    yield Figure(f"{case}: the import's peak memory", max(map(peak, imports)) / 2**20, "MiB", at_most=target(30))
    ours, theirs = database.count_against_csa_wt(text, length, number)
    yield Figure(f"{case}: count speed against csa_wt", theirs / ours, "×", against(ours, theirs), at_least=target(5))


def one_letter() -> Report:
    imports: list[float] = []
    counts: list[float] = []
    for length in (500_000, 5_000_000):
        text, database = data.series("flat", length), Database()
        flags = ("--min-pattern", TARGETED)
        load = partial(database.load, text, circular=False, threads=1, match="exact", flags=flags)
        imports += map(best_cpu, take_turns(load))
        counts += map(best_cpu, take_turns(partial(database.query, "count", data.windows(text, TARGETED, 1000))))
    for what, (short, long) in (("import", imports), ("1,000 counts", counts)):
        yield Figure(f"anchors, flat, ℓ = {TARGETED:,}: {what}, time for ten times the text", long / short, "×",
                     against(long, short), at_most=16)


def measure() -> Report:
    for length, number in CASES:
        yield from genome(length, number)
    yield from one_letter()
