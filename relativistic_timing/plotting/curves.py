"""Curves against time, for the visible samples of a `Terms`."""

from __future__ import annotations

from itertools import cycle

import numpy as np

from .._numerics.arrays import Array
from ..budgets.terms import Terms
from ..errors import InputError
from ..times.epochs import Epochs, nearest_scale
from ..times.runs import pauses
from . import canvas
from .canvas import Axes

# Passes stand side by side if they are at most so many, and fill less than this share of the span.
_MOST_PASSES, _SPARSE = 8, 0.25
# The share of a strip's height that its curve takes.
_FILL = 0.75
# A curve that changes by less than this share of itself is drawn level.
_ROUNDING = 1e-12


def seconds_of(terms: Terms) -> tuple[Array, str]:
    """Each sample's seconds since the earliest, and that one's date."""
    if terms.times is None or terms.times.size < 2:
        raise InputError("A curve needs two times or more. For a single one, draw its `budget`.")
    epochs = Epochs.from_time(terms.times, nearest_scale(terms.times))
    earliest = int(np.argmin(epochs.seconds))
    start = terms.times.ravel()[earliest]
    return epochs.since(epochs[earliest]), f"{start.iso[:19]} {start.scale.upper()}"


def lines(terms: Terms, curves: dict[str, Array], ax: Axes | None) -> Axes:
    """All on one scale."""
    ax = canvas.axes(ax)
    axis = _TimeAxis(terms, ax)
    # Dashes let equal curves both show, and tell apart those that share a colour.
    styles = cycle(("-", "-", "--", "-", "-", "--", "-", *[":"] * 7)), cycle(canvas.COLOURS)
    for (name, values), dashes, colour in zip(curves.items(), *styles, strict=False):
        axis.plot(name, values, dashes, colour)
    above = {"loc": "lower right", "bbox_to_anchor": (1, 1)}  # where one name costs no width
    canvas.legend(ax, **(above if len(curves) == 1 else {}))
    return ax


def strips(terms: Terms, curves: dict[str, Array], ax: Axes | None) -> Axes:
    """One above the other, each stretched from its least to its greatest value."""
    ax = canvas.axes(ax, (8, 1.5 + 0.5 * len(curves)))
    axis, middles, limits = _TimeAxis(terms, ax), -np.arange(len(curves)), []
    for (name, values), middle, colour in zip(curves.items(), middles, cycle(canvas.COLOURS)):
        low, high = values[terms.visible].min(), values[terms.visible].max()
        stretch = _FILL / (high - low) if high - low > _ROUNDING * abs(high) else 0.0
        axis.plot(name, middle + stretch * (values - (low + high) / 2), "-", colour)
        if low < 0 < high:
            ax.axhline(middle - stretch * (low + high) / 2, color=canvas.GREY, lw=0.6, ls=":")
        limits.append(_limits(low, high))
    ax.set_yticks(middles, [canvas.literal(name) for name in curves])
    ax.set_yticks(middles[1:] + 0.5, minor=True)
    ax.set_ylim(middles[-1] - 0.5, 0.5)
    ax.grid(False, axis="y")
    ax.grid(True, axis="y", which="minor", color="0.8")
    beside = ax.secondary_yaxis("right")
    beside.set_ticks(middles, limits, fontsize="small")
    for each in (ax, beside):
        each.tick_params(axis="y", which="both", length=0)
    return ax


def _limits(low: float, high: float) -> str:
    """Two digits, unless they would not tell the two apart."""
    if f"{low:.1e}" != f"{high:.1e}":
        return f"{high:+.1e}\n{low:+.1e}"
    return f"{(low + high) / 2:+.1e}\n± {(high - low) / 2:.0e}"


class _TimeAxis:
    """Gives each sample its place, and labels the axis."""

    def __init__(self, terms: Terms, ax: Axes) -> None:
        seconds, start = seconds_of(terms)
        self._ax, self._order = ax, np.argsort(seconds)
        seconds, self._visible = seconds[self._order], np.ravel(terms.visible)[self._order]
        apart = pauses(seconds)
        self._gaps = np.flatnonzero(apart) + 1
        joined = self._visible[1:] & self._visible[:-1] & ~apart
        firsts = np.flatnonzero(self._visible & ~np.append(False, joined))
        lasts = np.flatnonzero(self._visible & ~np.append(joined, False))
        self._alone = np.isin(np.arange(len(seconds)), firsts[firsts == lasts])
        lengths, (length, unit) = seconds[lasts] - seconds[firsts], canvas.elapsed_unit(seconds)
        canvas.tidy(ax)
        if not (1 < len(firsts) <= _MOST_PASSES and 0 < lengths.sum() < _SPARSE * seconds[-1]):
            self._x = seconds / length
            ax.set_xlabel(f"{unit} from {start}")
            return
        room = np.maximum(lengths + lengths.mean() / 4, lengths.max())  # a short one's label too
        places = np.cumsum(room) - room
        which = np.maximum(np.searchsorted(firsts, np.arange(len(seconds)), side="right") - 1, 0)
        self._x = np.where(self._visible, seconds - (seconds[firsts] - places)[which], np.nan)
        brief, brief_unit = canvas.elapsed_unit(np.append(lengths, 0))
        pairs = zip(seconds[firsts] / length, lengths / brief, strict=True)
        ax.set_xticks(places, [f"{at:.3g}\n({span:.3g})" for at, span in pairs], ha="left")
        ax.set_xlabel(f"passes: {unit} from {start} (length in {brief_unit})")

    def plot(self, name: str, values: Array, dashes: str, colour: str) -> None:
        y = np.where(self._visible, np.ravel(values)[self._order], np.nan)
        self._ax.plot(
            *(np.insert(each, self._gaps, np.nan) for each in (self._x, y)),
            dashes,
            color=colour,
            label=canvas.literal(name),
            marker="." if self._alone.any() else None,
            markevery=np.insert(self._alone, self._gaps, False).tolist(),
        )
