"""Runs sections of the benchmark, or writes their latest results into the docs."""
import argparse
import shutil
import signal
import sys

from bench import docs, results
from bench.commands import SCRATCH, Failure
from bench.figures import Figure
from bench.sections import SECTIONS, USUAL


def run_section(name: str) -> results.Result:
    print(f"\n{name}", flush=True)
    result = results.Result(results.hardware(), results.program(), [], [])
    SCRATCH.mkdir(parents=True)
    try:
        for item in SECTIONS[name]():
            if isinstance(item, Figure):
                result.figures.append(item)
                print(f"  {item.what:<68} {item.shown():>16}  {item.verdict():<24} {item.detail}".rstrip(), flush=True)
            else:
                result.plots.append(item)
    finally:
        shutil.rmtree(SCRATCH)
    results.save(name, result)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m bench", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}")
    parser.add_argument("--docs", action="store_true", help="rewrite the docs, and measure nothing")
    arguments = parser.parse_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"no section is named {name}; there are {', '.join(SECTIONS)}")
    if arguments.docs:
        docs.rewrite()
        return
    print(results.hardware())
    figures = [figure for name in arguments.sections or USUAL for figure in run_section(name).figures]
    if any(figure.met() is not None for figure in figures):
        print(f"\n{results.summarize(figures)}")


if __name__ == "__main__":
    # Leaving by an exception stops the servers and clears the scratch directory.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("bench: stopped"))
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"bench: {failure}")
