"""Measured less modelled, and its summaries."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.arguments import as_frequency, as_instance, as_scalar
from .._base.immutable import Immutable
from .._numerics.arrays import Array, Flags, Indices
from ..budgets import display
from ..budgets.terms import Terms, exact_sum, terms_of
from ..errors import unknown_name
from ..frames.systems import GCRS
from ..io.formats.tracking_rows import COLUMNS
from ..model.spacetime import Spacetime
from ..times.epochs import Epochs, nearest_scale
from .parties import targets_named
from .prediction import Prediction, Setup, Track, groups

__all__ = ["Residuals"]

# A pause of more seconds ends a pass.
_PAUSE = 1800.0
# An outlier is so many standard deviations from the median, each 1.4826 median deviations.
_OUTLYING = 5 * 1.4826
# What of a link's record holds for all the links.
_PER_LINK = ("clocks", "at", "frequency", "turnaround", "transponder_delay", "checksums")


class Residuals(Immutable):
    """What `residuals` gives. Every array has one value for each measurement that was used.

    Printing it gives the model's terms, a summary by station, the outliers and what was left out.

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
    >>> print(f"{rt.residuals(measured, relay, {'pier': pier}, troposphere=False).rms:.3f}")
    0.007 m / s
    """

    #: ``"range"``, ``"range_rate"`` or ``"frequency"``.
    kind: str
    #: A range and its rate are one-way: half of what the round trip gives.
    measured: u.Quantity
    #: What should have been measured, by effect.
    modelled: Terms
    #: `measured` less `modelled`.
    residuals: u.Quantity
    #: Those over five standard deviations from the median, as the median deviation tells them.
    outliers: Flags
    #: How many measurements were not used, by cause.
    left_out: dict[str, int]
    #: What the model lacks or assumes.
    notes: tuple[str, ...]
    _table: QTable
    _geometry: dict[str, Array]
    _nominal: Array
    _settings: dict[str, Any]

    def __init__(
        self,
        table: QTable,
        whole: Prediction,
        settings: dict[str, Any],
        left_out: Mapping[str, int],
        notes: Sequence[str],
    ) -> None:
        kind = str(table["kind"][0])
        self._set(kind=kind, _table=table, _nominal=whole.nominal, _geometry=whole.geometry)
        measured, modelled = table[kind].to(COLUMNS[kind][0]), self._terms(whole)
        left = exact_sum([measured.value, *(-term.value for term in modelled.values())])
        apart = np.abs(left - np.median(left))
        # A few points tell no spread, and nor do points that agree to their rounding.
        spread = max(np.median(apart), np.spacing(measured.value).max())
        self._set(
            measured=measured,
            modelled=modelled,
            residuals=left << measured.unit,
            outliers=(apart > _OUTLYING * spread) & (len(left) >= 10),
            left_out=dict(left_out),
            notes=tuple(notes),
            _settings=settings,
        )

    def _terms(self, whole: Prediction) -> Terms:
        terms = whole.terms
        if self.kind == "frequency":
            nominal = np.where(np.isnan(whole.nominal), self._nominal, whole.nominal)
            terms = {"carrier": nominal} | {name: nominal * z for name, z in terms.items()}
        meta = {name: value for name, value in whole.meta.items() if name not in _PER_LINK}
        return terms_of(terms, COLUMNS[self.kind][0], self._table["time"], whole.visible, meta)

    def model(self, **changes: Any) -> Terms:
        """The model of the same measurements, with other arguments. This is what `fit` needs.

        Parameters
        ----------
        **changes
            Keywords of `residuals`, such as ``target``, ``stations``, ``spacetime``,
            ``target_offset`` or ``frequency``.

        Returns
        -------
        Terms
            Shaped like `measured`.
        """
        for name in changes.keys() - self._settings.keys():
            raise unknown_name("argument of the model", name, self._settings)
        table = self._table
        setup = setup_of(table, **self._settings | changes)
        parts = [(rows, Track(table[rows], setup).predict()) for rows in groups(table)]
        return self._terms(gathered(parts, np.ones(len(table), dtype=bool)))

    @property
    def rms(self) -> u.Quantity:
        """The root mean square of the residuals, outliers included."""
        return _rms(self.residuals)

    def _passes(self) -> Indices:
        """Each row's pass, numbered from 1 in the order of their starts."""
        times = self._table["time"]
        seconds = Epochs.from_time(times, nearest_scale(times)).seconds
        pairs = [np.unique(self._table[n], return_inverse=True)[1] for n in ("station", "target")]
        order = np.lexsort([seconds, *pairs])
        ends = np.diff(np.array(pairs)[:, order]).any(axis=0) | (np.diff(seconds[order]) > _PAUSE)
        starts, numbers = np.append(True, ends), np.empty(len(order), dtype=int)
        ranks = np.argsort(np.argsort(seconds[order][starts], kind="stable"))
        numbers[order] = ranks[np.cumsum(starts) - 1] + 1
        return numbers

    def _statistics(self, labels: np.ndarray) -> tuple[Indices, dict[str, Any]]:
        """The first row with each label, and the figures of all that have it."""
        _, firsts, group, counts = np.unique(labels, True, True, True)
        left, unit = self.residuals.value, self.residuals.unit
        return firsts, {
            "points": counts,
            "mean": np.bincount(group, left) / counts * unit,
            "rms": np.sqrt(np.bincount(group, left**2) / counts) * unit,
            "outliers": np.bincount(group, self.outliers).astype(int),
        }

    def by_station(self) -> QTable:
        """A summary with one row a station.

        Returns
        -------
        QTable
            With ``station``, ``passes``, ``points``, ``mean``, ``rms`` and ``outliers``.
        """
        codes = np.asarray(self._table["station"])
        firsts, figures = self._statistics(codes)
        starts = np.unique(self._passes(), return_index=True)[1]
        passes = np.unique(codes[starts], return_counts=True)[1]
        return display.table({"station": codes[firsts], "passes": passes} | figures)

    def by_pass(self) -> QTable:
        """A summary with one row a pass. Half an hour's pause ends a pass.

        Returns
        -------
        QTable
            With ``pass``, ``target`` and ``start``, and the figures of `by_station`.
        """
        firsts, figures = self._statistics(passes := self._passes())
        rows = self._table[firsts]
        labels = {name: np.asarray(rows[name]) for name in ("station", "target")}
        return display.table({"pass": passes[firsts], **labels, "start": rows["time"]} | figures)

    def to_table(self) -> QTable:
        """One row a measurement: its tag, ``residual``, the geometry, and each ``term/...``.

        Returns
        -------
        QTable
            With units, and ready for `write_result`.
        """
        columns = {
            "time": self._table["time"],
            "station": np.asarray(self._table["station"]),
            "target": np.asarray(self._table["target"]),
            "pass": self._passes(),
            "residual": self.residuals,
            "outlier": self.outliers,
            "measured": self.measured,
            "modelled": self.modelled.total,
        }
        columns |= {name: angle * u.deg for name, angle in self._geometry.items()}
        columns |= {f"term/{name}": term for name, term in self.modelled.items()}
        columns["time_remainder"] = self._table["time_remainder"]
        own = {"kind": self.kind, "left_out": self.left_out, "notes": list(self.notes)}
        files = {"files": self._table.meta.get("files", [])}
        return display.table(columns, self.modelled.meta | own | files)

    @property
    def _summary(self) -> str:
        what = f"{len(self.measured)} residuals in {self.kind.replace('_', ' ')}"
        return f"{what} {display.span(self._table['time'])}, rms {_shown(self.rms)}"

    def __str__(self) -> str:
        mean, count = self.residuals.mean(), int(self.outliers.sum())
        total = ["all", str(self._passes().max()), str(len(self.measured)), _shown(mean)]
        stations = described(self.by_station(), [*total, _shown(self.rms), str(count)])
        remarks = [f"Left out {number}: {cause}" for cause, number in self.left_out.items()]
        if count:
            worst = int(np.argmax(np.abs(self.residuals) * self.outliers))
            row, size = self._table[worst], _shown(self.residuals[worst])
            remarks.append(
                f"Outliers: {count}, which are kept. The largest is {size}, at {row['station']} on "
                f"{row['time'].isot[:19]}. Without them the rms is "
                f"{_shown(_rms(self.residuals[~self.outliers]))}."
            )
        lines = "\n".join(textwrap.fill(line, 100) for line in (*remarks, *self.notes))
        return f"{self._summary}\n\n{self.modelled}\n\n{stations}\n\n{lines}".rstrip()

    def __repr__(self) -> str:
        return f"<Residuals: {self._summary}>"


