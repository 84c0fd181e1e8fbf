"""A null geodesic between two points, found by shooting: the appendix of Angélil et al. (2014)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time
from scipy.integrate import solve_ivp

from .._base.arguments import as_choice, as_instance, as_vector
from .._numerics.arrays import Array, norm
from ..constants import C
from ..errors import ConvergenceError, InputError
from ..geodesics._kernels import ray_slopes
from ..geodesics.hamiltonian import (
    KEPLER,
    SCHWARZSCHILD,
    TERMS,
    Theory,
    as_terms,
    flow,
    to_isotropic,
)
from ..geodesics.orbit import COORDINATES, axes_of, theory_of
from ..gravity import PPN, GravitySource
from ..harmonics import Segment

PATH_TERMS = TERMS[1:]


class Shot(NamedTuple):
    """The result of `shoot`.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> ends = [26560, 0, 0] * u.km, [6378, 0, 0] * u.km
    >>> shot = rt.experiments.shoot(rt.bodies.earth(), *ends, epoch=Time("2024-03-01"))
    >>> print(f"{shot.delay.to(u.ps):.1f}")
    42.2 ps
    """

    #: The light time less the straight distance over c.
    delay: u.Quantity
    #: How far from the receiver the last shot ended. The delay is corrected for it.
    miss: u.Quantity
    #: How many shots it took.
    shots: int


def as_path_terms(terms: Iterable[str], name: str) -> tuple[str, ...]:
    """For light, the table's Kepler term is half of the Shapiro delay, and goes with the rest."""
    return tuple(term for term in as_terms(terms, name) if term != "kepler")


def shoot(
    source: GravitySource,
    emitter: u.Quantity,
    receiver: u.Quantity,
    *,
    terms: Iterable[str] = PATH_TERMS,
    ppn: PPN | None = None,
    coordinates: str = "isotropic",
    epoch: Time | None = None,
) -> Shot:
    """Integrate a photon by the Hamiltonian of `GeodesicOrbit`, and aim again until it arrives.

    It shares no formula with the effects' closed forms, and so checks them.

    Parameters
    ----------
    source : GravitySource
        The body that the rays pass.
    emitter, receiver : Quantity
        Positions from the source's centre, in the frame's axes.
    terms : list of str
        Among ``"schwarzschild"``, ``"spin"`` and ``"spin_squared"``.
    ppn, coordinates : optional
        As for a `GeodesicOrbit`.
    epoch : Time, optional
        When to take the pole of a source that rotates.

    Returns
    -------
    Shot
        The ray that arrives.

    Examples
    --------
    >>> import astropy.units as u
    >>> from relativistic_timing import GravitySource
    >>> from relativistic_timing.experiments import shoot
    >>> sun = GravitySource("sun", gm=1.32712440041e20 * u.m**3 / u.s**2)
    >>> shot = shoot(sun, [-1.4e12, 7e8, 0] * u.m, [1.5e11, 7e8, 0] * u.m)
    >>> print(f"{shot.delay.to(u.us):.4f}")
    141.3901 us
    """
    unit = as_instance(source, GravitySource, "source").gm.value / C**2
    axes, theory = axes_of(source, epoch), theory_of(source, ppn)
    start = axes @ as_vector(emitter, u.m, "emitter") / unit
    end = axes @ as_vector(receiver, u.m, "receiver") / unit
    chosen = [TERMS.index(term) for term in as_path_terms(terms, "terms")]
    codes = np.array([KEPLER] * (SCHWARZSCHILD in chosen) + chosen, dtype=np.int64)
    if np.all(start == end):
        raise InputError("`emitter` and `receiver` coincide. Give two different points.")
    ray = Segment.between(start[None], end[None])
    k, length, nearest = ray.direction[0], ray.length[0], ray.nearest[0]
    least = float(norm(nearest))
    surface = 0.0 if source.radius is None else source.radius.value * (1 - source.flattening) / unit
    if least < max(min(surface, *norm(np.array([start, end]))) * (1 - 1e-9), 20):
        raise InputError(
            f"The ray passes through {source.name!r}. Choose ends that see each other."
        )
    isotropic = as_choice(coordinates, COORDINATES, "coordinates") == "isotropic"
    leaves, arrives = (_offset(x, chosen if isotropic else [], theory) for x in (start, end))

    span = [math.asinh((x - nearest) @ k / least) for x in (start, end)]
    size = 1.0 if SCHWARZSCHILD in chosen else max(abs(theory.spin), theory.spin**2, 1e-9) / least
    scales = size * np.array([1, 1, 1, *[1 / length] * 3, 1])
    aim = np.zeros(3)
    for shots in range(1, 200):
        deviation = np.array([*leaves, *_null(start + leaves, k, aim, codes, theory), 0.0])
        arguments = codes, np.array([*nearest, *k, least]), tuple(theory)
        deviation = solve_ivp(
            ray_slopes, span, deviation, "DOP853", args=arguments, rtol=3e-14, atol=1e-14 * scales
        ).y[:, -1]
        # The last stretch along the ray is made up to first order, at the cost of p·δx.
        overshoot, momentum = deviation[:3] - arrives, k + deviation[3:6]
        miss = overshoot - (overshoot @ k) * momentum / (momentum @ k)
        if norm(miss) ** 2 < 1e-16 * size * min(least, length):
            delay = deviation[6] - momentum @ overshoot
            return Shot(delay * unit / C * u.s, norm(miss) * unit * u.m, shots)
        aim -= miss / length
    raise ConvergenceError("The shots do not converge: the source is too strong a lens here.")


def _offset(position: Array, terms: list[int], theory: Theory) -> Array:
    """From an isotropic position to the Hamiltonian's own."""
    offset = np.zeros(3)
    for _ in range(6):
        x = position + offset
        shifts = (to_isotropic(term, x, 0 * x, norm(x), theory)[:3] for term in terms)
        offset = -sum(map(np.array, shifts), np.zeros(3))
    return offset


def _null(position: Array, k: Array, aim: Array, codes: np.ndarray, theory: Theory) -> Array:
    """The momentum less k that has ``aim`` across k, and for which H is zero."""
    along: Any = 0.0
    for _ in range(20):
        momentum = (1 + along) * k + aim
        h = sum(flow(term, position, momentum, norm(position), 1.0, theory)[0] for term in codes)
        along = -(2 * h + aim @ aim) / (2 + along)
    return along * k + aim
