"""The kinds of segment in an SPK file, as NAIF's "SPK Required Reading" defines them."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from ..._base.optional import optional
from ..._numerics.arrays import Array, distinct, two_sum
from ..._numerics.polynomials import power_series
from ...constants import DAY, J2000
from ...errors import FileFormatError
from ...frames.state import PreciseState
from ...times.epochs import Epochs
from ...times.records import evaluate

_SPICE = threading.Lock()  # the toolkit is not safe in threads


class Summary(NamedTuple):
    """A segment's descriptor. Times are seconds of TDB, and addresses count floats from 1."""

    start: float
    stop: float
    target: int
    centre: int
    frame: int
    kind: int
    first: int
    last: int


class Segment(ABC):
    def __init__(self, path: Path, summary: Summary, data: Array) -> None:
        self.path, self.summary, self._data = path, summary, data

    def state(self, epochs: Epochs) -> PreciseState:
        """In m and m/s, from the centre and in the segment's own axes."""
        with np.errstate(all="ignore"):
            state = self._state(epochs)
        if not (np.abs(state.position).max() < 1e20 and np.abs(state.velocity).max() < 1e8):
            raise self._damage("holds numbers that are no positions")
        return state

    @abstractmethod
    def _state(self, epochs: Epochs) -> PreciseState: ...

    def _damage(self, cause: str) -> FileFormatError:
        target = self.summary.target
        return FileFormatError(f"{self.path}: a segment of body {target} {cause}. Fetch it again.")

    def _count(self, value: float) -> int:
        if not (1 <= value <= len(self._data) and value == int(value)):
            raise self._damage("has a broken directory")
        return int(value)


