"""The inputs. Each is fetched or made when it is first wanted, and then kept."""
import gzip
import lzma
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from random import Random

from bench import dna
from bench.commands import HOME, PROGRAMS, SCRATCH, require, run

DATA = HOME / "data"
GENOMES = "usr/share/doc/ragout/examples"
KLEBSIELLA = "usr/share/doc/kleborate/examples/data"


@dataclass(frozen=True)
class Data:
    label: str
    path: Path


def kept(name: str, make: Callable[[Path], object]) -> Path:
    """A file gets its name only once it is whole."""
    path = DATA / name
    if not path.exists():
        DATA.mkdir(parents=True, exist_ok=True)
        make(SCRATCH / name)
        (SCRATCH / name).rename(path)
    return path


def _printed(name: str, program: str, *arguments: object) -> Path:
    return kept(name, lambda path: run(PROGRAMS / program, *arguments, into=path))


def _unpacked(package: str) -> Path:
    """Installing would bring in dependencies, and on a minimal system leave out /usr/share/doc."""
    root = SCRATCH / package
    if not root.exists():
        root.mkdir()
        if run("apt-cache", "policy", package).output.count(b" Packages\n") == 0:
            run("scripts/packages.sh", "--update")
        run("apt-get", "download", package, where=root)
        run("dpkg-deb", "--extract", next(root.glob("*.deb")), root)
    return root


def _genomes(name: str, pattern: str, count: int) -> Path:
    def make(path: Path) -> None:
        files = sorted((_unpacked("ragout-examples") / GENOMES).glob(pattern))
        require(len(files) == count, f"ragout-examples has {len(files)} files like {pattern}, not {count}")
        path.write_bytes(b"".join(gzip.decompress(file.read_bytes()).rstrip() + b"\n" for file in files))
    return kept(name, make)


def e_coli() -> Data:
    return Data("E. coli", _genomes("e-coli.fa", "E.Coli/references/MG1655-K12.fasta.gz", 1))


