"""A table reduced to what every file format can hold: plain columns, and a header of JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation
from astropy.table import QTable
from astropy.time import Time

from ..errors import InputError
from ..times.epochs import unmasked
from ..times.text import iso_text

#: The key of the header under which the layout of the columns is noted.
LAYOUT = "layout"


class Sheet(NamedTuple):
    #: Floats, integers, booleans or text, in one dimension.
    columns: dict[str, np.ndarray]
    #: The table's metadata. Its `LAYOUT` has the rows' count, and each column's unit and type.
    header: dict[str, Any]


def to_sheet(table: QTable) -> Sheet:
    return sheet_of(table.columns, table.meta)


def sheet_of(contents: Mapping[str, Any], meta: Mapping[str, Any]) -> Sheet:
    """A time becomes text for the eye, and its two-part Julian date, which holds all its digits."""
    columns: dict[str, np.ndarray] = {}
    units, times, exact = {}, {}, {}
    for name, column in contents.items():
        if np.any(getattr(column, "mask", False)):
            raise InputError(
                f"The column {name!r} must hold one number, flag, text or time a row, but has "
                "masked values. Remove or fill them."
            )
        if isinstance(column, Time):
            column = unmasked(column)
            columns[name] = iso_text(column)
            exact[f"{name}_jd1"], exact[f"{name}_jd2"] = column.jd1, column.jd2
            times[name] = {"scale": column.scale, "location": _place(column)}
            continue
        columns[name] = np.asarray(column)
        if column.ndim != 1 or columns[name].dtype.kind not in "fiubU":
            raise InputError(f"The column {name!r} must hold one number, flag, text or time a row.")
        if isinstance(column, u.Quantity):
            units[name] = str(column.unit)
    if taken := sorted(columns.keys() & exact):
        raise InputError(
            f"The name {taken[0]!r} is needed for a time's digits. Rename that column."
        )
    columns |= exact
    types = {name: column.dtype.kind for name, column in columns.items()}
    rows = len(next(iter(columns.values()), ()))
    layout = {"rows": rows, "types": types, "units": units, "times": times}
    return Sheet(columns, dict(meta) | {LAYOUT: layout})


def to_table(sheet: Sheet) -> QTable:
    header, found = dict(sheet.header), dict[str, Any](sheet.columns)
    layout = header.pop(LAYOUT)
    if missing := [name for name in layout["types"] if name not in found]:
        raise ValueError(f"the column {missing[0]!r} is missing")
    if (rows := {len(column) for column in found.values()}) != {layout["rows"]}:
        raise ValueError(f"it has {min(rows)} of its {layout['rows']} rows")
    for name, unit in layout["units"].items():
        found[name] = found[name] << u.Unit(unit)
    for name, about in layout["times"].items():
        place = about["location"] and EarthLocation.from_geocentric(*about["location"], unit=u.m)
        date = found.pop(f"{name}_jd1"), found.pop(f"{name}_jd2")
        found[name] = Time(*date, format="jd", scale=about["scale"], location=place, precision=9)
        found[name].format = "isot"
    return QTable(found, meta=header, copy=False)


def _place(times: Time) -> list[Any] | None:
    if times.location is None:
        return None
    return [part.to_value(u.m).tolist() for part in times.location.geocentric]
