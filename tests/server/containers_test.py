"""Archives, workbooks, sounds and arrays, as Python's own libraries write them, against a real server."""
import bz2
import gzip
import itertools
import math
import struct
import zipfile
from typing import Any
from urllib.parse import quote

from tests.support.containers import CLOCK, DAY, MINUTE, SHEET, row, tar_of, wav_of, workbook_of, zip_of
from tests.support.server import Server, require, running

LIMIT = 4 << 20
TABLE, FASTA = b"day,x\n2020-01-01,1\n2020-01-02,2\n", b">g\nACGT\n"
NPY = b"\x93NUMPY\x01\x00v\x00" + b"{'descr': '|i1', 'fortran_order': False, 'shape': (2,), }".ljust(117) + b"\n\1\2"
SIDE_FILES = {"README": b"1 2\n", "__MACOSX/._t.csv": b"1 2\n", "info.json": b'{"name": "x", "version": 2}',
              "paper": b"%PDF-1", "empty": b"", "folder/": b"", "sites.csv": b"site,land\nA,x\nB,y\n",
              "notes.txt": b"Measured at the pier, by hand.\nAsk Ann, or Bo.\n"}
LEVELS = {"level": [1.125, None, 3], 'a "b"': [7, 8, None]}
BOOK = workbook_of({"S": SHEET})
BLANKS = b"1\n" + b" " * (LIMIT // 3)


def under(prefix: str, texts: dict[str, Any]) -> dict[str, Any]:
    return {prefix + name: values for name, values in texts.items()}


def nested(content: bytes, depth: int) -> bytes:
    return nested(zip_of({"z": content}), depth - 1) if depth else content


# The file, its parameters, its texts, and a part of its warnings.
READ: list[tuple[bytes, str, dict[str, Any], str]] = [
    (bz2.compress(FASTA[:5]) + bz2.compress(FASTA[5:]), "", {"g": "ACGT"}, ""),
    (zip_of({"a/t.csv": TABLE, "Höhe.txt.gz": gzip.compress(b"3 4\n")}), "name=n",
     {"n/a/t/x": [1, 2], "n/Höhe": [3, 4]}, ""),
    (zip_of({"x.npy": NPY, "arr_0.npy": NPY}, zipfile.ZIP_STORED), "", {"x": [1, 2], "arr_0": [1, 2]}, ""),
    (zip_of({"t": b"1,2\n3,4\n"}, zipfile.ZIP_BZIP2), "format=csv", {"t/1": [1, 3], "t/2": [2, 4]}, ""),
    (bz2.compress(tar_of({"./t.csv": TABLE, "../../u": b"5\n", "/v": b"6\n"}, "t.csv")), "",
     {"t/x": [1, 2], "u": [5], "v": [6]}, ""),
    (zip_of(SIDE_FILES | {"t.csv": TABLE}), "", {"t/x": [1, 2]}, "info.json is left out"),
    (tar_of({"t.csv": TABLE, "g.fa": FASTA}), "alphabet=dna", {"g": "ACGT"}, "t.csv is left out"),
    (tar_of({"gaps": b"1\n\n2\n"}), "", {"gaps": [1, None, 2]}, "gaps: "),
    (nested(b"1 2\n", 3), "", {"z/z/z": [1, 2]}, ""),
    (zip_of({"b.xlsx": BOOK}, zipfile.ZIP_STORED), "", under("b/S/", LEVELS), ""),
    (workbook_of({"S": SHEET, "Notes": row("words"), "T": row("y") + row(1) + row(2), "Empty": ""}), "",
     under("S/", LEVELS) | {"T/y": [1, 2]}, '"Notes" is left out'),
    (workbook_of({"S": SHEET, "T": row("y") + row(1) + row(2)}), "columns=y", {"T/y": [1, 2]}, '"S" is left out'),
    (workbook_of({"S": row("y") + row("1,125") + row("2,5")}), "", {"S/y": [1.125, 2.5]}, ""),
    (workbook_of({"S": SHEET}), "decimal=comma", under("S/", LEVELS), ""),
    (wav_of(2, 16, struct.pack("<4h", 1, -2, 32767, 4)), "", {"channel1": [1, 32767], "channel2": [-2, 4]}, ""),
    (wav_of(1, 24, b"\1\0\0\xfe\xff\xff"), "name=n", {"n/channel1": [1, -2]}, ""),
    (wav_of(1, 32, struct.pack("<2f", 0.5, float("nan")), 3), "", {"channel1": [0.5, None]}, ""),
    (wav_of(1, 16, struct.pack("<20h", *range(20)))[:-36], "", {"channel1": [0, 1]}, "cut short"),
]

# The file, its status, and a part of its message.
REFUSED = [
    (bz2.compress(FASTA)[:-3], 400, "bzip2 data is cut"),
    (bz2.compress(FASTA) + b"more", 400, "followed by other bytes"),
    (zip_of({"t": TABLE})[:45], 400, "cut short or corrupt"),
    (zip_of({"t": TABLE}, zipfile.ZIP_STORED).replace(b"02,2", b"02,3"), 400, "cut short or corrupt"),
    (tar_of({"t": TABLE})[:520], 400, "cut short or corrupt"),
    (tar_of({"t": TABLE, "u": TABLE})[:1024], 400, "cut short or corrupt"),
    (zip_of({"t": TABLE}, zipfile.ZIP_LZMA), 400, "deflate"),
    (zip_of({"t": TABLE, "u": b"1\n2\n3x\n"}), 400, "u: line 3"),
    (zip_of({"paper": b"%PDF-1"}), 400, "paper: the file is a PDF"),
    (nested(b"1 2\n", 4), 400, "nested"),
    (zip_of({"README": bytes(LIMIT + 1), "t": TABLE}), 413, "unpacks to more"),
    (zip_of({name: zip_of({"z": BLANKS}) for name in "abcd"}), 413, "unpacks to more"),
    (tar_of({name: gzip.compress(BLANKS, 1) for name in "abcd"}), 413, "unpacks to more"),
    (zip_of({"[Content_Types].xml": b"", "word/document.xml": b""}), 400, "no .xlsx workbook"),
    (zip_of({"xl/workbook.xml": b"<!DOCTYPE a><a/>"}), 400, "DOCTYPE"),
    (workbook_of({"S": "<row>"}), 400, "XML is broken"),
    (workbook_of({"S": "<a>" * 300000}), 400, "too deep"),
    (workbook_of({"S": row('<c t="s"><v>2</v></c>')}), 400, "string that the workbook lacks"),
    (workbook_of({"S": '<row r="9999999"/>'}), 400, "outside the sheet"),
    (wav_of(1, 32, struct.pack("<f", float("inf")), 3), 400, "infinite"),
    (wav_of(0, 16, b""), 400, "WAV header"),
    (b"PAR1\x15\0", 400, "pandas.read_parquet"),
]

# The cells of a column of dates, whether they count from 1904, and their labels.
DATES: list[tuple[list[Any], bool, list[str]]] = [
    ([(59, DAY), (61, DAY), (45362, DAY)], False, ["1900-02-28", "1900-03-01", "2024-03-11"]),
    ([(0, DAY), (43900, DAY)], True, ["1904-01-01", "2024-03-11"]),
    ([(45362, MINUTE), (45362.4166666666, MINUTE)], False, ["2024-03-11 00:00:00", "2024-03-11 10:00:00"]),
    ([(0.25, CLOCK), (0.5, CLOCK)], False, ["06:00:00", "12:00:00"]),
]

COLLECTIONS = (f"/v1/collections/c{number}/texts" for number in itertools.count())


def check(server: Server) -> None:
    for file, parameters, texts, warning in READ:
        path = next(COLLECTIONS)
        done = server.expect(200, "POST", f"{path}?{parameters}", file).json()
        warned = " ".join(done["warnings"])
        require(done["added"] == len(texts) and warning in warned and bool(warning) == bool(warned), f"{texts}: {done}")
        for name, values in texts.items():
            got = server.expect(200, "GET", f"{path}/{quote(name, safe='')}").json()["values"]
            require(got == values, f"{name} is {got}, not {values}")
    for file, status, naming in REFUSED:
        answer = server.send("POST", next(COLLECTIONS), file)
        require(answer.status == status and naming.encode() in answer.body, f"{naming}: got {answer.body!r}")
    for cells, from_1904, labels in DATES:
        path = next(COLLECTIONS)
        rows = row("when", "x") + "".join(row(cell, 7) for cell in cells)
        server.expect(200, "POST", path, workbook_of({"S": rows}, from_1904))
        got = server.expect(200, "GET", f"{path}/S%2Fx?labels=true").json()["labels"]
        require(got == labels, f"the labels are {got}, not {labels}")


def shared_strings_count_as_memory(server: Server) -> None:
    parts = {"xl/workbook.xml": b'<sheet name="S" id="r"/>',
             "xl/_rels/workbook.xml.rels": b'<Relationship Id="r" Target="s.xml"/>',
             "xl/sharedStrings.xml": b"<si><t>" + b"x" * 4000 + b"</t></si>",
             "xl/s.xml": b"<d>" + row('<c t="s"><v>0</v></c>').encode() * 20000 + b"</d>"}
    answer = server.expect(413, "POST", next(COLLECTIONS), zip_of(parts))
    require(b"memory" in answer.body, f"got {answer.body!r}")


def array_of(shape: str, values: bytes, kind: str = "|i1", by_columns: bool = False) -> bytes:
    header = f"{{'descr': '{kind}', 'fortran_order': {by_columns}, 'shape': ({shape}), }}"
    return NPY[:10] + header.encode().ljust(117) + b"\n" + values


# The query, its body, and its status with a part of its answer.
ARRAYS = [
    ("a/count", NPY, 200, '{"count":3}'),
    ("a/count", array_of("2, 1", b"\2\1"), 200, '{"count":1}'),
    ("a/count", array_of("2, 3", b"\1\2\3\3\2\1"), 200, '{"counts":[1,0]}'),
    ("a/count", array_of("2, 3", b"\1\3\2\2\3\1", by_columns=True), 200, '{"counts":[1,0]}'),
    ("a/count?match=exact", array_of("1, 2", struct.pack("<2q", -1, 4), "<i8"), 200, '{"counts":[1]}'),
    ("a/locate?match=exact&wildcards=true", array_of("3,", struct.pack("<3f", 2, math.nan, 4), "<f4"),
     200, '"start":1'),
    ("a/nearest?k=1", array_of("3,", struct.pack("<3d", -2, 8, 11), "<f8"), 200, '"start":2'),
    ("a/count", array_of("2, 2", struct.pack("<4f", 1, 2, 3, math.nan), "<f4"), 400, "pattern 2: the value at"),
    ("a/count", array_of("3,", b"\1\2"), 400, "cut short"),
    ("a/count", NPY + b"\3", 400, "goes on after its array"),
    ("a/count", array_of("100001, 2", b""), 413, "a batch holds 100000"),
    ("a/count", array_of("1,", b"A", "|S1"), 400, "strings or dates"),
    ("a/count?pattern=1,2", NPY, 400, "given twice"),
    ("a/locate", array_of("2, 2", b"\1\2\3\4"), 400, "has 2 rows"),
    ("a/freeze", NPY, 400, "the body is a NumPy array"),
    ("bases/count", NPY, 400, "alphabet is dna"),
]


def arrays_are_patterns(server: Server) -> None:
    server.expect(200, "POST", "/v1/collections/a/texts", b"1 2 -1 4 5.5")
    server.expect(200, "POST", "/v1/collections/bases/texts", FASTA)
    for query, body, status, part in ARRAYS:
        answer = server.expect(status, "POST", f"/v1/collections/{query}", body).body.decode()
        require(part in answer, f"{query} gave {answer}, without {part}")


if __name__ == "__main__":
    with running(max_import_bytes=LIMIT, request_memory="64MiB") as process, process.connect() as connection:
        check(connection)
        arrays_are_patterns(connection)
        shared_strings_count_as_memory(connection)
