"""What the motion of each source adds."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from .._base.immutable import Replaceable
from .._numerics.arrays import Array, dot, largest, norm, scaled, smallest
from .._numerics.compiled import as_floats, per_sample
from ..constants import C
from ..engine.body_effect import BodyEffect
from ..engine.contract import Effect
from ..engine.delay import Delay, Dispersive
from ..engine.event import Event
from ..engine.passage import Passage
from ..engine.ray import Ray
from ..errors import ConvergenceError, InputError
from ..gravity import GravitySource
from ..harmonics import RayIntegral
from .monopole import Monopole

# In seconds, a thousandth of what a preset allows itself in a field; and in radii.
_SLIGHT, _DISTANT = 1e-20, 100

_METHODS = ("exact", "first_order", "retarded")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True)
class MovingBody(Effect, Replaceable):
    """A moving body's field is its static one, Lorentz-transformed.

    A `BodyEffect` freezes each source where it is when the ray passes closest. This one evaluates
    those that count again in the source's rest frame, and gives the difference: Hees et al. (2014),
    (34), and Qin & Shao (2017), (78). It is exact in the velocity. Its terms are named like
    ``moving_body/jupiter/monopole``.

    A preset leaves a delay other than the monopole's at zero, where it is surely under 1e-20 s and
    the ray stays a hundred radii from the source.

    Parameters
    ----------
    method : {"exact", "first_order", "retarded"}
        ``"first_order"`` keeps only the part of the delay that is linear in the velocity: Hees et
        al. (50). ``"retarded"`` adds the term ``acceleration``: their integral (40) for a point
        mass on its true path, less the same for uniform motion. The clock rate is exact in all
        three.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> start = Time("2024-03-01")
    >>> gps = rt.ClockObserver(rt.KeplerOrbit(26560 * u.km, epoch=start))
    >>> station = rt.ClockObserver(EarthLocation(lat=0, lon=170))
    >>> solar_system = rt.Spacetime.barycentric("builtin")
    >>> linear = solar_system.with_effects(rt.effects.MovingBody("first_order"))
    >>> result = rt.Link(gps, station, spacetime=linear).transfer(start)
    >>> print(f"{result.delays['moving_body/earth/monopole'].to(u.fs):.1f}")
    -3.8 fs
    """

    name = "moving_body"
    rate_resolution = math.inf

    #: How the motion's delay is found.
    method: str = "exact"

    def __post_init__(self) -> None:
        if self.method not in _METHODS:
            raise InputError(f"`method` must be one of {_METHODS}, not {self.method!r}.")

    def delay(self, ray: Ray) -> dict[str, Any]:
        terms: dict[str, Any] = {}
        effects = _static(ray.effects)
        for source in _moving(ray.sources):
            passage = ray.past(source)
            for effect in effects:
                if frozen := _leaves(effect.frozen_delay(ray, source)):
                    added = self._worth_adding if ray.drop_negligible else self._added
                    terms[f"{source.name}/{effect.name}"] = added(effect, passage, frozen)
            if self.method == "retarded" and any(isinstance(e, Monopole) for e in effects):
                terms[f"{source.name}/acceleration"] = _acceleration(passage)
        return terms

    def rate(self, event: Event) -> dict[str, Array]:
        terms, effects = {}, _static(event.effects)
        for source in _moving(event.sources):
            at_rest, time_rate = event.in_rest_frame(source)
            for effect in effects:
                if frozen := _leaves(effect.rate_near(event, source)):
                    moving = _plain_sum(_leaves(effect.rate_near(at_rest, source))) * time_rate
                    terms[f"{source.name}/{effect.name}"] = moving - _plain_sum(frozen)
        return terms

    def _worth_adding(self, effect: BodyEffect, passage: Passage, frozen: list[Any]) -> Any:
        """Nothing for the figure or the spin of a distant planet, sample by sample."""
        radius = passage.source.radius
        if radius is None or isinstance(effect, Monopole) or not all(map(_is_plain, frozen)):
            return self._added(effect, passage, frozen)
        motion = passage.velocity, passage.segment.length
        parts = (_reach(d.value, d.emitter_gradient, d.receiver_gradient, *motion) for d in frozen)
        reach = np.where(passage.segment.least > _DISTANT * radius.value, sum(parts), np.inf)
        if largest(reach) < _SLIGHT:
            return Delay(0.0, 0.0, 0.0)
        added = self._added(effect, passage, frozen)
        if smallest(reach) >= _SLIGHT or not isinstance(added, Delay):
            return added
        kept = ~(reach < _SLIGHT)
        return Delay(**{name: (np.transpose(part) * kept).T for name, part in vars(added).items()})

    def _added(self, effect: BodyEffect, passage: Passage, frozen: list[Any]) -> Any:
        """What the motion adds to one effect's delay, whose parts are ``frozen``."""
        if self.method == "first_order" and all(isinstance(part, Delay) for part in frozen):
            return _first_order(passage, reduce(add, frozen))
        at_rest = _leaves(effect.delay_past(passage.in_rest_frame))
        if not any(isinstance(part, Dispersive) for part in frozen):
            return _difference(passage, at_rest, frozen)

        def of(kind: str) -> Delay | Array:
            both = ([getattr(part, kind, part) for part in each] for each in (at_rest, frozen))
            return _difference(passage, *both)

        return Dispersive(of("group"), of("phase"))


