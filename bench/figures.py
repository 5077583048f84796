"""What a section yields: figures, each perhaps with a target, and plots."""
from collections.abc import Iterator
from dataclasses import dataclass


def rounded(value: float) -> str:
    """Three significant digits, and no exponent."""
    value = float(f"{value:.3g}")
    return f"{value:,.0f}" if value >= 100 else f"{value:g}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{rounded(seconds / size)} {unit}"
    return f"{rounded(seconds * 1e9)} ns"


def against(ours: float, theirs: float) -> str:
    return f"{duration(ours)} against {duration(theirs)}"


@dataclass
class Figure:
    what: str
    value: float
    unit: str
    detail: str = ""  # the measurements behind a ratio
    at_least: float | None = None
    at_most: float | None = None

    def _with_unit(self, value: float) -> str:
        return rounded(value) + ("" if self.unit in ("×", "%") else " ") + self.unit

    def shown(self) -> str:
        return duration(self.value) if self.unit == "s" else self._with_unit(self.value)

    def met(self) -> bool | None:
        """None without a target."""
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most

    def verdict(self) -> str:
        word = "met" if self.met() else "missed"
        if self.at_least is not None:
            return f"≥ {self._with_unit(self.at_least)}: {word}"
        return "" if self.at_most is None else f"≤ {self._with_unit(self.at_most)}: {word}"


@dataclass
class Plot:
    name: str
    title: str
    rows: dict[str, dict[str, float]]  # seconds, by case and then by contender


Report = Iterator[Figure | Plot]
