"""Which figures the docs show. docs/performance.md also shows every other figure that has missed its target."""
from typing import NamedTuple


class Row(NamedTuple):
    figures: str  # a pattern as in the shell, for the `what` of one figure or of several with one unit
    what: str = ""  # needed for several
    in_readme: bool = False
    with_details: bool = False  # several figures otherwise show only those that compare two times


ROWS: dict[str, list[Row]] = {
    "count": [
        Row("count, ECG, *: speed *", "count, ECG, lengths 25, 100 and 1,000: speed against the paper's layout", True),
        Row("count, ECG, *: the search alone", "the search alone"),
        Row("count, ECG, *: from .npy", "the whole command, with patterns from `.npy`"),
        Row("count, walk, *: speed *", "count, walk, the same lengths: speed against the paper's layout", True),
        Row("count, walk, *: the search alone", "the search alone"),
        Row("count, E. coli, *: speed *", "count, E. coli, the same lengths: speed against the paper's layout", True),
    ],
    "locate": [Row("locate, *", "locate, E. coli and walk: the time of a hit")],
    "ranking": [Row("the best 100 *"), Row("all pages *")],
    "nearest": [
        Row("nearest, ECG, *STUMPY", "nearest, ECG, lengths 32 and 512: speed against STUMPY", True),
        Row("nearest, noise, *STUMPY", "nearest, noise, the same lengths: speed against STUMPY"),
        Row("nearest, walk, *STUMPY", "nearest, walk, the same lengths: speed against STUMPY", True),
        Row("*warping every window"),
        Row("*two threads against one", "nearest, ten walks, lengths 32 and 512: speed on two threads against one"),
    ],
    "choosing": [Row("dates, every minute, *"), Row("count in one of *")],
    "import": [
        Row("*against libdivsufsort", "import, E. coli and five S. aureus: time against libdivsufsort", True),
        Row("*two threads against one", "import, the same and the walk: speed on two threads against one"),
        Row("*peak memory a symbol", "import, those three: peak memory a symbol"),
        Row("add from Python*"),
    ],
    "growth": [Row("import, linear *", "import, flat, ramp and sawtooth: time for ten times the input")],
    "sizes": [
        Row("data directory, *full*", "data directory, E. coli, walk and ECG: size a symbol", True, True),
        Row("data directory, walk, storage [pm]*", "the walk with storage `positions` and `minimal`"),
        Row("positions, *", "positions, E. coli, walk and ECG: size a symbol"),
        Row("values, *", "values, walk, ECG, and small integers with one 1/3: size a value"),
    ],
    "order": [
        Row("*index and positions*", "order, walk and ECG: index and positions a symbol"),
        Row("order, walk, length*the shape index", "order, walk, lengths 12 and 40: count time against shape", True),
        Row("order, walk, *against narrowing"),
    ],
    "exact": [
        Row("*aureus: data directory", in_readme=True),
        Row("*aureus: import time *"),
        Row("*against csa_wt"),
        Row("*near-copies: data directory *"),
        Row("*near-copies: the import's *"),
        Row("*data directory a value", "exact, distinct integers and random doubles: data directory a value"),
    ],
    "mems": [Row("MEMs of *", in_readme=True), Row("*-w 0*")],
    "plasmids": [Row("*")],
    "tolerant": [
        Row("*against bowtie"),
        Row("*against seqkit"),
        Row("*verifying every window"),
        Row("*one linear pass", "shape, walk, 4 mismatches in 20 and 8 in 40: time against one linear pass", True),
    ],
    "anchors": [
        Row("*coli*: data directory *", "anchors, E. coli, ℓ = 64, 256 and 1,024: data directory a symbol"),
        Row("*against csa_wt", "anchors, the same: count speed against csa_wt"),
        Row("*coli, ℓ = 1,024: import time *"),
    ],
    "dictionary": [
        Row("*: data directory *", "dictionary, texts of 200 and of 2,000: data directory a symbol"),
        Row("*scan time against the hash table", "dictionary, texts of 200 and of 2,000: scan time against hashing",
            True),
        Row("*peak memory *", "dictionary, the same: peak memory against hashing"),
    ],
    "reading": [Row("*against jansson", "a pattern of integers, decimals or full doubles: speed against jansson")],
    "tables": [Row("CSV *", "CSV with commas, and with semicolons: parsing and packing")],
    "http": [Row("*", "counts over HTTP, E. coli and ECG: rate against bare libmicrohttpd", True, True)],
    "writes": [
        Row("8 clients *"),
        Row("count after *", "count after inserts and removals, at once and settled: time against frozen"),
    ],
    "freeze": [Row("*")],
    "append": [
        Row("*time to the answer"),
        Row("10,000 series *", in_readme=True),
        Row("the same once appends pause*", "a count once appends pause: time against the data imported whole"),
        Row("*rate of appends against none", "1,000 plain watches, and 20 by distance: rate of appends against none"),
        Row("from a write's answer *"),
    ],
    "cluster": [
        Row("*the largest node's *", "DNA and walks: the largest of three nodes' bytes against one machine's"),
        Row("walks: the stream"),
        Row("walks: ledger.db*"),
        Row("walks: import and freeze"),
        Row("*: CPU of *", "DNA and walks: CPU of 1,000 counts of 25 and of 100 against one machine"),
        Row("walks: a single count*"),
        Row("walks: a local count *"),
        Row("8 clients *"),
        Row("writes resume *"),
    ],
    "scale": [
        Row("*: import", "a billion symbols in 1,000 texts, and 100 million in a million: import", True, True),
        Row("*: peak memory", "the import's peak memory"),
        Row("*: the server's start", "the server's start"),
        Row("*: count over HTTP*", "a count over HTTP"),
        Row("1,000 texts*: nearest *", "nearest among the billion, lengths 32 and 512", with_details=True),
        Row("1,000,000 texts*: nearest *", "nearest among the million texts, length 32"),
        Row("*: time of a PUT *", "the time of a PUT against that among 10 texts"),
        Row("*: time to append *", "the time to append a value against that among 10 texts"),
        Row("*: appending to *", "appending a value to each of 1,000 texts a request"),
    ],
}
