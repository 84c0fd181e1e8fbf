"""What all the pictures share."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from .._base.optional import optional
from .._numerics.arrays import Array, Flags

#: Stands for matplotlib's Axes, which cannot be imported unless matplotlib is installed.
Axes: TypeAlias = Any

#: The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#999999"

_SECONDS = ("s", "ms", "µs", "ns", "ps", "fs", "as")


def matplotlib(part: str) -> Any:
    return optional(f"matplotlib.{part}", "Pictures need", "plot")


def has_window() -> bool:
    files_only = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
    return matplotlib("pyplot").get_backend().lower() not in files_only


def axes(ax: Axes | None, size: tuple[float, float] = (8, 4.5), **options: Any) -> Axes:
    if ax is not None:
        return ax
    return matplotlib("pyplot").subplots(figsize=size, layout="constrained", **options)[1]


def literal(text: str) -> str:
    """A name as it is, even if it looks like mathematics to matplotlib."""
    return text.replace("$", r"\$")


def tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def legend(ax: Axes, **options: Any) -> None:
    lines = [line for line in ax.get_lines() if not line.get_label().startswith("_child")]
    place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    labels = [line.get_label() for line in lines]
    ax.legend(lines, labels, **place | {"frameon": False, "fontsize": "small"} | options)


def in_seconds(values: Array) -> tuple[float, str]:
    """The factor and the name of the unit of time that suits these values."""
    largest = float(np.max(np.abs(values), initial=0.0))
    step = min(max(0, -math.floor(math.log10(largest or 1.0) / 3)), len(_SECONDS) - 1)
    return 1000.0**step, _SECONDS[step]


def elapsed_unit(seconds: Array) -> tuple[float, str]:
    """The length and the name of the unit that suits a time axis."""
    units = ((86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes"))
    return next((unit for unit in units if np.ptp(seconds) > 3 * unit[0]), (1.0, "seconds"))


def shade_blocked(ax: Axes, x: Array, visible: Flags) -> None:
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    spans = edges[np.flatnonzero(np.diff(~visible, prepend=False, append=False))].reshape(-1, 2)
    bars = [(start, stop - start) for start, stop in spans]
    ax.broken_barh(bars, (0, 1), transform=ax.get_xaxis_transform(), color="0.9", lw=0, zorder=0)
