"""What a station should have measured, for the rows of a table that share one link."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.warning import holding_warnings, release
from .._numerics.arrays import Array, Flags, Indices, norm
from ..budgets.terms import Terms, combine, exact_sum
from ..clocks.clock import ClockObserver, worldline_of
from ..constants import C
from ..effects import OpticalTroposphere, RadioTroposphere, Weather
from ..errors import CoverageError, InputError
from ..io.formats.tracking_rows import WEATHER
from ..links.link import Link, timing_of
from ..links.result import LinkResult
from ..model.spacetime import Spacetime
from ..times.epochs import Epochs
from ..times.tags import TimeTags, epochs_of
from ..trajectories.base import course_of
from .parties import glass_of, station_named
from .ramps import mean_frequency

_SHARED = ("station", "transmitter", "target", "event", "applied", "transponder_delay")
_TROPOSPHERES = ("optical_troposphere", "radio_troposphere")
_EFFECTS_OF = {"troposphere": _TROPOSPHERES, "ionosphere": ("ionospheric_shell",)}
# In Hz. A carrier above this is light.
_OPTICAL = 1e13


class Setup(NamedTuple):
    """The arguments of `residuals`, checked and in SI units."""

    targets: Mapping[str, ClockObserver]
    stations: Mapping[str, Any]
    spacetime: Spacetime
    target_offset: float | None
    frequency: float | None
    turnaround: float | None
    troposphere: bool
    min_elevation: u.Quantity | None


class Prediction(NamedTuple):
    #: In m or m/s. For a frequency, the fractional shift.
    terms: dict[str, Array]
    visible: Flags
    #: Columns that say where the target was seen.
    geometry: dict[str, Array]
    #: In Hz, what would be received with no shift, if that is known.
    nominal: Array
    meta: dict[str, Any]


def groups(table: QTable) -> Iterator[Indices]:
    """The rows that share a link."""
    labels = [np.asarray(table[name]) for name in (*_SHARED, "carrier", "turnaround")]
    labels += [table["interval"].value > 0, *(np.isnan(table[name].value) for name in WEATHER)]
    codes = np.array([np.unique(label, return_inverse=True)[1] for label in labels])
    order = np.lexsort(codes[::-1])
    yield from np.split(order, np.flatnonzero(np.diff(codes[:, order]).any(axis=0)) + 1)


class Track:
    """The rows of one group, and their link. Building it is an InputError if a party is unknown."""

    def __init__(self, rows: QTable, setup: Setup) -> None:
        self._rows, self._setup, first = rows, setup, rows[0]
        self._kind, self._event = str(first["kind"]), str(first["event"])
        self._code, sender, name = (str(first[key]) for key in ("station", "transmitter", "target"))
        self._applied = str(first["applied"]).split()
        if name not in setup.targets:
            raise InputError(f"The target {name or 'of the table'} has no orbit in `target`.")
        target = setup.targets[name]
        self._target = target.replace(name=target.name or name or "target")
        self._glass = glass_of(name, target)
        station = station_named(self._code, setup.stations)
        self._clocks = [self._target, station]
        if sender:
            same = sender == self._code
            self._clocks.insert(0, station if same else station_named(sender, setup.stations))

        ramps = rows.meta.get("ramps", {}).get(sender or name, {})
        self._ramps = ramps if ramps.get("frequency") else None
        self._ratio = (_stated(first["turnaround"]) or setup.turnaround) if sender else 1.0
        self._sent = _stated(first["carrier"]) or setup.frequency
        if self._ramps:
            self._sent = float(np.median([row[2] for row in ramps["frequency"]]))
        if self._kind == "frequency" and self._sent and not self._ratio:
            raise InputError(f"The turnaround ratio of {name} is not stated. Give `turnaround`.")
        #: What the model lacks or assumes, and of that what may be a gross error.
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def _tags(self, rows: QTable) -> TimeTags:
        """At the antenna, and for a count at its middle. A bounce is taken back to the firing."""
        tags = TimeTags(rows["time"], rows["time_remainder"]) + rows["time_offset"]
        if self._event == "bounce" and self._kind == "range":
            return tags - rows["range"].value / C * u.s
        return tags

    def predict_covered(self) -> tuple[Flags, Prediction | None]:
        """The rows that the orbits cover, and the prediction for those, if there are any."""
        with suppress(CoverageError):  # most tables are covered whole, and asking takes time
            return np.ones(len(self._rows), dtype=bool), self.predict()
        link = Link(*self._clocks, spacetime=self._setup.spacetime)
        tags, half = self._tags(self._rows), self._rows["interval"] / 2
        ends = [tags - half, tags + half] if half.value.any() else [tags]
        at = "reception" if self._event == "reception" else "emission"
        covered = np.all([link.covers(end, at=at) for end in ends], axis=0)
        self._rows = self._rows[covered]
        return covered, self.predict() if covered.any() else None

    def predict(self) -> Prediction:
        with holding_warnings() as held:
            found = self._predict()
        # The rate of a clock at the reflector or transponder cancels in a round trip.
        moot = f"The clock {self._target.name} comes so close that its rate"
        release(each for each in held if len(self._clocks) == 2 or moot not in str(each))
        return found

    def _predict(self) -> Prediction:
        link, rows, tags = self._link(), self._rows, self._tags(self._rows)
        at = "reception" if self._event == "reception" else "emission"
        follow = partial(timing_of, link) if self._kind == "range" else link.transfer
        result = follow(tags, at=at)
        if self._event == "bounce":
            bounce = TimeTags(rows["time"], rows["time_remainder"]) + rows["time_offset"]
            up = result.legs[0].light_time if len(self._clocks) > 2 else 0 * u.s
            result = follow(bounce - up, at=at)
        nominal = np.full(len(rows), np.nan)
        if self._kind == "range":
            terms, visible = self._ranges(result), result.visible
        else:
            shifts = result.shifts
            if rows["interval"].value.any():
                shifts = link.counted_doppler(result.precise_reception_time, rows["interval"])
            scale = 1.0 if self._kind == "frequency" else -C / len(result.legs)
            terms, visible = {n: scale * z.value for n, z in shifts.items()}, shifts.visible
            if self._kind == "frequency" and self._sent:
                nominal[:] = (self._ratio or 1.0) * self._transmitted(result, shifts)
        last = result.legs[-1]
        angles = {"elevation": last.elevation, "azimuth": last.azimuth}
        angles["angle_from_sun"] = last.angles_from.get("sun")
        geometry = {name: a.to_value(u.deg) for name, a in angles.items() if a is not None}
        return Prediction(terms, visible, geometry, nominal, result.meta)

    def _ranges(self, result: LinkResult) -> dict[str, Array]:
        """Half of c times the round trip, as the station's own clock measures it."""
        rows, line = self._rows, worldline_of(self._clocks[0], self._spacetime)
        gains = line.gains(result.precise_emission_time, result.light_time.value)
        trip = combine([(C / 2, result.delays), (C / 2, gains)], result.delays)
        terms = {name: value.value for name, value in trip.items()}
        offset = self._setup.target_offset
        if "target_offset" not in self._applied:
            if offset is not None or self._glass:
                terms["target_offset"] = np.full(
                    len(rows), self._glass if offset is None else -offset
                )
            elif (self._sent or 0) > _OPTICAL:
                self.notes.append(
                    "With no `target_offset`, the light is taken to turn at the target's centre. "
                    "The reflectors of LAGEOS are 245 mm nearer."
                )
        if rows["station_delay"].value.any():
            delay = rows["station_delay"].value * (C / 2)
            without = rows["range"].value - exact_sum(terms.values())
            terms["station_delay"] = delay
            if count := np.sum(np.abs(without) < np.abs(delay) / 10):
                self.doubts.append(
                    f"The file says that the ranges of {self._code} still hold the station's own "
                    f"delay, but {count} of them meet the model without it. If the file is wrong, "
                    "set their station_delay to zero in the table."
                )
        if (modulus := rows["modulus"].value).any():
            excess = exact_sum(terms.values()) - rows["range"].value
            terms["ambiguity"] = -modulus * np.rint(excess / np.where(modulus, modulus, np.inf))
        return terms

    def _transmitted(self, result: LinkResult, shifts: Terms) -> Array | float:
        if self._ramps is None:
            return self._sent or np.nan
        sent = epochs_of(result.precise_emission_time)
        spans = self._rows["interval"].value * (1 + shifts.total.value)
        return mean_frequency(self._ramps, sent.to_scale(self._tags(self._rows[:1]).scale), spans)

    def _link(self) -> Link:
        carrier, ratio = self._sent, self._ratio or 1.0
        if carrier is None and self._kind == "frequency":
            carrier = float(np.median(self._rows["frequency"].value)) / ratio
        self._spacetime = self._with_media(self._without_target(self._setup.spacetime), carrier)
        relay = {"turnaround": ratio, "transponder_delay": self._rows["transponder_delay"][0]}
        grounded = any(course_of(clock.trajectory).site for clock in self._clocks)
        mask = self._setup.min_elevation
        if mask is None and any(each.name in _TROPOSPHERES for each in self._spacetime.effects):
            mask = 0 * u.deg  # where the air's models end
        return Link(
            *self._clocks,
            spacetime=self._spacetime,
            frequency=None if carrier is None else carrier * u.Hz,
            min_elevation=mask if grounded else None,
            **(relay if len(self._clocks) > 2 else {}),
        )

    def _without_target(self, spacetime: Spacetime) -> Spacetime:
        """A range that was reduced to a planet's centre ends inside it, where no ray can go."""
        path = course_of(spacetime.locate(self._target.trajectory))
        when: Epochs = epochs_of(self._tags(self._rows[:1])).to_scale(path.scale)
        place = path.state(when).position
        for body in spacetime.sources:
            if body.trajectory is None or body.radius is None:
                continue
            apart = norm(place - course_of(body.trajectory).state(when).position)[0]
            if apart < body.radius.to_value(u.m) / 2:
                self.notes.append(f"The target lies inside {body.name}, whose gravity is left out.")
                return spacetime.replace(sources=[b for b in spacetime.sources if b is not body])
        return spacetime

    def _with_media(self, spacetime: Spacetime, carrier: float | None) -> Spacetime:
        present = {effect.name for effect in spacetime.effects}
        removed = {name for word in self._applied for name in _EFFECTS_OF.get(word, ())} & present
        spacetime = spacetime.without_effects(*removed) if removed else spacetime
        if carrier is not None and carrier < _OPTICAL:
            lacking = (
                {"ionospheric_shell"} - present if "ionosphere" not in self._applied else set()
            )
            lacking |= {"solar_plasma"} - present if spacetime.frame == "bcrs" else set()
            self.notes += [f"The effect {name!r} is not in the model." for name in sorted(lacking)]
        site = course_of(self._clocks[-1].trajectory).site
        wanted = self._setup.troposphere and site is not None and site.body == "earth"
        if not wanted or "troposphere" in self._applied or present & {*_TROPOSPHERES}:
            return spacetime
        if carrier is None:
            self.doubts.append(
                f"The carrier at {self._code} is not stated, so the troposphere's 2 m or more are "
                "left out. Give `frequency`."
            )
            return spacetime
        readings = {name: self._rows[name] for name in WEATHER if np.isfinite(self._rows[name][0])}
        if "pressure" not in readings:
            (self.doubts if carrier > _OPTICAL else self.notes).append(
                f"With no pressure for {self._code}, the standard atmosphere stands in. That may "
                "be off by 5 cm at the zenith."
            )
        # The other end of a flight, and of a count, gets the weather of the nearest rows.
        weather = {clock.name or "": Weather() for clock in self._clocks}
        if readings:
            weather[self._code] = Weather(**readings, times=self._rows["time"], margin=3 * u.day)
        air = OpticalTroposphere if carrier > _OPTICAL else RadioTroposphere
        return spacetime.with_effects(air(weather))


def _stated(cell: u.Quantity) -> float | None:
    return None if np.isnan(cell.value) else float(cell.value)