class Chebyshev(Segment):
    """Types 2 and 3. The velocity is the position's derivative, even if it has its own series."""

    @cached_property
    def _records(self) -> Array:
        size, count = map(self._count, self._data[-2:])
        parts = 3 if self.summary.kind == 2 else 6
        if size * count + 4 != len(self._data) or size < 2 + parts or (size - 2) % parts:
            raise self._damage("has a broken directory")
        return self._data[:-4].reshape(count, size)[:, : 2 + (size - 2) // parts * 3]

    def _state(self, epochs: Epochs) -> PreciseState:
        records, (start, length) = self._records, self._data[-4:-2]
        try:
            return PreciseState(*evaluate(records, epochs, 1e3, (start, length)))
        except ValueError as error:
            raise self._damage(str(error)) from error


class DifferenceLines(Segment):
    """Types 1 and 21: what a variable-step Adams integrator knew at the end of each step.

    With δ the time from there and G_j the reach of the last j steps, the acceleration is
    Σ D_j Π_{i≤j} (δ + G_{i−1})/G_i. Each record is made a polynomial, and integrated twice.
    """

    @cached_property
    def _layout(self) -> tuple[Array, Array]:
        """The records, and the last time that each serves."""
        count = self._count(self._data[-1])
        size = 4 * (15 if self.summary.kind == 1 else self._count(self._data[-2])) + 11
        if (size + 1) * count >= len(self._data) or size > 500:
            raise self._damage("has a broken directory")
        ends = self._data[size * count :][:count].astype(float)
        return self._data[: size * count].reshape(count, size), ends

    def _state(self, epochs: Epochs) -> PreciseState:
        records, ends = self._layout
        needed, rows = distinct(np.searchsorted(ends[:-1], epochs.seconds))
        table = records[needed].astype(float)
        elapsed = (epochs.whole - table[rows, 0]) + epochs.fraction
        position, velocity = power_series(self._polynomials(table)[::-1].copy(), rows, elapsed)
        return PreciseState(1e3 * position, 1e3 * velocity, 0.0)

    def _polynomials(self, table: Array) -> Array:
        """The position's coefficients in δ, as [power, record, axis]."""
        size = (table.shape[1] - 11) // 4
        reach, state = table[:, 1 : size + 1], table[:, size + 1 : size + 7].reshape(-1, 3, 2)
        differences, orders = table[:, size + 7 : -4].reshape(-1, 3, size), table[:, -3:]
        if not np.all((orders >= 0) & (orders <= size)):
            raise self._damage("has a record of impossible order")
        highest = max(int(orders.max()), 1)
        product, acceleration = np.zeros((highest, len(table))), np.zeros((highest, len(table), 3))
        product[0] = 1
        for j in range(highest):
            acceleration += np.where(j < orders, product[..., None] * differences[..., j], 0)
            raised = np.vstack([0 * product[0], product[:-1]])
            product = (raised + (product * reach[:, j - 1] if j else 0)) / reach[:, j]
        powers = np.arange(2, highest + 2)[:, None, None]
        return np.vstack([np.moveaxis(state, -1, 0), acceleration / (powers * (powers - 1))])


class Toolkit(Segment):
    """Any other type, through spiceypy. The file is opened by handle, and never enters the pool."""

    def _state(self, epochs: Epochs) -> PreciseState:
        holds = (
            f"{self.path} holds body {self.summary.target} in a segment of type {self.summary.kind}"
        )
        spiceypy = optional("spiceypy", f"{holds}, which needs", "spice")
        # SPICE takes one float, which resolves 119 ns. A second state gives the acceleration with
        # which the remainder is made up.
        start, stop = self.summary[:2]
        times = np.clip(epochs.seconds, start, stop)
        others = np.clip(times + np.where(times < (start + stop) / 2, 1e-3, -1e-3), start, stop)
        with _SPICE:
            try:
                descriptor = spiceypy.dafps(2, 6, self.summary[:2], self.summary[2:])[:5]
                handle = spiceypy.dafopr(str(self.path))
                try:
                    states = self._ask(handle, descriptor, np.append(times, others))
                finally:
                    spiceypy.dafcls(handle)
            except spiceypy.SpiceyError as error:
                raise self._damage(f"cannot be read by SPICE ({error.short})") from error
        near, far = 1e3 * np.reshape(states, (2, -1, 6))
        rest = ((epochs.whole - times) + epochs.fraction)[:, None]
        change = (far - near)[:, 3:] * np.nan_to_num(rest / (others - times)[:, None], posinf=0)
        position, lost = two_sum(near[:, :3], near[:, 3:] * rest)
        return PreciseState(position, near[:, 3:] + change, lost)

    def _ask(self, handle: int, descriptor: Array, times: Array) -> Array:
        import spiceypy

        return np.array([spiceypy.spkpvn(handle, descriptor, time)[1] for time in times])


class ElementSets(Toolkit):
    """Type 10, by SPICE's SGP4, whose own velocity is not the derivative of its position."""

    def _ask(self, handle: int, descriptor: Array, times: Array) -> Array:
        around = times + 4.0 * np.arange(-2, 3)[:, None]
        with _leap_seconds():
            states = super()._ask(handle, descriptor, around.ravel())
        places = states[:, :3].reshape(5, -1, 3)
        velocity = (8 * (places[3] - places[1]) - (places[4] - places[0])) / 48
        return np.hstack([places[2], velocity])


@contextmanager
def _leap_seconds() -> Iterator[None]:
    """Lend SPICE what a leap-second kernel holds, unless its user has loaded one."""
    import spiceypy

    steps = [
        (count, (sum(erfa.cal2jd(year, month, 1)) - J2000) * DAY)
        for year, month, count in erfa.leap_seconds.get()
        if year >= 1972
    ]
    # TT − TAI, and the yearly term of TDB − TT as NAIF's "Time Required Reading" gives it.
    values = {
        "DELTA_AT": np.ravel(steps).tolist(),
        "DELTA_T_A": [32.184],
        "K": [1.657e-3],
        "EB": [1.671e-2],
        "M": [6.239996, 1.99096871e-7],
    }
    lent = [key for key in values if not spiceypy.expool(f"DELTET/{key}")]
    try:
        for key in lent:
            spiceypy.pdpool(f"DELTET/{key}", values[key])
        yield
    finally:
        for key in lent:
            spiceypy.dvpool(f"DELTET/{key}")


KINDS: dict[int, type[Segment]] = {
    1: DifferenceLines,
    2: Chebyshev,
    3: Chebyshev,
    10: ElementSets,
    21: DifferenceLines,
}
