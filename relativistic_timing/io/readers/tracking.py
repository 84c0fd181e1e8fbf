"""Reads measured ranges, range rates and frequencies, whatever their format."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..._base.arguments import as_choice, as_instance
from ..._base.warning import warn
from ..._numerics.arrays import Indices
from ...errors import FileFormatError, InputError
from ...times.epochs import Epochs
from ...times.tags import TimeTags, epochs_of
from ..formats import ccsds, crd, mars_ranges, mini, tdm, tracking_table
from ..formats.tracking_rows import COLUMNS, EVENTS, KINDS, WEATHER, Batch, Rows
from ..tables.plain_tables import opened
from ..tables.sheet import Sheet
from ..text.file import read_bytes
from ..text.files import FilePaths, as_paths
from ..text.foreign import naming_foreign_formats
from ..text.hints import Hints

# Rows that agree in these and in their tag are one measurement.
_IDENTITY = ("station", "target", "kind", "event", "transmitter", "carrier", "interval")


def read_tracking(
    *paths: FilePaths,
    time_scale: str | None = None,
    event: str | None = None,
    round_trip: bool | None = None,
    date_order: str | None = None,
) -> QTable:
    """Read measured ranges, range rates and frequencies into a table, one measurement a row.

    It takes CRD 1 and 2, MINI, CCSDS TDM, JPL's ranges to Mars, and tables. A measurement that is
    repeated counts once. Those that the table cannot hold are counted and named in a warning, and
    in ``meta["left_out"]``.

    Parameters
    ----------
    *paths : path or list of paths
        One file or several.
    time_scale : str, optional
        For a table that does not state it, such as ``"utc"``.
    event : {"emission", "bounce", "reception"}, optional
        What the times tag, in a table that has no such column.
    round_trip : bool, optional
        Whether the ranges and range rates of a TDM are for the whole way there and back, which
        that standard leaves open. By default seconds are, and kilometres are for half of it.
    date_order : {"dmy", "mdy"}, optional
        For dates such as 01/02/2024.

    Returns
    -------
    QTable
        In the order of time, with the columns that :doc:`/measurements` describes.
        ``TimeTags(table["time"], table["time_remainder"])`` has every digit of the tags.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from relativistic_timing import read_tracking
    >>> text = "time_utc,station,round_trip_time [ms]\\n2024-03-01T12:00:00.25,7840,50\\n"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "ranges.csv")).write_text(text)
    ...     print(read_tracking(path, event="emission")["range"].round(2))
    [7494811.45] m
    """
    hints = Hints.of(time_scale=time_scale, date_order=date_order)
    event = None if event is None else as_choice(event, EVENTS, "event")
    if round_trip is not None:
        as_instance(round_trip, bool, "round_trip")
    rows, files = Rows(), as_paths(paths, "file of measurements")
    for path in files:
        _read(path, rows, hints, event, round_trip)
    lost = "; ".join(f"{count} {cause}" for cause, count in rows.left_out.items())
    if not rows.batches:
        raise FileFormatError(
            f"There is no range, range rate or frequency that can be used in {files[0]}"
            f"{' and the other files' * (len(files) > 1)}.{f' Left out: {lost}.' * bool(lost)}"
        )
    if lost:
        warn(f"Left out: {lost}.")
    table = _table(rows)
    table.meta["files"] = [path.name for path in files]
    return table


def _read(path: Path, rows: Rows, hints: Hints, event: str | None, whole: bool | None) -> None:
    source = opened(path, read_bytes(path))
    file = source.file if isinstance(source, Sheet) else source
    if fixed := next((each for each in (crd, mini, mars_ranges) if each.recognises(file)), None):
        if hints.time_scale is not None and hints.time_system(file, None) != "utc":
            raise InputError(f"`time_scale` is {hints.time_scale!r}, but {path} is in UTC.")
        fixed.read(file, rows)
    elif kinds := ccsds.kinds(file):
        if "TDM" not in kinds:
            raise file.error(None, f"this is a CCSDS {kinds[0]}, and only a TDM has measurements.")
        tdm.read(file, rows, hints, whole)
    elif (sheet := tracking_table.as_sheet(source)) is not None:
        tracking_table.read(sheet, rows, hints, event)
    else:
        with naming_foreign_formats(file, orbits=False):
            raise file.error(
                None,
                "this is not CRD, MINI, a CCSDS TDM, or a table whose first row names the columns, "
                "such as time_utc,station,range [m].",
            )


def _table(rows: Rows) -> QTable:
    batches = rows.batches
    scales = {batch.epochs.scale for batch in batches}
    if len(scales) > 1 or "tcl" in scales:
        raise InputError(
            f"The times are counted in {' and '.join(sorted(map(str.upper, scales)))}. Read those "
            "in TDB or TCB apart from those of the Earth's scales. TCL is no station's time."
        )
    epochs = Epochs.concatenate([batch.epochs for batch in batches])
    columns = {
        name: _joined(batches, [batch.columns.get(name, default) for batch in batches])
        for name, (_, default) in COLUMNS.items()
    }
    for name, (least, most) in WEATHER.items():
        columns[name][(columns[name] < least) | (columns[name] > most)] = np.nan
    columns["humidity"] = np.minimum(columns["humidity"], 1)  # a wet sensor reads a little more
    kept = _once_each(batches, epochs, columns, rows.notes)
    epochs, systems = epochs[kept], {batch.system for batch in batches}
    time = epochs.to_label()
    if systems in ({"tai"}, {"tt"}, {"tcg"}, {"tcb"}):
        time = getattr(epochs.to_time(), systems.pop()).copy()
    time.precision = 9
    table = QTable({"time": time})
    for name, (unit, _) in COLUMNS.items():
        table[name] = columns[name][kept] if unit is None else columns[name][kept] * unit
    table["time_remainder"] = epochs.since(epochs_of(TimeTags(time))) * u.s
    table.meta.update(
        left_out=dict(rows.left_out),
        unused_records=dict(sorted(rows.unused.items())),
        notes=list(dict.fromkeys(rows.notes)),
        ramps={name: dict(ramps) for name, ramps in rows.ramps.items()},
    )
    return table


def _joined(batches: list[Batch], values: list[Any]) -> np.ndarray:
    pairs = zip(batches, values, strict=True)
    return np.concatenate([np.broadcast_to(value, len(batch.epochs)) for batch, value in pairs])


def _once_each(
    batches: list[Batch], epochs: Epochs, columns: dict[str, np.ndarray], notes: list[str]
) -> Indices:
    """The rows in the order of time, with only the last version of one that is repeated."""
    labels = [columns[name] for name in _IDENTITY]
    labels.append(_joined(batches, [batch.channel for batch in batches]))
    keys = [np.unique(label, return_inverse=True)[1] for label in labels]
    keys += [np.round(epochs.fraction, 15), epochs.whole]
    order = np.lexsort([_joined(batches, [batch.release for batch in batches]), *keys])
    repeated = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    if repeated.any():
        notes.append(f"{repeated.sum()} repeated measurements count once.")
    values = np.nansum([columns[kind] for kind in KINDS], axis=0)[order]
    if (changed := np.flatnonzero(repeated & (np.diff(values) != 0))).size:
        row = order[changed[0]]
        warn(
            f"{changed.size} measurements are given again with another value, first that of "
            f"{columns['station'][row]} at {epochs.label(row)}. The highest release counts, or "
            "else the last that was read."
        )
    return order[np.append(~repeated, True)]
