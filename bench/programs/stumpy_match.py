"""Prints what nearest_scan does, from `stumpy.match`. It takes TEXT and PATTERNS, and runs in a Python that has STUMPY.

The statistics of the windows are computed beforehand. Standard error gets the CPU seconds of the fastest pattern.
"""
import sys
import time
from importlib import import_module
from pathlib import Path

K = 10


def main() -> None:
    numpy, stumpy = import_module("numpy"), import_module("stumpy")
    text = numpy.fromfile(sys.argv[1], sep=" ")
    patterns = [numpy.array(line.split(), dtype=float) for line in Path(sys.argv[2]).read_text().splitlines()]
    text, means, deviations, constant = stumpy.core.preprocess(text, len(patterns[0]))
    given = {"M_T": means, "Σ_T": deviations, "T_subseq_isconstant": constant}
    seconds = []
    for number, pattern in enumerate(patterns, 1):
        began = time.process_time()
        hits = stumpy.match(pattern, text, max_distance=numpy.inf, max_matches=K, **given)
        seconds.append(time.process_time() - began)
        for distance, start in hits:
            print(number, start, distance, sep="\t")
    print(min(seconds), file=sys.stderr)


if __name__ == "__main__":
    main()