def _rms(values: u.Quantity) -> u.Quantity:
    return np.sqrt(np.mean(values**2))


def _shown(value: u.Quantity) -> str:
    """In thousandths of the unit while it is under one."""
    size, unit = float(value.value), str(value.unit).replace(" ", "")
    if abs(size) >= 1:
        return f"{size:.3f} {unit}"
    return f"{1e3 * size:.{1 if abs(size) > 1e-3 or unit == 'm' else 4}f} m{unit}"


def described(summary: QTable, total: list[str] | None = None) -> str:
    """A summary by station or by pass, as text."""
    cells = []
    for name, column in summary.columns.items():
        if name == "start":
            cells.append([text[:19] for text in column.isot])
        else:
            cells.append(list(map(_shown if isinstance(column, u.Quantity) else str, column)))
    return display.columns(summary.colnames, list(map(list, zip(*cells, strict=True))), total=total)


def gathered(parts: Sequence[tuple[Indices, Prediction]], used: Flags) -> Prediction:
    """The groups' predictions in the table's order. A term that a group lacks is zero there."""

    def spread(columns: Sequence[Mapping[str, Any]], blank: Any) -> dict[str, Any]:
        whole = {name: np.full(len(used), blank) for name in display.merged_names(*columns)}
        for (rows, _), own in zip(parts, columns, strict=True):
            for name, values in own.items():
                whole[name][rows] = values
        return {name: values[used] for name, values in whole.items()}

    found = [prediction for _, prediction in parts]
    meta = found[0].meta | {
        key: list(dict.fromkeys(entry for each in found for entry in each.meta[key]))
        for key in ("effects", "effect_settings")
    }
    return Prediction(
        spread([each.terms for each in found], 0.0),
        spread([{"": each.visible} for each in found], False)[""],
        spread([each.geometry for each in found], np.nan),
        spread([{"": each.nominal} for each in found], np.nan)[""],
        meta,
    )


def setup_of(table: QTable, *, target: Any, stations: Any, spacetime: Any, **given: Any) -> Setup:
    as_instance(stations, Mapping, "stations", "Give each by its code, as read_stations does.")
    targets = targets_named(np.unique(table["target"]).tolist(), target)
    if spacetime is None:
        near = all(clock.trajectory.frame == GCRS for clock in targets.values())
        near &= nearest_scale(table["time"]) == "tt"
        spacetime = Spacetime.geocentric() if near else Spacetime.barycentric()
    offset, frequency, ratio = (given[key] for key in ("target_offset", "frequency", "turnaround"))
    return Setup(
        targets,
        stations,
        as_instance(spacetime, Spacetime, "spacetime"),
        None if offset is None else as_scalar(offset, u.m, "target_offset"),
        None if frequency is None else float(as_frequency(frequency).to_value(u.Hz)),
        None if ratio is None else as_scalar(ratio, u.one, "turnaround", positive=True),
        bool(given["troposphere"]),
        given["min_elevation"],
    )
