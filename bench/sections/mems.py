"""Maximal exact matches of reads, against bwa fastmap."""
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from bench import data
from bench.commands import Run, best_cpu, require, run, take_turns
from bench.database import Database, require_same
from bench.figures import Figure, Report, against

READS, LENGTH, SHORTEST = 10_000, 150, 20


class Mem(NamedTuple):
    read: str
    start: int
    length: int
    hits: int  # on both strands together


def our_mems(ours: Run) -> Iterator[Mem]:
    for read, start, length, hits, *_ in map(str.split, ours.output.decode().splitlines()):
        yield Mem(read, int(start), int(length), int(hits))


def their_mems(theirs: Run) -> Iterator[Mem]:
    read = ""
    for kind, *fields in (line.split("\t") for line in theirs.output.decode().splitlines()):
        if kind == "SQ":
            read = fields[0]
        elif kind == "EM":
            start, end, hits = map(int, fields[:3])
            yield Mem(read, start, end - start, hits)


def measure() -> Report:
    text, database = data.s_aureus(), Database()
    reads = data.reads(text, LENGTH, READS)
    database.load(text, circular=False, match="exact")
    fastmap = ("bwa", "fastmap", "-l", SHORTEST, data.bwa_index(text), reads)
    ours, theirs, unplaced = take_turns(partial(database.mems, reads, "--min-length", SHORTEST, "--strands", "both"),
                                        partial(run, *fastmap), partial(run, *fastmap, "-w", 0))
    found = Counter(our_mems(ours[0]))
    require_same(found, Counter(their_mems(theirs[0])), "bwa", f"the MEMs of {reads}")
    require(bool(found), f"no read of {reads} has a match")
    yield Figure(f"MEMs of {READS:,} reads, {text.label}: time against bwa fastmap", best_cpu(ours) / best_cpu(theirs),
                 "×", f"{against(best_cpu(ours), best_cpu(theirs))}; each finds the same {found.total():,} MEMs",
                 at_most=0.585)
    yield Figure("the same against bwa fastmap -w 0, which places no hit", best_cpu(ours) / best_cpu(unplaced), "×",
                 against(best_cpu(ours), best_cpu(unplaced)))
