"""Importing: its time against a plain suffix sort, its gain from a second thread, and its memory."""
import shutil
import sys
from functools import partial

from bench import data
from bench.commands import (PROGRAMS, SCRATCH, SHAPEDEX, Run, best_cpu, best_reported, best_wall, require, run,
                            take_turns)
from bench.database import Database, peak
from bench.figures import Figure, Plot, Report, against, rounded


def from_python() -> Figure:
    import numpy
    length, file, database = 10_000_000, SCRATCH / "walk.npy", Database()
    numpy.save(file, numpy.random.default_rng(1).normal(size=length).cumsum())

    def add() -> Run:
        shutil.rmtree(database.path, ignore_errors=True)
        done = run(sys.executable, "-B", "bench/programs/python_add.py", SHAPEDEX, database.path, file)
        require(int(done.output) == length, "the Python package added another number of values")
        return done

    added, imported = take_turns(add, partial(database.import_anew, file))
    ours, theirs = best_reported(added), best_wall(imported)
    return Figure("add from Python, 10 million values: time against import", ours / theirs, "×", against(ours, theirs),
                  at_most=1.5)


def measure() -> Report:
    times = {}
    for text, target in ((data.e_coli(), 1.5), (data.s_aureus(), 1.5), (data.walk(), None)):
        database = Database()
        imports = [partial(database.load, text, threads=threads) for threads in (1, 2)]
        rivals = [partial(run, PROGRAMS / "suffix_sort", text.path)] if target else []
        single, double, *sorts = take_turns(*imports, *rivals)
        database.check_against_scan(text, data.windows(text, 25, 8))
        stats = database.stats()
        symbols = stats["symbols"]
        require(stats["static"]["segments"] == 1, f"{text.label} is not one segment, so its peak would mislead")
        times[text.label] = {"shapedex": best_wall(single) / symbols, "on two threads": best_wall(double) / symbols}
        for runs in sorts:
            require(int(runs[0].output) == symbols, f"libdivsufsort and shapedex read different symbols in {text.path}")
            times[text.label]["libdivsufsort"] = best_wall(runs) / symbols
            yield Figure(f"import, {text.label}: time against libdivsufsort", best_cpu(single) / best_cpu(runs), "×",
                         against(best_cpu(single), best_cpu(runs)), at_most=target)
        yield Figure(f"import, {text.label}: speed on two threads against one", best_wall(single) / best_wall(double),
                     "×", against(best_wall(double), best_wall(single)), at_least=1.6)
        most = max(map(peak, single + double))
        yield Figure(f"import, {text.label}: peak memory a symbol", most / symbols, "bytes",
                     f"{rounded(most / 2**20)} MiB for {symbols:,} symbols", at_most=20)
    yield from_python()
    yield Plot("import", "The wall time to import one symbol (less is better)", times)
