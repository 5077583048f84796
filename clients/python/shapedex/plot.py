"""Draws hits with matplotlib."""
from collections.abc import Sequence
from typing import Any


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot
    return matplotlib.pyplot.subplots(figsize=(9, 4))[1]


def _numbers(values: Any) -> Any:
    """Letters are drawn by their codes."""
    import numpy
    return numpy.array([ord(letter) for letter in values] if isinstance(values, str) else values or [], dtype=float)


def _scaled(values: Any, window: Any, normalize: bool) -> Any:
    import numpy
    return (values - numpy.nanmean(window)) / (numpy.nanstd(window) or 1) if normalize else values


def overlay(ax: Any, hits: Sequence[Any], pattern: Any, normalize: bool) -> Any:
    import numpy
    ax = _axes(ax)
    for hit in hits:
        before, window, after = _numbers(hit.before), _numbers(hit.values), _numbers(hit.after)
        ax.plot(range(-len(before), len(window) + len(after)),
                _scaled(numpy.concatenate([before, window, after]), window, normalize), linewidth=1,
                label=f"{hit.text} at {hit.from_ or hit.start}")
    if hits:
        last = len(hits[0].values) - 1
        ax.axvspan(0, last, color="0.93", zorder=0)
        if isinstance(pattern, list):
            window = _numbers(pattern)
            ax.plot(numpy.linspace(0, last, len(window)), _scaled(window, window, normalize), color="black",
                    linewidth=2, label="pattern")
        ax.legend(fontsize="x-small")
    ax.set(xlabel="position from the start of the hit", ylabel="standard deviations" if normalize else "value")
    return ax


def stretches(ax: Any, hits: Sequence[Any]) -> Any:
    ax = _axes(ax)
    for hit in hits:
        ax.plot([hit.start, hit.start + hit.length], [hit.text, hit.text], linewidth=6, alpha=0.6,
                solid_capstyle="butt")
    ax.set(xlabel="position in the query")
    return ax
