"""Each section's latest result, kept between runs."""
import json
import os
import platform
import re
from dataclasses import asdict, dataclass
from pathlib import Path

from bench.commands import HOME
from bench.figures import Figure, Plot

RESULTS = HOME / "results"


@dataclass
class Result:
    hardware: str
    figures: list[Figure]
    plots: list[Plot]


def hardware() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    processor = model[1] if model else platform.machine()
    return f"{len(os.sched_getaffinity(0))} cores of {processor}, {memory:.0f} GiB of memory, {system}"


def summarize(figures: list[Figure]) -> str:
    verdicts = [figure.met() for figure in figures if figure.met() is not None]
    return f"{verdicts.count(True)} of {len(verdicts)} targets are met."


def save(section: str, result: Result) -> None:
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{section}.json").write_text(json.dumps(asdict(result), indent=1))


def load(section: str) -> Result | None:
    path = RESULTS / f"{section}.json"
    if not path.exists():
        return None
    saved = json.loads(path.read_text())
    figures, plots = [Figure(**each) for each in saved["figures"]], [Plot(**each) for each in saved["plots"]]
    return Result(saved["hardware"], figures, plots)
