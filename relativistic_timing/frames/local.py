"""The transformation between the BCRS and a body's own system: IAU 2000 Resolution B1.3.

With r = x − x_body, and v, a and w the body's velocity, acceleration and outside potential,

    X = r + [½ v (v·r) + γ (w r + r (a·r) − ½ a r²)] / c²,
    T = t + ∫ α dt − u·r,
    α = −(½ v² + w)/c² + (−⅛ v⁴ − (3/2) v² w + 4 v·w⃗ + ½ w²)/c⁴,
    u = v/c² + (½ v² v + 3 w v − 4 w⃗)/c⁴.

Both sides are then scaled, to TDB and to TT or TCL. The terms of T in r² are left out: they are
2e-17 s at a GNSS orbit, and 3 fs at the Moon's distance.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._numerics.arrays import Array, distinct, dot, scaled, step_of
from .._numerics.compiled import per_sample
from .._numerics.polynomials import chebyshev_series
from ..constants import DAY, L_B, T0, TDB0, C
from ..times.epochs import Epochs
from ..times.series import AHEAD_AT_J2000, AHEAD_OF_TDB, DEPARTURE
from .state import PreciseState
from .systems import SYSTEMS

# The pieces coincide with the records of the Earth and Moon in JPL's ephemerides.
_PIECE, GRID_START = 4 * DAY, -DAY / 2
_PIECES_AT_ONCE = 64
#: The seconds of the pieces that are worked out together.
CHUNK = _PIECES_AT_ONCE * _PIECE
_NODES = chebyshev.chebpts1(14)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))


class Surroundings(NamedTuple):
    """A body's velocity, and the scalar and vector potentials of the others at its centre."""

    velocity: Array
    potential: Array
    vector_potential: Array


class Transformed(NamedTuple):
    """Events in another system, and how much faster its time runs along their path."""

    epochs: Epochs
    state: PreciseState
    excess_rate: Array


class _Centre(NamedTuple):
    """The slowly changing quantities of the transformation, each with its rate."""

    lead: Array
    lead_rate: Array
    w: Array
    w_rate: Array
    u: Array
    u_rate: Array
    v: Array
    a: Array
    jerk: Array