def e_coli_tenth() -> Data:
    whole = e_coli().path.read_bytes()
    return Data("E. coli", kept("e-coli-tenth.fa", lambda path: path.write_bytes(whole[:len(whole) // 10])))


def s_aureus() -> Data:
    return Data("five S. aureus", _genomes("s-aureus.fa", "S.Aureus/references/*.fasta.gz", 5))


def plasmids() -> Data:
    def make(path: Path) -> None:
        files = sorted((_unpacked("kleborate-examples") / KLEBSIELLA).glob("*.fna.xz"))
        records = [record for file in files for record in dna.records(lzma.decompress(file.read_bytes())).items()]
        chosen = {header.split()[0]: bases for header, bases in records if " plasmid " in header}
        require(len(chosen) == 12, f"kleborate-examples has {len(chosen)} plasmids, not 12")
        dna.write(path, chosen.items())
    return Data("12 plasmids", kept("plasmids.fa", make))


def near_copies() -> Data:
    def make(path: Path) -> None:
        random, (genome,) = Random(1), dna.read(e_coli().path).values()
        dna.write(path, ((number, dna.mutated(genome[:1_000_000], 0.001, random)) for number in range(100)))
    return Data("100 near-copies", kept("near-copies.fa", make))


def reads(data: Data, length: int, count: int) -> Path:
    """Windows of any text, with 1% of their bases substituted. Every second one is from the reverse strand."""
    def make(path: Path) -> None:
        random, texts = Random(1), list(dna.read(data.path).values())
        drawn = (dna.mutated(dna.window(random.choice(texts), length, random), 0.01, random) for _ in range(count))
        dna.write(path, ((i, dna.reverse_complement(read) if i % 2 else read) for i, read in enumerate(drawn)))
    return kept(f"{data.path.stem}-{count}x{length}-reads.fa", make)


def circles(data: Data, length: int, count: int) -> Data:
    """Windows of the only text, each rotated."""
    def make(path: Path) -> None:
        random, (genome,) = Random(1), dna.read(data.path).values()
        cut = ((dna.window(genome, length, random), random.randrange(length)) for _ in range(count))
        dna.write(path, enumerate(bases[turn:] + bases[:turn] for bases, turn in cut))
    return Data(f"{count:,} texts of {length:,}", kept(f"{data.path.stem}-{count}x{length}-circles.fa", make))


def bwa_index(data: Data) -> Path:
    """The start of its files' names."""
    def make(folder: Path) -> None:
        folder.mkdir()
        run("bwa", "index", "-p", folder / "index", data.path)
    return kept(f"{data.path.stem}.bwa", make) / "index"


def bowtie_index(data: Data) -> Path:
    """The start of its files' names."""
    def make(folder: Path) -> None:
        folder.mkdir()
        run("bowtie-build", "--quiet", data.path, folder / "index")
    return kept(f"{data.path.stem}.bowtie", make) / "index"


def tunes() -> Data:
    """A folder of MIDI files."""
    def make(folder: Path) -> None:
        files = list(_unpacked("simutrans-data").rglob("*.mid"))
        require(bool(files), "this release of simutrans-data has no MIDI files; Debian 12's has")
        folder.mkdir()
        for file in files:
            file.rename(folder / file.name)
    return Data("tunes", kept("tunes", make))


def ecg() -> Data:
    def make(path: Path) -> None:
        files = list(_unpacked("python3-scipy").rglob("ecg.dat"))
        require(len(files) == 1, "this release of python3-scipy has no ecg.dat; Debian 12's has")
        with zipfile.ZipFile(files[0]) as archive:
            header, _, samples = archive.read("ecg.npy").partition(b"\n")
        require(b"'<u2'" in header, "ecg.dat does not hold 16-bit samples")
        path.write_text(" ".join(str(value) for value, in struct.iter_unpack("<H", samples)) + "\n")
    return Data("ECG", kept("ecg.txt", make))


def series(kind: str, length: int, texts: int = 1) -> Data:
    return Data(kind, _printed(f"{kind}-{texts}x{length}.txt", "series", kind, length, texts))


def distinct_integers(count: int) -> Data:
    def make(path: Path) -> None:
        path.write_text(" ".join(map(str, Random(1).sample(range(10**9), count))) + "\n")
    return Data(f"{count:,} distinct integers", kept(f"distinct-{count}.txt", make))


def random_doubles(count: int) -> Data:
    def make(path: Path) -> None:
        random = Random(1)
        path.write_text(" ".join(repr(random.random()) for _ in range(count)) + "\n")
    return Data(f"{count:,} random doubles", kept(f"doubles-{count}.txt", make))


def walk() -> Data:
    return series("walk", 30_000_000)


def integers_and_a_third() -> Data:
    def make(path: Path) -> None:
        values: list[float] = list(Random(1).randbytes(1_000_000))
        values.insert(len(values) // 2, 1 / 3)
        path.write_text(" ".join(map(str, values)) + "\n")
    return Data("a million integers below 256 and one 1/3", kept("integers-and-a-third.txt", make))


def windows(data: Data, length: int, count: int) -> Path:
    """Patterns from the first text. Fewer of them are the first of more."""
    return _printed(f"{data.path.stem}-{count}x{length}.patterns", "windows", data.path, length, count)


def unchanged_windows(data: Data, length: int, count: int) -> Path:
    """The same without those that have a changed value."""
    def make(path: Path) -> None:
        lines = windows(data, length, count * 8 // 7).read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join(line for number, line in enumerate(lines, 1) if number % 8))
    return kept(f"{data.path.stem}-{count}x{length}-unchanged.patterns", make)


def as_npy(patterns: Path) -> Path:
    """Lines of integers, as an array of 32 bits each."""
    import numpy
    return kept(f"{patterns.stem}.npy", lambda path: numpy.save(path, numpy.loadtxt(patterns, dtype=numpy.int32)))


def columns(data: Data) -> Path:
    return _printed(f"{data.path.stem}.columns", "columns", data.path)


def as_json(path: Path, count: int | None = None) -> list[bytes]:
    """A file's first lines, each as a JSON string of letters or array of numbers."""
    with path.open("rb") as file:
        lines = [line.rstrip() for line in islice(file, count)]
    return [b'"%b"' % line if line[:1].isalpha() else b"[%b]" % line.replace(b" ", b",") for line in lines]
