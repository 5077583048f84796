"""Writes the latest results between the marks <!-- NAME --> and <!-- end --> of the docs."""
import re
from pathlib import Path

from bench import results, svg
from bench.commands import Failure, require
from bench.figures import Figure
from bench.sections import SECTIONS, USUAL

PAGE = Path("docs/performance.md")
PLOTS = Path("docs/plots")
README = Path("README.md")


def table(figures: list[Figure], targets: bool = True) -> str:
    """Leaves out a column that would be empty."""
    columns = {
        "what": [figure.what for figure in figures],
        "result": [figure.shown() for figure in figures],
        "target": [figure.verdict().replace("missed", "**missed**") for figure in figures if targets],
        "measured": [figure.detail for figure in figures],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    heading, *rows = (f"| {' | '.join(row)} |" for row in [tuple(columns), *zip(*columns.values())])
    return "\n".join([heading, "|---" * len(columns) + "|", *rows])


def fill(page: Path, blocks: dict[str, str]) -> None:
    text = page.read_text()
    for name, block in blocks.items():
        found = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        if not found:
            raise Failure(f"{page} has no place for {name}: add the lines <!-- {name} --> and <!-- end -->")
        text = f"{text[:found.start(1)]}\n{block}\n\n{text[found.end(1):]}"
    page.write_text(text)


def rewrite() -> None:
    """A section that runs only when asked keeps its table if it has no result here."""
    latest = {name: result for name in SECTIONS if (result := results.load(name))}
    missing = " ".join(name for name in USUAL if name not in latest)
    require(not missing, f"some sections have no result yet: run make bench ONLY='{missing}'")
    machines = {result.hardware for result in latest.values()}
    require(len(machines) == 1, f"the results in {results.RESULTS} are from different machines: run them all again")
    hardware = machines.pop()
    usual = [figure for name in USUAL for figure in latest[name].figures]
    blocks = {"hardware": f"Measured on {hardware}. {results.summarize(usual)}"}
    PLOTS.mkdir(exist_ok=True)
    for name, result in latest.items():
        blocks[name] = table(result.figures)
        for plot in result.plots:
            (PLOTS / f"{plot.name}.svg").write_text(svg.draw(plot))
            blocks[name] += f"\n\n![{plot.title}]({PLOTS.name}/{plot.name}.svg)"
    fill(PAGE, blocks)
    headlines = table([figure for figure in usual if figure.headline], targets=False)
    fill(README, {"headlines": f"On {hardware}:\n\n{headlines}"})
