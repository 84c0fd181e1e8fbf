"""Holds a table of measurements against the model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.arguments import as_choice, as_instance
from .._base.warning import warn
from ..budgets.terms import exact_sum
from ..errors import InputError
from ..io.formats.tracking_rows import COLUMNS, KINDS
from ..model.spacetime import Spacetime
from .prediction import Prediction, Track, groups
from .result import Residuals, gathered, setup_of


def residuals(
    measurements: QTable,
    target: Any,
    stations: Mapping[str, Any],
    *,
    spacetime: Spacetime | None = None,
    target_offset: u.Quantity | None = None,
    kind: str | None = None,
    frequency: u.Quantity | None = None,
    turnaround: float | None = None,
    troposphere: bool = True,
    min_elevation: u.Quantity | None = None,
) -> Residuals:
    """Measured less modelled, as each station's own clock measures it.

    Measurements with no station or no orbit are counted and named in a warning, and the rest go
    on. Outliers are marked, and kept.

    Parameters
    ----------
    measurements : QTable
        From `read_tracking`, or some of its rows.
    target : Trajectory, list, mapping or None
        Several are told apart by their names. None stands for the Moon's five reflectors.
    stations : mapping
        From each station's code to its place, as `read_stations` gives it.
    spacetime : Spacetime, optional
        By default the geocentric preset, or the barycentric one for a target in another frame.
    target_offset : Quantity, optional
        How much nearer than the target's path the signal turns, such as 245 mm for LAGEOS. By
        default nothing, but for the glass of a lunar reflector.
    kind : {"range", "range_rate", "frequency"}, optional
        Which measurements to take. By default the first of these that the table has.
    frequency : Quantity, optional
        The frequency or wavelength that was sent, where the table lacks it. If received
        frequencies have none, one constant is fitted.
    turnaround : float, optional
        The transponder's ratio, where the table lacks it.
    troposphere : bool
        Whether to add the air's delay, from the table's weather. It is never added to a
        measurement that was corrected for it, or to a ``spacetime`` that has its own.
    min_elevation : Quantity, optional
        Measurements from lower down are left out.

    Returns
    -------
    Residuals
        One value for each measurement that was used.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from astropy.coordinates import EarthLocation
    >>> import relativistic_timing as rt, astropy.units as u
    >>> text = "time_utc,station,range [m]\\n2024-03-01T12:00:00,pier,35786560\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "ranges.csv")).write_text(text)
    ...     measured = rt.read_tracking(path, event="emission")
    >>> pier, relay = EarthLocation(lat=0, lon=9), rt.GeostationaryOrbit(9 * u.deg)
    >>> found = rt.residuals(measured, relay, {"pier": pier}, frequency=14 * u.GHz)
    >>> print(f"{found.modelled['radio_troposphere'][0]:.1f}")
    2.4 m
    """
    as_instance(measurements, QTable, "measurements", "Read them with read_tracking(...).")
    if lacking := sorted({"time", "time_remainder", *COLUMNS} - {*measurements.colnames}):
        raise InputError(f"`measurements` has no column {lacking[0]!r}. Use read_tracking(...).")
    if not len(measurements):
        raise InputError("`measurements` has no rows.")
    kinds, flags = np.asarray(measurements["kind"]), np.asarray(measurements["flag"])
    kind = as_choice(kind or next((each for each in KINDS if each in kinds), ""), KINDS, "kind")
    left_out = Counter(f"A {other} needs `kind={str(other)!r}`." for other in kinds[kinds != kind])
    left_out.update(f"Flagged as {flag}." for flag in flags[(kinds == kind) & (flags != "")])
    table = measurements[(kinds == kind) & (flags == "")]
    settings = {
        "target": target,
        "stations": stations,
        "spacetime": spacetime,
        "target_offset": target_offset,
        "frequency": frequency,
        "turnaround": turnaround,
        "troposphere": troposphere,
        "min_elevation": min_elevation,
    }
    setup = setup_of(measurements, **settings)

    parts: list[tuple[np.ndarray, Prediction]] = []
    notes, doubts = list(measurements.meta.get("notes", ())), list[str]()
    used = np.zeros(len(table), dtype=bool)
    for rows in groups(table) if len(table) else ():
        code, name = table["station"][rows[0]], table["target"][rows[0]] or "the target"
        try:
            track = Track(table[rows], setup)
        except InputError as error:
            left_out[str(error)] += len(rows)
            continue
        covered, found = track.predict_covered()
        left_out[f"The orbit of {name} does not cover their times."] += int(np.sum(~covered))
        if found is not None:
            rows = rows[covered]
            early = found.visible & np.isnan(found.nominal) & np.isfinite(found.nominal).any()
            left_out[f"At {code}, {name} is hidden or too low."] += int(np.sum(~found.visible))
            left_out["They were sent before the first frequency that is stated."] += int(
                early.sum()
            )
            used[rows] = found.visible & ~early
            parts.append((rows, found))
            notes, doubts = notes + track.notes, doubts + track.doubts
    lost = " ".join(f"{count}: {cause}" for cause, count in (+left_out).items())
    if not used.any():
        raise InputError(f"None of the {len(measurements)} measurements can be modelled. {lost}")
    if lost:
        warn(f"{left_out.total()} of {len(measurements)} measurements are left out. {lost}")

    whole, table = gathered(parts, used), table[used]
    if kind == "frequency":
        notes += _fit_frequencies(table, whole)
    else:
        doubts += _halved(table[kind].value, exact_sum(whole.terms.values()))
    for doubt in dict.fromkeys(doubts):
        warn(doubt)
    left_out.update({f"In the files, {c}.": n for c, n in table.meta.get("left_out", {}).items()})
    settings["spacetime"] = setup.spacetime
    return Residuals(table, whole, settings, +left_out, list(dict.fromkeys(notes + doubts)))


def _fit_frequencies(table: QTable, whole: Prediction) -> list[str]:
    """Fill in each unknown nominal frequency with the constant that suits the measurements."""
    at_rest = table["frequency"].value / (1 + exact_sum(whole.terms.values()))
    senders = np.char.add(np.char.add(table["target"], "\n"), table["transmitter"])
    unknown, notes = np.isnan(whole.nominal), []
    for sender in np.unique(senders[unknown]):
        rows = unknown & (senders == sender)
        whole.nominal[rows] = fitted = np.mean(at_rest[rows])
        notes.append(
            f"No transmitted frequency is stated, so one is fitted: {table['target'][rows][0]} "
            f"sends {fitted:.3f} Hz. The mean residual is therefore zero."
        )
    return notes


def _halved(measured: np.ndarray, modelled: np.ndarray) -> list[str]:
    ratio = np.median(np.abs(measured)) / (np.median(np.abs(modelled)) or np.inf)
    if not (whole := abs(ratio - 2) < 0.1) and abs(ratio - 0.5) > 0.025:
        return []
    return [
        f"The measurements are {'twice' if whole else 'half'} the model. A range and its rate "
        f"are one-way: read a TDM with `round_trip={bool(whole)}`, and check a table's headings."
    ]
