"""Usage: python3 scripts/check_includes.py [ROOT]

Fails if an include of the product points the wrong way, or if modules or sibling folders include each other in a
circle. A module is X.c with X.h.
"""
import re
import sys
from collections import defaultdict, deque
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

# A folder may include itself, the folders in its row, and whatever those may include. A subfolder without a row of its
# own belongs to the folder around it.
MAY_INCLUDE: dict[str, list[str]] = {
    "cli": ["config"],
    "config": ["server"],
    "server": ["server/http"],
    "server/http": ["cluster/query"],
    "cluster/query": ["cluster"],
    "cluster": ["cluster/replica", "cluster/rpc"],
    "cluster/replica": ["cluster/journal"],
    "cluster/journal": ["cluster/nats"],
    "cluster/rpc": ["cluster/nats"],
    "cluster/nats": ["service/ops"],
    "service/ops": ["service"],
    "service": ["runtime"],
    "runtime": ["proto"],
    "proto": ["core/query", "core/formats"],
    "core/query": ["core/store"],
    "core/store": ["core/index"],
    "core/index": ["core/text", "core/sort", "core/succinct"],
    "core/formats": ["core/text"],
    "core/text": ["core/base"],
    "core/sort": ["core/base"],
    "core/succinct": ["core/base"],
    "core/base": [],
}

# The only top folders that may include a library, by the start of its headers' names.
LIBRARY_USERS = {
    "microhttpd": ["server"],
    "nats": ["cluster"],
    "jansson": ["cli", "config", "server", "cluster", "service", "runtime", "proto"],
}

NOT_PRODUCT = {"bench", "build", "node_modules", "tests"}
INCLUDE = re.compile(r'\s*#\s*include\s*(["<])([^">]+)')


class Include(NamedTuple):
    source: PurePosixPath
    line: int
    header: PurePosixPath
    is_ours: bool

    def __str__(self) -> str:
        return f"{self.source}:{self.line}: includes {self.header}"


# For each node, the nodes that it includes, each with one include that shows it.
Graph = dict[str, dict[str, Include]]


def product_files(root: Path) -> list[PurePosixPath]:
    tops = (top for top in root.iterdir() if top.is_dir() and top.name not in NOT_PRODUCT and top.name[0] != ".")
    return sorted(PurePosixPath(path.relative_to(root)) for top in tops for path in top.rglob("*")
                  if path.suffix in (".c", ".h", ".cpp"))


def includes_of(root: Path, source: PurePosixPath) -> Iterator[Include]:
    for number, line in enumerate((root / source).read_text(encoding="utf-8").splitlines(), 1):
        if found := INCLUDE.match(line):
            yield Include(source, number, PurePosixPath(found[2]), found[1] == '"' or (root / found[2]).is_file())


def row_of(path: PurePosixPath) -> str | None:
    return next((str(folder) for folder in path.parents if str(folder) in MAY_INCLUDE), None)


def may_include(row: str, other: str | None) -> bool:
    return row == other or any(may_include(lower, other) for lower in MAY_INCLUDE[row])


def wrong_direction(root: Path, include: Include) -> str | None:
    if not include.is_ours:
        for library, users in LIBRARY_USERS.items():
            if str(include.header).startswith(library) and include.source.parts[0] not in users:
                return f"{library} is only for {', '.join(users)}"
        return None
    if ".." in include.header.parts or not (root / include.header).is_file():
        return "that is no path from the root of the repository"
    row, other = row_of(include.source), row_of(include.header)
    if row and not may_include(row, other):
        return f"{row} may not include {other or include.header.parent}"
    return None


def graph_of(includes: list[Include]) -> Graph:
    """Modules and folders are nodes of one graph. No edge joins the two kinds."""
    graph: Graph = defaultdict(dict)
    for include in includes:
        source, header = include.source, include.header
        if source.with_suffix("") != header.with_suffix(""):
            graph[str(source.with_suffix(""))].setdefault(str(header.with_suffix("")), include)
        for folder, other in zip(reversed(source.parents), reversed(header.parents)):
            if folder != other:
                graph[f"{folder}/"].setdefault(f"{other}/", include)
                break
    return dict(graph)


def shortest_circle(graph: Graph, start: str) -> list[str] | None:
    """The nodes from `start` back to `start`."""
    paths, seen = deque([[start]]), set()
    while paths:
        path = paths.popleft()
        for node in graph.get(path[-1], ()):
            if node == start:
                return path + [node]
            if node not in seen:
                seen.add(node)
                paths.append(path + [node])
    return None


def circles(graph: Graph) -> Iterator[str]:
    reported: set[str] = set()
    for start in sorted(graph):
        if start not in reported and (circle := shortest_circle(graph, start)):
            reported.update(circle)
            steps = "".join(f"\n    {graph[node][following]}" for node, following in zip(circle, circle[1:]))
            yield f"a circle of includes: {' -> '.join(circle)}{steps}"


def findings(root: Path) -> Iterator[str]:
    files = product_files(root)
    for folder in sorted({file.parent for file in files if not row_of(file)}):
        yield f"{folder}: this folder has no row in the table of scripts/check_includes.py"
    includes = [include for file in files for include in includes_of(root, file)]
    for include in includes:
        if reason := wrong_direction(root, include):
            yield f"{include}, but {reason}"
    yield from circles(graph_of([include for include in includes if include.is_ours]))


if __name__ == "__main__":
    sys.exit("\n".join(findings(Path(sys.argv[1] if len(sys.argv) > 1 else "."))) or None)
