"""Usage: python3 -m tests.soak SECONDS [SEED]

Keeps a server under a checked load, and fails on a wrong answer or if what it holds does not level off.
"""
import os
import sys
import time
from pathlib import Path
from random import Random, randrange
from statistics import median

from tests.soak.load import Load
from tests.support.server import require, running

CORE_SHARE = 0.2
MAX_STEPS_A_SECOND = 40  # An even pace keeps the number of live cursors even.
REPORT_SECONDS = 30
WARM_UP_SECONDS = 90  # Abandoned cursors pile up for 65 seconds before the first is let go.
LEAST_SECONDS = 2 * WARM_UP_SECONDS

# By how much each may rise from the first half of the time after the warm-up to the second: a share, and an amount.
ALLOWANCES = {"resident kB": (0.05, 512), "open files": (0.0, 4), "mappings": (0.15, 16)}


def sample(process: Path) -> dict[str, int]:
    return {"resident kB": int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") // 1024,
            "open files": len(os.listdir(process / "fd")),
            "mappings": (process / "maps").read_text().count("\n")}


def cpu_seconds(process: Path) -> float:
    """The server's and this program's together."""
    fields = (process / "stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK") + time.process_time()


def run(load: Load, pid: int, seconds: int) -> list[dict[str, int]]:
    """Returns a sample for each second."""
    process, start = Path(f"/proc/{pid}"), time.monotonic()
    samples: list[dict[str, int]] = []
    while len(samples) < seconds:
        load.step()
        due = max(cpu_seconds(process) / CORE_SHARE, load.done.total() / MAX_STEPS_A_SECOND)
        time.sleep(max(0, start + due - time.monotonic()))
        while len(samples) < min(seconds, time.monotonic() - start):
            samples.append(sample(process))
            if len(samples) % REPORT_SECONDS == 0:
                readings = ", ".join(f"{value} {name}" for name, value in samples[-1].items())
                print(f"{len(samples)} s: {load.done.total()} steps, {readings}", flush=True)
    print(f"took {cpu_seconds(process) / seconds:.2f} of a core for {dict(load.done)}")
    return samples


def require_level(samples: list[dict[str, int]]) -> None:
    half = len(samples) // 2
    for name, (share, amount) in ALLOWANCES.items():
        early, late = (median(sample[name] for sample in part) for part in (samples[:half], samples[half:]))
        print(f"{name}: median {early:.0f}, then {late:.0f}")
        require(late <= early * (1 + share) + amount, f"{name} did not level off")


def main(seconds: int, seed: int | None = None) -> None:
    seed = randrange(1 << 32) if seed is None else seed
    print(f"soak: {seconds} seconds, SEED={seed}", flush=True)
    with running(freeze_seconds=2) as process, process.connect() as server:
        samples = run(Load(server, Random(seed)), process.pid, seconds)
    if seconds < LEAST_SECONDS:
        print(f"soak: every answer was right; judging growth takes at least {LEAST_SECONDS} seconds")
    else:
        require_level(samples[WARM_UP_SECONDS:])
        print("soak: every answer was right, and the server levelled off")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or not all(word.isdecimal() for word in sys.argv[1:]) or not int(sys.argv[1]):
        sys.exit(__doc__)
    main(*map(int, sys.argv[1:]))
