"""Usage: python_add.py PROGRAM DIRECTORY FILE. Times the Python package's `add` of the series in a .npy file."""
import sys
import time

import numpy
import pandas

import shapedex

program, directory, file = sys.argv[1:]
series = pandas.Series(numpy.load(file), name="walk")
with shapedex.open(directory, program=program) as db:
    start = time.perf_counter()
    print(db["bench"].add(series)["symbols"])
    print(time.perf_counter() - start, file=sys.stderr)
