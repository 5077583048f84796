"""Each section's results, of all its runs with the program that it last ran with."""
import hashlib
import json
import os
import platform
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from bench.commands import HOME, SHAPEDEX
from bench.figures import Figure, Plot

RESULTS = HOME / "results"


@dataclass
class Result:
    hardware: str
    program: str  # its digest
    figures: list[Figure]
    plots: list[Plot]


def hardware() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    processor = model[1] if model else platform.machine()
    return f"{len(os.sched_getaffinity(0))} cores of {processor}, {memory:.0f} GiB of memory, {system}"


def program() -> str:
    return hashlib.sha256(SHAPEDEX.read_bytes()).hexdigest()


def summarize(figures: list[Figure]) -> str:
    verdicts = [figure.met() for figure in figures if figure.met() is not None]
    return f"{verdicts.count(True)} of {len(verdicts)} targets are met."


def save(section: str, result: Result) -> None:
    earlier = [each for each in load(section) if (each.hardware, each.program) == (result.hardware, result.program)]
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{section}.runs.json").write_text(json.dumps([asdict(each) for each in [*earlier, result]], indent=1))


def load(section: str) -> list[Result]:
    """The oldest comes first."""
    path = RESULTS / f"{section}.runs.json"
    return [Result(saved["hardware"], saved["program"], [Figure(**each) for each in saved["figures"]],
                   [Plot(**each) for each in saved["plots"]])
            for saved in (json.loads(path.read_text()) if path.exists() else [])]
