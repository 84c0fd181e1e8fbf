"""What goes into a time transfer, and what comes out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
from astropy.table import QTable, Table
from astropy.time import Time

from .._base.immutable import Immutable
from .._numerics.arrays import Flags
from ..budgets import display
from ..budgets.terms import Terms
from ..errors import InputError
from ..times.runs import pass_numbers
from ..times.tags import TimeTags

COLUMNS = ("sent_1", "received_1", "sent_2", "received_2")


class SignalTags(Immutable):
    """The four clock readings of each measurement: when two signals were sent and received.

    Each scheme says which clock makes which reading. All four have one shape. ``clocks`` may name
    the first and the second clock, so that a scheme with the opposite order refuses the tags.

    Parameters
    ----------
    sent_1, received_1, sent_2, received_2 : TimeTags
        The readings, all of one shape and time scale.
    clocks : pair of str, optional
        The names of the first and the second clock.

    Examples
    --------
    >>> import relativistic_timing as rt
    >>> seconds = ["00.000", "00.071", "00.071", "00.140"]
    >>> tags = [rt.TimeTags.from_text(f"2024-03-01T00:00:{s}", scale="utc") for s in seconds]
    >>> measurement = rt.SignalTags(*tags, clocks=("station", "satellite"))
    >>> print(f"{measurement.received_1 - measurement.sent_1:.3f}")
    0.071 s
    """

    #: The sender's reading as the first signal leaves.
    sent_1: TimeTags
    #: The receiver's reading as it arrives.
    received_1: TimeTags
    #: The sender's reading as the second signal leaves.
    sent_2: TimeTags
    #: The receiver's reading as that arrives.
    received_2: TimeTags
    #: The names of the first and the second clock, or None.
    clocks: tuple[str, ...] | None

    def __init__(
        self,
        sent_1: TimeTags,
        received_1: TimeTags,
        sent_2: TimeTags,
        received_2: TimeTags,
        *,
        clocks: Sequence[str] | None = None,
    ) -> None:
        given = dict(zip(COLUMNS, (sent_1, received_1, sent_2, received_2), strict=True))
        for name, tags in given.items():
            if not isinstance(tags, TimeTags):
                raise InputError(
                    f"`{name}` must be TimeTags, not {type(tags).__name__}: a Time resolves only "
                    "5 ps. Use TimeTags(labels, offsets) or TimeTags.from_text."
                )
        if len({(tags.shape, tags.scale) for tags in given.values()}) > 1:
            found = (f"{name} {tags.shape} in {tags.scale.upper()}" for name, tags in given.items())
            raise InputError(
                f"The time tags do not pair up: {', '.join(found)}. Each measurement needs all "
                "four, so drop those in which one is missing."
            )
        self._set(**given, clocks=None if clocks is None else tuple(clocks))

    @classmethod
    def from_table(cls, table: Table, *, scale: str | None = None) -> SignalTags:
        """Read the four columns of ISO dates. ``scale`` defaults to the table's ``time_scale``.

        Parameters
        ----------
        table : Table
            With the columns ``sent_1``, ``received_1``, ``sent_2`` and ``received_2``.
        scale : str, optional
            A time scale, such as ``"utc"``.

        Returns
        -------
        SignalTags
            One measurement a row.
        """
        if missing := [name for name in COLUMNS if name not in table.colnames]:
            raise InputError(f"The table of time tags has no column {', '.join(missing)}.")
        stated = table.meta.get("time_scale")
        if not (scale or stated) or (scale and stated and str(scale).lower() != stated):
            said = f"says that its tags are in {stated}" if stated else "states no time scale"
            raise InputError(f"The table {said}. Give the right one as `scale`, such as 'utc'.")
        for name in COLUMNS:
            if any(blank := getattr(table[name], "mask", [])):
                row = list(blank).index(True) + 1
                raise InputError(f"The time tags do not pair up: row {row} has no {name}.")
        tags = (TimeTags.from_text(table[name], scale=scale or stated) for name in COLUMNS)
        return cls(*tags, clocks=table.meta.get("clocks"))

    def to_table(self, scale: str | None = None) -> QTable:
        """One row a measurement, as text that keeps every digit.

        Parameters
        ----------
        scale : str, optional
            A time scale, such as ``"utc"``.

        Returns
        -------
        QTable
            With units, and ready for `write_result`.
        """
        columns = {name: getattr(self, name).to_text(scale) for name in COLUMNS}
        named = {} if self.clocks is None else {"clocks": list(self.clocks)}
        return display.table(columns, {"time_scale": (scale or self.sent_1.scale).lower()} | named)

    def __getitem__(self, index: Any) -> SignalTags:
        return SignalTags(*(getattr(self, name)[index] for name in COLUMNS), clocks=self.clocks)

    def __repr__(self) -> str:
        return f"<SignalTags of shape {self.sent_1.shape}, {display.span(self.sent_1.time)}>"


class ClockComparison(Immutable):
    """Clock offsets found from time tags. Printing it gives the budget of the correction.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> start = Time("2024-03-01")
    >>> gps = rt.ClockObserver(rt.KeplerOrbit(26560 * u.km, epoch=start))
    >>> station = rt.ClockObserver(EarthLocation(lat=0, lon=170))
    >>> scheme = rt.TwoWayTransfer(station, gps)
    >>> comparison = scheme.solve(scheme.simulate(start, offset=5 * u.ns))
    >>> print(f"{comparison.raw.to(u.ns):.3f}, {comparison.offset.to(u.ns):.3f}")
    75.827 ns, 5.000 ns
    """

    #: The coordinate times at which `offset` holds.
    times: Time
    #: What the tags alone give, before any correction.
    raw: u.Quantity
    #: The terms that turn `raw` into `offset`.
    corrections: Terms
    #: For a two-way transfer, the measured round trip less the modelled one: the delays, such as
    #: the atmosphere's, that are the same both ways and so cancel in `offset`. Otherwise None.
    closure: u.Quantity | None
    #: Whether both signals had a clear path.
    visible: Flags
    _names: tuple[str, ...]
    _record: dict[str, Any]

    def __init__(
        self,
        raw: u.Quantity,
        corrections: Terms,
        closure: u.Quantity | None,
        names: Sequence[str],
        record: Mapping[str, Any],
    ) -> None:
        self._set(times=corrections.times, visible=corrections.visible, corrections=corrections)
        self._set(raw=raw, closure=closure, _names=tuple(names), _record=dict(record))

    @property
    def offset(self) -> u.Quantity:
        """The reading of the second clock less that of the first, at one coordinate time."""
        return self.raw + self.corrections.total

    def to_table(self) -> QTable:
        """One row a measurement: ``time``, ``offset``, ``raw``, ``visible``, ``correction/...``.

        The column ``pass`` numbers the passes from 1, and is 0 for a blocked measurement.

        Returns
        -------
        QTable
            With units, and ready for `write_result`.
        """
        columns = {"time": self.times, "offset": self.offset, "raw": self.raw}
        columns |= {"visible": self.visible, "pass": pass_numbers(self.times, self.visible)}
        if self.closure is not None:
            columns["closure"] = self.closure
        columns |= {f"correction/{name}": value for name, value in self.corrections.items()}
        return display.table(columns, {"clocks": list(self._names)} | self._record)

    @property
    def _summary(self) -> str:
        return f"{self._names[1]} less {self._names[0]} {display.span(self.times, self.visible)}"

    @property
    def _findings(self) -> list[str]:
        lines = []
        for name, values in (("offset", self.offset), ("closure", self.closure)):
            if values is not None:
                seen = values.value[self.visible]
                spread = display.readable(float(seen.max() - seen.min()), u.s)
                lines.append(f"{name}: mean {seen.mean() * 1e9:.6f} ns, peak-to-peak {spread}")
        return lines

    def __str__(self) -> str:
        budget = display.describe({"correction": self.corrections}, self.visible)
        lines = [self._summary, "", budget, "", *self._findings]
        return "\n".join(lines) + display.notes(self._record)

    def _repr_html_(self) -> str:
        table = display.describe({"correction": self.corrections}, self.visible, display.html)
        heading = "<br>".join(map(display.as_html, [self._summary, *self._findings]))
        return f"<p>{heading}</p>{table}{display.html_notes(self._record)}"

    def __repr__(self) -> str:
        return f"<ClockComparison: {self._summary}>"
