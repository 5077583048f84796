"""What a hit costs, in backward steps."""
from bench import data
from bench.commands import SCRATCH, best_cpu, require, take_turns
from bench.database import Database, require_same_counts
from bench.figures import Figure, Report, against

LONG, LONG_PATTERNS = 1000, 9000

# Patterns this short have hundreds of hits each, and millions in all, beside which the start costs little.
SHORT = 12


def step_seconds(text: data.Data, full: Database) -> float:
    """Without positions a search takes a step for each value, and with them it ends early. So the difference is the
    steps, without starting, reading and printing. A pattern that has no hit may stop short, and is left out.
    """
    minimal, windows, patterns = Database("minimal"), data.windows(text, LONG, LONG_PATTERNS), SCRATCH / "found"
    minimal.load(text, "minimal")
    counts = full.query("count", windows).output.split()
    found = [line for line, count in zip(windows.read_bytes().splitlines(keepends=True), counts) if int(count)]
    patterns.write_bytes(b"".join(found))
    early, stepping = take_turns(lambda: full.query("count", patterns), lambda: minimal.query("count", patterns))
    require_same_counts(early[0], stepping[0], "its minimal storage", patterns)
    return (best_cpu(stepping) - best_cpu(early)) / (len(found) * LONG)


def measure() -> Report:
    for text, number in ((data.e_coli(), 10_000), (data.walk(), 2000)):
        database, patterns, output = Database(), data.windows(text, SHORT, number), SCRATCH / "hits"
        database.load(text)
        database.check_against_scan(text, data.windows(text, SHORT, 2))
        hits = sum(map(int, database.query("count", patterns).output.split()))
        runs, = take_turns(lambda: database.query("locate", patterns, into=output))
        require(output.read_bytes().count(b"\n") == hits, f"locate and count differ on {patterns}")
        hit, step = best_cpu(runs) / hits, step_seconds(text, database)
        yield Figure(f"locate, {text.label}: the time of a hit", hit / step, "steps",
                     f"{against(hit, step)}; {hits:,} hits", at_most=3)
