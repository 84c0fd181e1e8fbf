"""A violation of local position invariance, which general relativity does not have."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import astropy.units as u

from .._base.arguments import as_scalar
from .._base.immutable import Replaceable
from .._base.warning import warn
from .._numerics.arrays import Array, norm
from ..constants import C
from ..engine.contract import Effect
from ..engine.event import Event
from ..errors import unknown_name
from ..frames.systems import SYSTEMS
from ..gravity import GravitySource


@dataclass(frozen=True)
class PositionInvariance(Effect, Replaceable):
    """A clock whose own frequency depends on the potential; zero until given alpha.

    The rate is −α U/c², so that the redshift becomes (1 + α) times that of general relativity.
    It is not among the default effects.

    Parameters
    ----------
    alpha : float
        Zero in general relativity.
    bodies : list of str, optional
        Whose potentials make up U, such as ``["earth"]`` or ``["earth", "sun"]``. That means the
        same in every frame. By default they are the spacetime's sources, which differ by frame.

    Examples
    --------
    >>> from relativistic_timing import Spacetime
    >>> from relativistic_timing.effects import PositionInvariance
    >>> spacetime = Spacetime.geocentric().with_effects(PositionInvariance(alpha=2.5e-5))
    """

    name = "position_invariance"
    rate_resolution = math.inf

    #: The redshift is 1 + α times that of general relativity.
    alpha: float = 0.0
    #: Whose potentials it acts on, or None for all the sources.
    bodies: Sequence[str] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", as_scalar(self.alpha, u.one, "alpha"))
        if self.bodies is not None:
            names = [self.bodies] if isinstance(self.bodies, str) else self.bodies
            object.__setattr__(self, "bodies", tuple(dict.fromkeys(names)))

    @classmethod
    def from_length(cls, xi: u.Quantity, source: GravitySource) -> PositionInvariance:
        """From ξ in ν(r) = ν(∞)(1 + ξ/r) near ``source``: Angélil et al. (2014), Sec. III A.

        Parameters
        ----------
        xi : Quantity
            The length ξ.
        source : GravitySource
            The body from which r counts.

        Returns
        -------
        PositionInvariance
            With the α that ξ stands for.
        """
        return cls(-as_scalar(xi, u.m, "xi") * C**2 / source.gm.value)

    def rate(self, event: Event) -> dict[str, Array]:
        if self.bodies is None:
            self._warn_near_a_local_frame(event)
        known = {body.name: body for body in event.sources + event.tides}
        names = [s.name for s in event.sources] if self.bodies is None else self.bodies
        for name in (name for name in names if name not in known):
            raise unknown_name("body that this clock feels", name, known)
        return {name: -self.alpha * event.source_potential(known[name]) / C**2 for name in names}

    def _warn_near_a_local_frame(self, event: Event) -> None:
        for source in event.sources if self.alpha and len(event.sources) > 1 else ():
            near = [s for s in SYSTEMS.values() if s.centre == source.name]
            if near and norm(event.position_from(source)).min() < near[0].reach:
                warn(
                    "Here alpha acts on the potential of every source, but in the frame of the "
                    f"{source.name.title()} on that body's alone. The Sun adds up to 7e-14 alpha "
                    "for each 1000 km between two clocks. Say which you mean, as in "
                    f"PositionInvariance(alpha, bodies=[{source.name!r}])."
                )
