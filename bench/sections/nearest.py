"""The nearest windows, against a scan and against STUMPY."""
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from bench import data
from bench.commands import HOME, PROGRAMS, ROUNDS, SHAPEDEX, Run, best_cpu, require, run, take_turns
from bench.database import COLLECTION, Database, peak, with_peak
from bench.figures import Figure, Plot, Report, against
from bench.server import request, serving

LENGTHS = (16, 32, 128, 512, 2048)
WALK, CHECKED = 10_000_000, 3
SEARCHED = 600_000_000  # values, by all the patterns of one command
WARPED_LENGTH, RADIUS = 128, 6


def find_stumpy() -> Path | None:
    """A Python that has STUMPY: this one, or else one that micromamba makes."""
    made = HOME / "stumpy"
    for python in (Path(sys.executable), made / "bin/python"):
        if python.exists() and subprocess.run([python, "-c", "import stumpy"], capture_output=True).returncode == 0:
            return python
    if not shutil.which("micromamba"):
        print("  STUMPY is left out, since neither it nor micromamba is installed.")
        return None
    run("micromamba", "create", "--yes", "--quiet", "--prefix", made, "--channel", "conda-forge", "stumpy=1.13")
    return made / "bin/python"


def require_same_hits(ours: Run, theirs: Run, rival: str, patterns: Path) -> None:
    def hits(output: bytes) -> dict[tuple[bytes, bytes], float]:
        return {(row[0], row[-2]): float(row[-1]) for row in map(bytes.split, output.splitlines())}
    own, others = hits(ours.output), hits(theirs.output)
    require(bool(own) and own.keys() == others.keys() and all(abs(own[hit] - others[hit]) < 1e-2 for hit in own),
            f"shapedex and {rival} differ on the nearest windows of {patterns}:\n{own}\n{others}")


def time_ours(database: Database, text: data.Data, length: int, *flags: object, share: int = 1) -> float:
    number = min(SEARCHED // database.stats()["symbols"] // share, 500)
    patterns = data.unchanged_windows(text, length, number)
    runs, = take_turns(partial(database.query, "nearest", patterns, *flags))
    return float(best_cpu(runs) / number)


def compare(database: Database, text: data.Data, targets: dict[int, int], stumpy: Path | None, plot: Plot) -> Report:
    database.load(text, circular=False)
    for length in LENGTHS:
        case, few = f"nearest, {text.label}, length {length:,}", data.unchanged_windows(text, length, CHECKED)
        ours, answer = time_ours(database, text, length), database.query("nearest", few)
        scan = run(PROGRAMS / "nearest_scan", text.path, few, 0)
        require_same_hits(answer, scan, "the scan", few)
        theirs = scan.reported() / CHECKED
        yield Figure(f"{case}: speed against the scan", theirs / ours, "×", against(ours, theirs), at_least=1)
        if stumpy and length in targets:
            match = run("env", "NUMBA_NUM_THREADS=1", "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", stumpy,
                        "bench/programs/stumpy_match.py", text.path, few)
            require_same_hits(answer, match, "STUMPY", few)
            plot.rows[f"{text.label}, length {length}"] = {"shapedex": ours, "STUMPY": match.reported(), "scan": theirs}
            yield Figure(f"{case}: speed against STUMPY", match.reported() / ours, "×", against(ours, match.reported()),
                         at_least=targets[length])


def summary_size(database: Database, walk: data.Data) -> Figure:
    """Only the longer pattern makes a summary."""
    command = (SHAPEDEX, "nearest", "--data", database.path, "--threads", 1, COLLECTION, "--patterns")
    without, made = (peak(with_peak(*command, data.unchanged_windows(walk, length, 1))) for length in (32, 512))
    return Figure("nearest, ten walks: the summaries' memory a value", (made - without) / database.stats()["symbols"],
                  "bytes", at_most=1.2)


def warping(database: Database, walk: data.Data) -> Figure:
    """Warping every window takes the same time for each, so it is timed on a part of the walk."""
    part, small = data.series("walk", WALK // 20), Database("part")
    small.load(part, circular=False)
    one = data.unchanged_windows(part, WARPED_LENGTH, 1)
    scan = run(PROGRAMS / "nearest_scan", part.path, one, RADIUS)
    require_same_hits(small.query("nearest", one, "--warp", RADIUS), scan, "warping every window", one)
    ours, theirs = time_ours(database, walk, WARPED_LENGTH, "--warp", RADIUS, share=4), 20 * scan.reported()
    return Figure(f"nearest, walk, length {WARPED_LENGTH}, warp {RADIUS}: speed against warping every window",
                  theirs / ours, "×", against(ours, theirs), at_least=50)


def time_served(database: Database, threads: int, patterns: Path) -> float:
    """The wall time of one query, on average."""
    queries = [request("POST", "/nearest", b'{"pattern":%b}' % pattern) for pattern in data.as_json(patterns)]
    with serving(database, "--threads", threads) as server, server.connect() as client:
        return sum(min(client.time(query) for _ in range(ROUNDS)) for query in queries) / len(queries)


def growth(database: Database, walk: data.Data) -> Report:
    large = Database("large")
    with subprocess.Popen([PROGRAMS / "series", "walk", str(WALK), "10"], stdout=subprocess.PIPE) as walks:
        large.import_anew("-", source=walks.stdout)
    yield summary_size(large, walk)
    for length in (32, 512):
        case, patterns = f"nearest, ten walks, length {length}", data.unchanged_windows(walk, length, 7)
        tenth, one, two = (time_served(*each, patterns) for each in ((database, 1), (large, 1), (large, 2)))
        yield Figure(f"{case}: time against one walk", one / tenth, "×", against(one, tenth), at_most=10)
        yield Figure(f"{case}: speed on two threads against one", one / two, "×", against(two, one), at_least=1.7)


def measure() -> Report:
    database, walk, stumpy = Database(), data.series("walk", WALK), find_stumpy()
    plot = Plot("nearest", "The time to find the ten nearest windows (less is better)", {})
    yield from compare(database, data.ecg(), {32: 15, 512: 15}, stumpy, plot)
    yield from compare(database, data.series("noise", 1_000_000), {32: 6, 512: 15}, stumpy, plot)
    yield from compare(database, walk, {32: 40, 512: 200}, stumpy, plot)
    yield warping(database, walk)
    yield from growth(database, walk)
    if plot.rows:
        yield plot