def _is_plain(part: Any) -> bool:
    """Whether it is a `Delay` of full arrays, such as `Passage.delay` makes."""
    if not isinstance(part, Delay):
        return False
    parts = part.value, part.emitter_gradient, part.receiver_gradient
    return [type(each) is np.ndarray and each.ndim for each in parts] == [1, 2, 2]


@per_sample
def _reach(value: Array, by_start: Array, by_end: Array, v: Array, length: Array) -> Array:
    """The most that a speed v can add to a delay: see `_first_order`."""
    return norm(v) / C * (np.abs(value) + length * (norm(by_start) + norm(by_end)))


def _static(effects: tuple[Effect, ...]) -> list[BodyEffect]:
    return [effect for effect in effects if isinstance(effect, BodyEffect)]


def _moving(sources: tuple[GravitySource, ...]) -> Iterator[GravitySource]:
    return (source for source in sources if source.trajectory is not None)


def _leaves(parts: Any) -> list[Any]:
    """An effect's terms, out of any mappings."""
    if isinstance(parts, Delay | np.ndarray) or not isinstance(parts, Mapping):
        return [parts]
    return [leaf for part in parts.values() for leaf in _leaves(part)]


def _plain_sum(parts: list[Any]) -> Array:
    return reduce(add, map(as_floats, parts))


def _difference(passage: Passage, at_rest: list[Any], frozen: list[Any]) -> Delay | Array:
    """A `Delay` has been taken back to the frame already, and a bare value has not."""
    if all(isinstance(part, Delay) for part in frozen):
        return reduce(add, at_rest) - reduce(add, frozen)

    def value(seen: Passage, part: Any) -> Any:
        if not isinstance(part, Delay):
            nothing = np.zeros((len(seen.lag), 3))
            part = seen.delay(part, RayIntegral(np.ones(len(nothing)), nothing, nothing))
        return part.value

    moving = _plain_sum([value(passage.in_rest_frame, part) for part in at_rest])
    return moving - _plain_sum([value(passage, part) for part in frozen])


def _first_order(passage: Passage, frozen: Delay) -> Array:
    """−(k·v/c) Δ − (t_A − t₀) v·∇_A Δ − (t_B − t₀) v·∇_B Δ."""
    v, (_, _, k, length) = passage.velocity, passage.segment
    start, end = (dot(v, gradient) for gradient in passage.held_gradients(frozen))
    return -dot(k, v) / C * frozen.value - (passage.lag - length / C) * start - passage.lag * end


def _acceleration(passage: Passage) -> Array:
    """The retarded integral less that for uniform motion, on panels that are doubled until done."""
    factor = (1 + passage.ppn.gamma) * passage.source.gm.value / C**3
    if passage.segment.length.max() > 1e15:
        raise InputError("The retarded integral has no limit for a star. Use MovingBody('exact').")
    before = _retarded_excess(passage, 2)
    for doublings in range(2, 9):
        excess = _retarded_excess(passage, 2**doublings)
        unsettled = ~(np.abs(excess - before) <= 1e-13 + 1e-6 * np.abs(excess))
        if not unsettled.any():
            return factor * excess
        before = excess
    raise ConvergenceError(
        f"The retarded integral for {passage.source.name!r} does not converge: its path is too "
        "rough. Use MovingBody('exact'), or a smoother trajectory.",
        sample=int(np.argmax(unsettled)),
    )


def _retarded_excess(passage: Passage, panels: int) -> Array:
    """∫ γ (1 − k·β)² / (r − r·β) ds on the true path, less the same on the uniform one.

    The substitution s = b sinh u spreads the nodes evenly over the peak and its long wings.
    """
    ray = passage.segment
    k, v = ray.direction[:, None], passage.velocity[:, None]
    past = C * passage.lag  # the distance from the closest approach to the receiver
    closest = ray.end - scaled(past, ray.direction)
    least = np.maximum(norm(closest), norm(ray.nearest))[:, None]
    low, high = (np.arcsinh(end[:, None] / least) for end in (past - ray.length, past))
    places = (np.arange(panels)[:, None] + (1 + _NODES) / 2).ravel() / panels
    u = low + (high - low) * places
    s = least * np.sinh(u)
    steps = least * np.cosh(u) * (high - low) * np.tile(_WEIGHTS, panels) / (2 * panels)

    def integrand(r: Array, velocity: Array) -> Array:
        slant = (1 - dot(k, velocity) / C) ** 2 / np.sqrt(1 - dot(velocity, velocity) / C**2)
        return slant / (norm(r) - dot(r, velocity) / C)

    # For uniform motion the retardation is the root of a quadratic. It starts Newton's method.
    present = closest[:, None] + scaled(s, k) - scaled(s / C, v)
    along, square = dot(present, v), C**2 - dot(v, v)
    earlier = (along + np.sqrt(along**2 + square * dot(present, present))) / square
    uniform = integrand(present + scaled(earlier, v), v)
    for _ in range(30):
        moved, velocity = passage.source_motion(s / C - earlier)
        r = closest[:, None] + scaled(s, k) - moved
        step = (norm(r) - C * earlier) / (C - dot(r, velocity) / norm(r))
        earlier = earlier + step
        if np.all(np.abs(step) <= 1e-9 * earlier):
            true = integrand(r + scaled(step, velocity), velocity)
            return np.sum(steps * (true - uniform), axis=1)
    raise ConvergenceError(f"The retarded time of {passage.source.name!r} does not converge.")
