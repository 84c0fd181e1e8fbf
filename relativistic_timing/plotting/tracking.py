"""Pictures of measured less modelled."""

from __future__ import annotations

from itertools import cycle, product

import astropy.units as u
import numpy as np

from .._base.arguments import as_choice, as_instance
from ..errors import InputError
from ..tracking.result import Residuals
from . import canvas
from .canvas import Axes

_ANGLES = {"elevation": "elevation (deg)", "angle_from_sun": "angle from the Sun (deg)"}


def residuals(found: Residuals, against: str = "time", *, ax: Axes | None = None) -> Axes:
    """Each residual, coloured by station. An outlier beyond the axis is an arrow at its edge.

    Parameters
    ----------
    found : Residuals
        What to draw.
    against : {"time", "elevation", "angle_from_sun"}
        The last needs a barycentric spacetime.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        Those that were drawn on.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from astropy.coordinates import EarthLocation
    >>> import relativistic_timing as rt, astropy.units as u
    >>> text = "time_utc,station,range_rate [mm/s]\\n2024-03-01T12:00:00,pier,7\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "rates.csv")).write_text(text)
    ...     measured = rt.read_tracking(path)
    >>> pier, relay = EarthLocation(lat=0, lon=9), rt.GeostationaryOrbit(9 * u.deg)
    >>> found = rt.residuals(measured, relay, {"pier": pier}, troposphere=False)
    >>> rt.plotting.residuals(found).get_ylabel()
    'measured − modelled (mm/s)'
    """
    table = as_instance(found, Residuals, "found").to_table()
    if (against := as_choice(against, ("time", *_ANGLES), "against")) not in table.colnames:
        raise InputError(f"These residuals have no {against}. Plot them against 'time'.")
    if against == "time":
        start = table["time"].min()
        seconds = (table["time"] - start).to_value(u.s)
        length, name = canvas.elapsed_unit(seconds)
        x, label = seconds / length, f"{name} since {start.iso[:19]} {start.scale.upper()}"
    else:
        x, label = table[against].value, _ANGLES[against]

    y, unit = found.residuals.value, str(found.residuals.unit).replace(" ", "")
    if np.abs(y[~found.outliers]).max() < 1:
        y, unit = 1e3 * y, f"m{unit}"
    low, high = y[~found.outliers].min(), y[~found.outliers].max()
    low, high = low - 0.15 * (high - low), high + 0.15 * (high - low)

    ax, codes = canvas.axes(ax), np.unique(table["station"])
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    size = 3 if len(y) < 5000 else 1
    for code, (marker, colour) in zip(codes, cycle(product("osDPX", canvas.COLOURS))):
        own = np.asarray(table["station"] == code)
        style = {"color": colour, "linestyle": "none", "markeredgewidth": 0}
        inside = own & (low <= y) & (y <= high)
        ax.plot(x[inside], y[inside], marker=marker, ms=size, label=canvas.literal(code), **style)
        for beyond, edge, arrow in ((y < low, low, "v"), (y > high, high, "^")):
            if (rows := own & beyond).any():
                ax.plot(x[rows], np.full(rows.sum(), edge), marker=arrow, ms=7, **style)
    ax.set(xlabel=label, ylabel=f"measured − modelled ({unit})")
    canvas.tidy(ax)
    canvas.legend(ax, ncols=1 + len(codes) // 18, markerscale=6 / size, title="station")
    return ax