class LocalSystem:
    """The GCRS or the LCRS, as an ephemeris carries it through the BCRS.

    ``span`` is the TDB seconds that ``surroundings`` covers, and ``origin`` raises an error outside
    it. The local time's lead on TDB is an integral, which starts:

    - in each chunk from ``leads``, by TDB second, if those hold the chunk's ends;
    - or else, for a ``coarse`` ephemeris that would drift, in each chunk from the series;
    - or else from one `anchor`. ``reference`` gives the lead at any time that it knows.
    """

    def __init__(
        self,
        frame: str,
        origin: Callable[[Epochs], PreciseState],
        surroundings: Callable[[Epochs], Surroundings],
        span: tuple[float, float],
        *,
        coarse: bool,
        leads: Mapping[float, float],
        reference: Callable[[float], float | None],
    ) -> None:
        system = SYSTEMS[frame]
        self._scale, self._coarse = system.time_scale, coarse
        self._known, self._reference = leads, reference
        self._stretch = (L_B - system.lag) / (1 - L_B)  # of the local units over TDB's, less 1
        self.origin, self._surroundings = origin, surroundings
        first, last = (np.floor((end - GRID_START) / _PIECE) for end in span)
        self._edges = np.unique(np.clip(GRID_START + _PIECE * np.arange(first, last + 2), *span))
        self._chunks: dict[int, Array] = {}
        self._leads: dict[int, float] = {}

    def lead(self, epochs: Epochs) -> tuple[Array, Array]:
        """How far the local time is ahead of TDB at the centre, and the rate of that."""
        return self._centre(epochs)[:2]

    def from_barycentric(
        self, epochs: Epochs, state: PreciseState, gamma: float = 1.0
    ) -> Transformed:
        origin = self.origin(epochs)
        r, r_rate = state.offset_from(origin), state.velocity - origin.velocity
        centre = self._centre(epochs)
        ahead, position, velocity, excess = _inwards(centre, r, r_rate, gamma, self._stretch)
        times = epochs.relabelled(self._scale, ahead)
        return Transformed(times, PreciseState(position, velocity, 0.0), excess)

    def to_barycentric(
        self, epochs: Epochs, state: PreciseState, gamma: float = 1.0
    ) -> Transformed:
        near = epochs.to_scale("tdb")
        ahead, r, r_rate, excess = _outwards(
            self._centre(near), epochs.since(near), *state.rounded, gamma, self._stretch
        )
        times = epochs.relabelled("tdb", ahead)
        return Transformed(times, self.origin(times).plus(PreciseState(r, r_rate, 0.0)), excess)

    def _centre(self, epochs: Epochs) -> _Centre:
        pieces = step_of(self._edges, epochs.seconds)
        low, width = self._edges[pieces], self._edges[pieces + 1] - self._edges[pieces]
        place = np.clip(2 * ((epochs.whole - low) + epochs.fraction) / width - 1, -1.001, 1.001)
        needed, rows = distinct(pieces)
        chunks, within = np.divmod(needed, _PIECES_AT_ONCE)
        table = np.empty((len(needed), len(_NODES) + 1, 19))
        for chunk in dict.fromkeys(chunks.tolist()):
            table[chunks == chunk] = self._chunk(chunk)[within[chunks == chunk]]
            table[chunks == chunk, 0, 0] += self._lead_at_start(chunk)
        values = chebyshev_series(table, rows, place)
        return _Centre(*values[:, :4].T, *(values[:, at : at + 3] for at in range(4, 19, 3)))

    def _chunk(self, index: int) -> Array:
        """The series of `_Centre`, as [piece, coefficient, column]. The lead starts at zero."""
        if index in self._chunks:
            return self._chunks[index]
        edges = self._edges[index * _PIECES_AT_ONCE :][: _PIECES_AT_ONCE + 1]
        half = np.diff(edges)[:, None] / 2
        nodes = Epochs(np.repeat(edges[:-1], len(_NODES)), (half * (1 + _NODES)).ravel(), "tdb")
        v, w, vector = self._surroundings(nodes)
        square = dot(v, v)
        fourth = -(square**2) / 8 - 1.5 * square * w + 4 * dot(v, vector) + w**2 / 2
        alpha = -(square / 2 + w) / C**2 + fourth / C**4
        u = v / C**2 + (scaled(square / 2 + 3 * w, v) - 4 * vector) / C**4
        values = np.column_stack([self._stretch + alpha + self._stretch * alpha, w, u, v])
        series = np.pad(_FIT @ values.reshape(len(half), len(_NODES), -1), ((0, 0), (0, 1), (0, 0)))
        rate, w, u, v = np.split(series, [1, 2, 5], axis=-1)
        if self._coarse and not {edges[0], edges[-1]} <= self._known.keys():
            gain = chebyshev.chebint(rate, lbnd=-1, axis=1, scl=1).sum(axis=1) * half
            rate[:, 0] += (self._tie(edges[-1]) - self._tie(edges[0]) - gain.sum()) / np.ptp(edges)
        lead = chebyshev.chebint(rate[:, :-1], lbnd=-1, axis=1) * half[..., None]
        gains = lead.sum(axis=1)
        lead[:, 0] += np.cumsum(gains, axis=0) - gains

        def rate_of(part: Array) -> Array:
            change = chebyshev.chebder(part, axis=1) / half[..., None]
            return np.pad(change, ((0, 0), (0, 1), (0, 0)))

        columns = [lead, rate, w, rate_of(w), u, rate_of(u), v, rate_of(v), rate_of(rate_of(v))]
        self._chunks[index] = np.concatenate(columns, axis=-1)
        return self._chunks[index]

    @cached_property
    def anchor(self) -> tuple[float, float, float]:
        """A time within the span, the lead then, and how far off that may be: all in seconds."""
        start, stop = self._edges[[0, -1]].tolist()
        for time, lead in ((0.0, AHEAD_AT_J2000[self._scale]), (T0 + TDB0, -TDB0)):
            if start <= time <= stop:
                return time, lead, 0.0
        time = min(max(0.0, start), stop)
        if (known := self._reference(time)) is not None:
            return time, known, 0.0
        return time, self._tie(time), DEPARTURE[self._scale][2]

    def _lead_at_start(self, chunk: int) -> float:
        """Carried chunk by chunk from the anchor."""
        if self._coarse:
            return self._tie(self._edges[chunk * _PIECES_AT_ONCE])
        anchor, lead, _ = self.anchor
        piece = int(np.searchsorted(self._edges[1:-1], anchor))
        home, within = divmod(piece, _PIECES_AT_ONCE)
        if home not in self._leads:
            low, high = self._edges[piece : piece + 2]
            place = 2 * (anchor - low) / (high - low) - 1
            since = chebyshev.chebval(place, self._chunk(home)[within, :, 0])
            self._leads[home] = lead - since
        step = 1 if chunk > home else -1
        for index in range(home, chunk, step):
            if index + step not in self._leads:
                gain = self._chunk(min(index, index + step))[-1, :, 0].sum()
                self._leads[index + step] = self._leads[index] + step * gain
        return self._leads[chunk]

    def _tie(self, time: float) -> float:
        """The lead as it is known, or else by the series."""
        if time in self._known:
            return self._known[time]
        series = AHEAD_OF_TDB[self._scale](Epochs(np.array([time]), np.zeros(1), "tdb"))[0][0, 0]
        offset, rate, _ = DEPARTURE[self._scale]
        return float(series + (offset + rate * time))


