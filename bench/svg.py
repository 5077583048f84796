"""Draws times as marks on a logarithmic axis, with a row for each case."""
from html import escape
from math import ceil, floor, log10

from bench.figures import Plot, duration

WIDTH, LEFT, RIGHT, TOP, ROW, BOTTOM = 760, 170, 40, 72, 28, 36
LEGEND_STEP = 145
INK, GRID = "#222", "#ddd"

# Contenders differ in shape as well as in colour.
MARKS = (
    '<circle r="5.5" fill="#0072b2" transform="translate({:.1f} {:.1f})"/>',
    '<path d="M-5-5h10v10h-10z" fill="#d55e00" transform="translate({:.1f} {:.1f})"/>',
    '<path d="M0-6l6 11h-12z" fill="#009e73" transform="translate({:.1f} {:.1f})"/>',
    '<circle r="4.5" fill="none" stroke="#0072b2" stroke-width="1.5" transform="translate({:.1f} {:.1f})"/>',
)


def _text(x: float, y: float, words: str, anchor: str = "start", weight: str = "normal") -> str:
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}" font-weight="{weight}">{escape(words)}</text>'


def _line(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{GRID}"/>'


def draw(plot: Plot) -> str:
    contenders = list(dict.fromkeys(name for row in plot.rows.values() for name in row))
    powers = [log10(seconds) for row in plot.rows.values() for seconds in row.values()]
    lowest, highest = ceil(min(powers)) - 1, floor(max(powers)) + 1
    bottom = TOP + ROW * len(plot.rows)

    def place(seconds: float) -> float:
        return LEFT + (log10(seconds) - lowest) / (highest - lowest) * (WIDTH - LEFT - RIGHT)

    parts = [_text(16, 20, plot.title, weight="bold")]
    for number, name in enumerate(contenders):
        left = LEFT + number * LEGEND_STEP
        parts += [MARKS[number].format(left, 50), _text(left + 12, 50, name)]
    multiples = (1, 2, 5) if highest - lowest <= 3 else (1,)
    for tick in [each * 10.0**power for power in range(lowest, highest) for each in multiples] + [10.0**highest]:
        x = place(tick)
        parts += [_line(x, TOP, x, bottom), _text(x, bottom + 14, duration(tick), "middle")]
    for number, (label, row) in enumerate(plot.rows.items()):
        y = TOP + ROW * (number + 0.5)
        parts += [_line(LEFT, y, WIDTH - RIGHT, y), _text(LEFT - 12, y, label, "end")]
        parts += [MARKS[contenders.index(name)].format(place(seconds), y) for name, seconds in reversed(row.items())]
    size = f'width="{WIDTH}" height="{bottom + BOTTOM}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" fill="{INK}">'
    return "\n".join([opening, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])
