"""Judges what concurrent clients saw of something that each write replaces whole, with a version never used before."""
import math
import threading
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import combinations

from tests.support.server import require


@dataclass
class Version:
    """It came to be no later than `first_end`, and still was at `last_start` or later."""
    last_start: float
    first_end: float = math.inf


class History:
    def __init__(self, name: str) -> None:
        self.name = name
        self.versions: dict[Hashable, Version] = {}
        self.lock = threading.Lock()

    def propose(self, version: Hashable, start: float) -> None:
        """Comes before the write is sent. Unless it is observed, it may take effect at any later time, or never."""
        with self.lock:
            self.versions[version] = Version(start)

    def observe(self, version: Hashable, start: float, end: float) -> None:
        """A write of this version was answered, or a read gave it."""
        with self.lock:
            require(version in self.versions, f"{self.name} had {version} before it was written")
            known = self.versions[version]
            known.last_start, known.first_end = max(known.last_start, start), min(known.first_end, end)

    def check(self) -> None:
        """One order of the writes explains all answers unless two versions must each come before the other."""
        for (one, early), (other, late) in combinations(self.versions.items(), 2):
            if early.first_end < late.last_start and late.first_end < early.last_start:
                raise AssertionError(f"{self.name} lost a write or gave a stale answer: {one} is {early}, "
                                     f"and {other} is {late}")
