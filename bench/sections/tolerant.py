"""Mismatches, degenerate letters and intervals, against bowtie, seqkit and scans."""
from collections import Counter
from functools import partial
from pathlib import Path
from random import Random
from urllib.parse import quote

from bench import data, dna
from bench.commands import PROGRAMS, SCRATCH, Run, best_cpu, best_reported, require, run, take_turns
from bench.database import Database, require_same
from bench.figures import Figure, Report, against
from bench.server import request, serving

MISMATCHES = 2
READS, READ_LENGTH = 10_000, 20
PRIMER = b"GTGYCAGCMGCCGCGGTAA"
SHAPES, SHAPE_LENGTH, SCANNED = 200, 40, 2
PHRASES, PHRASE_LENGTH = 2000, 8

# Lengths and mismatches that leave seeds of four or five values, which occur all over the walk.
USELESS_SEEDS = ((20, 4), (40, 8))


def fields(output: Run, *chosen: int) -> Counter[tuple[bytes, ...]]:
    rows = (line.split(b"\t") for line in output.output.splitlines())
    return Counter(tuple(row[i] for i in chosen) for row in rows)


def reads(database: Database, text: data.Data) -> Figure:
    random, (genome,), file = Random(1), dna.read(text.path).values(), SCRATCH / "reads.fa"
    drawn = (dna.mutated(dna.window(genome, READ_LENGTH, random), 1 / READ_LENGTH, random) for _ in range(READS))
    dna.write(file, ((i, dna.reverse_complement(read) if i % 2 else read) for i, read in enumerate(drawn, 1)))
    ours, theirs = take_turns(
        partial(database.query, "locate", file, "--strands", "both", "--mismatches", MISMATCHES),
        partial(run, "bowtie", "-v", MISMATCHES, "-a", "-f", "--threads", 1, "-x", data.bowtie_index(text), file))
    hits = fields(ours[0], 0, 2, 3, 4)
    substituted = fields(theirs[0], 0, 3, 1, 7).elements()
    require_same(hits, Counter((*hit, b"%d" % changes.count(b">")) for *hit, changes in substituted), "bowtie",
                 "the hits of the reads")
    times = best_cpu(ours) / READS, best_cpu(theirs) / READS
    return Figure(f"{READ_LENGTH} bases, {MISMATCHES} mismatches, {text.label}: time against bowtie",
                  times[0] / times[1], "×", f"{against(*times)}; each finds the same {hits.total():,} hits", at_most=1)


def primer(database: Database, text: data.Data) -> Figure:
    file = SCRATCH / "primer.fa"
    dna.write(file, [(1, PRIMER)])
    ours, theirs = take_turns(
        partial(database.query, "locate", file, "--strands", "both", "--wildcards"),
        partial(run, "seqkit", "locate", "--degenerate", "--bed", "--threads", 1, "--pattern-file", file, text.path))
    hits = fields(ours[0], 2, 3)
    require_same(hits, fields(theirs[0], 1, 5), "seqkit", "the sites of the primer")
    times = best_cpu(ours), best_cpu(theirs)
    return Figure(f"the 16S primer, {text.label}: speed against seqkit", times[1] / times[0], "×",
                  f"{against(*times)}; each finds the same {hits.total()} sites", at_least=10)


def genome() -> Report:
    text, database = data.e_coli(), Database()
    database.load(text, circular=False, match="exact")
    yield reads(database, text)
    yield primer(database, text)


def verify_every_window(text: data.Data, patterns: Path, mismatches: int) -> Run:
    return run(PROGRAMS / "tolerant_scan", text.path, patterns, mismatches)


def check_against_scan(database: Database, patterns: Path, mismatches: int, scan: Run) -> None:
    hits = fields(database.query("locate", patterns, "--mismatches", mismatches), 0, 2, 3)
    require_same(hits, fields(scan, 0, 1, 2), "the scan", f"the hits of {patterns}")
    require(bool(hits), f"no pattern of {patterns} has a hit")


def shapes() -> Report:
    text, database = data.walk(), Database()
    database.load(text)
    many, few = (data.windows(text, SHAPE_LENGTH, number) for number in (SHAPES, SCANNED))
    ours, scans = take_turns(partial(database.query, "locate", many, "--mismatches", MISMATCHES),
                             partial(verify_every_window, text, few, MISMATCHES))
    check_against_scan(database, few, MISMATCHES, scans[0])
    times = best_cpu(ours) / SHAPES, best_reported(scans) / SCANNED
    yield Figure(f"shape, {text.label}, length {SHAPE_LENGTH}, {MISMATCHES} mismatches: speed against verifying every "
                 "window", times[1] / times[0], "×", against(*times), at_least=50)

    rise = SCRATCH / "rise.patterns"
    rise.write_text("1 2 3\n")
    for length, mismatches in USELESS_SEEDS:
        patterns = data.windows(text, length, SCANNED)
        ours, passes = take_turns(partial(database.query, "count", patterns, "--mismatches", mismatches),
                                  partial(database.query, "count", rise, "--match", "order"))
        times = best_cpu(ours) / SCANNED, best_cpu(passes)
        yield Figure(f"shape, {text.label}, length {length}, {mismatches} mismatches: time against one linear pass",
                     times[0] / times[1], "×", against(*times), at_most=3)


def melodies_of(database: Database) -> list[list[int]]:
    with serving(database) as server, server.connect() as client:
        texts = client.ask(request("GET", "/texts?limit=1000"))["texts"]
        return [client.ask(request("GET", f"/texts/{quote(text['id'], safe='')}"))["values"] for text in texts]


def steps(notes: list[int]) -> tuple[int, ...]:
    return tuple(note - notes[0] for note in notes)


def tunes() -> Report:
    text, database, file = data.tunes(), Database(), SCRATCH / "phrases.patterns"
    database.load(text, circular=False)
    windows = [notes[i:i + PHRASE_LENGTH] for notes in melodies_of(database)
               for i in range(len(notes) - PHRASE_LENGTH + 1)]
    phrases = Random(1).sample(windows, PHRASES)
    file.write_text("".join(" ".join(str(note + 5) for note in notes) + "\n" for notes in phrases))
    count = partial(database.query, "count", file, "--match")
    ours, theirs = take_turns(partial(count, "interval"), partial(count, "order"))
    scanned = Counter(map(steps, windows))
    require([int(count) for count in ours[0].output.split()] == [scanned[steps(notes)] for notes in phrases],
            "shapedex and a scan differ on the counts of the phrases")
    times = best_cpu(ours) / PHRASES, best_cpu(theirs) / PHRASES
    yield Figure(f"interval, {text.label}, length {PHRASE_LENGTH}: time against match order", times[0] / times[1], "×",
                 against(*times), at_most=2)


def measure() -> Report:
    yield from genome()
    yield from shapes()
    yield from tunes()
