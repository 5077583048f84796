"""Every relative link in the Markdown pages leads to a file, and to a heading there if it names one."""
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.server import require


def prose_of(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors_of(page: Path) -> set[str]:
    """As GitHub makes them. A repeated heading gets -1, -2 and so on."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    names = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{name}-{i}" if i else name for name, times in names.items() for i in range(times)}


def links_of(page: Path) -> list[str]:
    without_code = re.sub(r"`[^`]*`", "", prose_of(page))
    return [link for link in re.findall(r"\]\(([^)\s]+)", without_code) if not re.match(r"[a-z]+:", link)]


def broken_links(page: Path) -> Iterator[str]:
    for link in links_of(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or anchor and anchor not in anchors_of(target):
            yield link


def check_the_checker() -> None:
    with TemporaryDirectory() as directory:
        page = Path(directory, "a.md")
        page.write_text("# Which `match`?\n[1](#which-match) [2](a.md#which) [3](b.md) `[4](c.md)`\n")
        require(list(broken_links(page)) == ["a.md#which", "b.md"], "the check of links misjudges its sample")


def main() -> None:
    check_the_checker()
    docs = sorted(Path("docs").glob("*.md"))
    pages = [*Path().glob("*.md"), *Path("demo").glob("*.md"), *Path("clients").glob("*/*.md"), *docs]
    faults = [f"{page}: {link} leads nowhere" for page in pages for link in broken_links(page)]
    faults += [f"README.md does not list {page}" for page in docs if str(page) not in links_of(Path("README.md"))]
    require(not faults, "\n".join(faults))


if __name__ == "__main__":
    main()
