"""Counting, against the paper's static layout and against a scan."""
from functools import partial

from bench import data
from bench.commands import PROGRAMS, ROUNDS, best_cpu, best_reported, run, take_turns
from bench.database import COLLECTION, Database, require_same_counts
from bench.figures import Figure, Plot, Report, against, duration

PATTERNS = {25: 240_000, 100: 75_000, 1000: 9000}  # how many of each length are timed
SCANNED = 8
PAPER = "the paper's layout"


def measure() -> Report:
    times = {}
    for text, targets in ((data.ecg(), (2, 4, 6)), (data.walk(), (6, 20, 50)), (data.e_coli(), (2, 4, 10))):
        database, columns = Database(), data.columns(text)
        database.load(text)
        for (length, number), target in zip(PATTERNS.items(), targets):
            patterns = data.windows(text, length, number)
            files = [patterns] if text == data.e_coli() else [patterns, data.as_npy(patterns)]
            scan = database.check_against_scan(text, data.windows(text, length, SCANNED)).reported() / SCANNED
            searches, ours, *arrays = take_turns(partial(run, PROGRAMS / "search", database.path, COLLECTION, patterns),
                                                 *(partial(database.query, "count", file) for file in files))
            theirs = run(PROGRAMS / "paper", columns, patterns, number // ROUNDS)
            for runs in (searches, ours, *arrays):
                require_same_counts(runs[0], theirs, PAPER, patterns)
            our, alone = best_cpu(ours) / number, best_reported(searches) / number
            paper, case = theirs.reported() / (number // ROUNDS), f"{text.label}, length {length:,}"
            times[case] = {"shapedex": our, PAPER: paper, "scan": scan, "our search alone": alone}
            yield Figure(f"count, {case}: speed against {PAPER}", paper / our, "×",
                         f"{against(our, paper)}; a scan takes {duration(scan)}", at_least=target)
            yield Figure(f"count, {case}: the search alone", alone, "s")
            for runs in arrays:
                yield Figure(f"count, {case}: from .npy", best_cpu(runs) / number, "s")
    yield Plot("count", "The time to count one pattern (less is better)", times)
