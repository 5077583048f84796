"""Writes the latest results between the marks <!-- NAME --> and <!-- end --> of the docs."""
import re
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

from bench import results, svg
from bench.commands import Failure, require
from bench.figures import Figure
from bench.sections import SECTIONS, USUAL
from bench.summary import ROWS, Row

PAGE = Path("docs/performance.md")
PLOTS = Path("docs/plots")
README = Path("README.md")
SWING = 1.15  # runs that differ by this factor are shown as a range

Runs = list[Figure]  # one figure in each run of its section, by value


def runs_of(history: list[results.Result]) -> list[Runs]:
    by_name: dict[str, Runs] = {figure.what: [] for figure in history[-1].figures}
    for figure in (figure for result in history for figure in result.figures if figure.what in by_name):
        by_name[figure.what].append(figure)
    return [sorted(runs, key=lambda figure: figure.value) for runs in by_name.values()]


def median(runs: Runs) -> Figure:
    """Of two in the middle, it is the worse."""
    return runs[(len(runs) - (runs[0].at_least is not None)) // 2]


def has_missed(runs: Runs) -> bool:
    return any(figure.met() is False for figure in runs)


def result(figures: list[Runs], mark_misses: bool) -> str:
    """A unit other than a time or a sign is written once, at the end."""
    unit = figures[0][0].unit
    last, parts = "" if unit in ("s", "×", "%") else f" {unit}", []
    for runs in figures:
        swings = runs[-1].value > SWING * runs[0].value or runs[0].met() != runs[-1].met()
        part = (runs[-1] if swings else median(runs)).shown().removesuffix(last)
        if swings:
            part = runs[0].shown().removesuffix(last).removesuffix(part.lstrip("0123456789.,")) + "–" + part
        parts.append(f"**{part}**" if mark_misses and has_missed(runs) else part)
    return ", ".join(parts) + last


def target(figures: list[Figure]) -> str:
    bounds = [figure.at_least or figure.at_most for figure in figures]
    if not any(bounds):
        return ""
    sign = "≥" if any(figure.at_least for figure in figures) else "≤"
    shown = bounds[:1] if len(set(bounds)) == 1 else bounds
    return f"{sign} " + ", ".join(replace(figures[0], value=bound).shown() if bound else "none" for bound in shown)


def measured(row: Row, figures: list[Figure]) -> str:
    if len(figures) == 1:
        return figures[0].detail
    firsts = [figure.detail.partition(";")[0] for figure in figures]
    if all(re.fullmatch(r"\S+ .?s against \S+ .?s", first) for first in firsts):
        return " against ".join(map(", ".join, zip(*(first.split(" against ") for first in firsts))))
    return "; ".join(firsts) if row.with_details else ""


def rows_of(section: str, history: list[results.Result]) -> list[tuple[Row, list[Runs]]]:
    every = runs_of(history)
    rows = [(row, [runs for runs in every if fnmatchcase(runs[0].what, row.figures)]) for row in ROWS[section]]
    for row, figures in rows:
        require(bool(figures), f"the section {section} has no figure like {row.figures!r}: run it with all contenders")
    shown = [runs for _, figures in rows for runs in figures]
    return rows + [(Row(runs[0].what), [runs]) for runs in every if has_missed(runs) and runs not in shown]


def cells(row: Row, figures: list[Runs], with_target: bool) -> list[str]:
    medians = list(map(median, figures))
    middle = [target(medians)] if with_target else []
    return [row.what or medians[0].what, result(figures, with_target), *middle, measured(row, medians)]


def line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def table(headings: list[str], lines: list[str]) -> str:
    return "\n".join([line(headings), "|---" * len(headings) + "|", *lines])


def published_lines(section: str) -> list[str]:
    """A section's lines in the page as it is. Only the first names it."""
    found = re.search(rf"^\| \[{section}\].*\n(\|  \|.*\n)*", PAGE.read_text(), re.MULTILINE)
    return found[0].splitlines() if found else []


def fill(page: Path, blocks: dict[str, str]) -> None:
    text = page.read_text()
    for name, block in blocks.items():
        found = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not found:
            raise Failure(f"{page} has no place for {name}: add the lines <!-- {name} --> and <!-- end -->")
        text = f"{text[:found.start(1)]}\n{block}\n\n{text[found.end(1):]}"
    page.write_text(text)


def rewrite() -> None:
    """A section that runs only when asked keeps its rows if it has no result here."""
    latest = {name: history for name in SECTIONS if (history := results.load(name))}
    missing = " ".join(name for name in USUAL if name not in latest)
    require(not missing, f"some sections have no result yet: run make bench ONLY='{missing}'")
    machines = {history[-1].hardware for history in latest.values()}
    require(len(machines) == 1, f"the results in {results.RESULTS} are from different machines: run them all again")
    hardware, lines, headlines = machines.pop(), [], []
    for name in SECTIONS:
        rows = rows_of(name, latest[name]) if name in latest else []
        lines += [line(["" if number else f"[{name}](#{name})", *cells(*row, True)])
                  for number, row in enumerate(rows)] or published_lines(name)
        headlines += [line(cells(row, figures, False)) for row, figures in rows if row.in_readme]
    plots = [plot for history in latest.values() for plot in history[-1].plots]
    PLOTS.mkdir(exist_ok=True)
    for plot in plots:
        (PLOTS / f"{plot.name}.svg").write_text(svg.draw(plot))
    verdict = results.summarize([median(runs) for name in USUAL for runs in runs_of(latest[name])])
    fill(PAGE, {"results": "\n\n".join([f"Measured on {hardware}. By the median of the runs, {verdict}",
                                        table(["method", "what", "result", "target", "measured"], lines),
                                        *(f"![{plot.title}]({PLOTS.name}/{plot.name}.svg)" for plot in plots)])})
    fill(README, {"headlines": f"On {hardware}:\n\n{table(['what', 'result', 'measured'], headlines)}"})