@per_sample
def _inwards(
    centre: _Centre, r: Array, r_rate: Array, gamma: float, stretch: float
) -> tuple[Array, Array, Array, Array]:
    """T − t, the local position and velocity, and dT/dt − 1."""
    scale, excess = 1 + stretch, _excess_rate(centre, r, r_rate, stretch)
    warp, warp_rate = _warp(centre, r, r_rate, gamma)
    position = r + (scaled(stretch, r) + scaled(scale, warp))
    velocity = r_rate + scaled(1 / (1 + excess), scaled(stretch - excess, r_rate))
    velocity = velocity + scaled(scale / (1 + excess), warp_rate)
    return centre.lead - scale * dot(centre.u, r), position, velocity, excess


@per_sample
def _outwards(
    near: _Centre, ahead: Array, position: Array, velocity: Array, gamma: float, stretch: float
) -> tuple[Array, Array, Array, Array]:
    """t − T, r, its rate, and dt/dT − 1. The local time is ``ahead`` of the moment of ``near``."""
    scale, shrink = 1 + stretch, stretch / (1 + stretch)
    centre = _later(near, ahead + (scale * dot(near.u, position) - near.lead))
    r, r_rate = position, velocity
    for _ in range(2):  # each gains eight digits
        excess = _excess_rate(centre, r, r_rate, stretch)
        warp, warp_rate = _warp(centre, r, r_rate, gamma)
        r = position - (scaled(shrink, position) + warp)
        r_rate = velocity + (scaled(excess / scale - shrink, velocity) - warp_rate)
    excess = _excess_rate(centre, r, r_rate, stretch)
    return scale * dot(centre.u, r) - centre.lead, r, r_rate, -excess / (1 + excess)


def _later(centre: _Centre, seconds: Array) -> _Centre:
    """For the millisecond at most by which an event's time differs from the centre's."""
    lead, lead_rate, w, w_rate, u, u_rate, v, a, jerk = centre
    brief = seconds / (C * C)
    return _Centre(
        lead + lead_rate * seconds,
        lead_rate - (dot(v, a) + w_rate) * brief,
        w + w_rate * seconds,
        w_rate,
        u + scaled(seconds, u_rate),
        u_rate + scaled(brief, jerk),
        v + scaled(seconds, a),
        a + scaled(seconds, jerk),
        jerk,
    )


def _excess_rate(centre: _Centre, r: Array, r_rate: Array, stretch: float) -> Array:
    sweep = dot(centre.u_rate, r) + dot(centre.u, r_rate)
    return centre.lead_rate - (1 + stretch) * sweep


def _warp(centre: _Centre, r: Array, r_rate: Array, gamma: float) -> tuple[Array, Array]:
    """X − r before any scaling, and its rate: the Lorentz contraction and the scale of space."""
    _, _, w, w_rate, _, _, v, a, jerk = centre
    along, along_rate = dot(v, r) / 2, (dot(a, r) + dot(v, r_rate)) / 2
    depth, depth_rate = w + dot(a, r), w_rate + dot(jerk, r) + dot(a, r_rate)
    square, square_rate = dot(r, r) / 2, dot(r, r_rate)
    space = scaled(depth, r) - scaled(square, a)
    space_rate = scaled(depth_rate, r) + scaled(depth, r_rate)
    space_rate -= scaled(square_rate, a) + scaled(square, jerk)
    lorentz, lorentz_rate = scaled(along, v), scaled(along_rate, v) + scaled(along, a)
    unit = 1 / (C * C)
    return scaled(unit, lorentz + scaled(gamma, space)), scaled(
        unit, lorentz_rate + scaled(gamma, space_rate)
    )
