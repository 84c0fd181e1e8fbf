"""The result of a tick experiment."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.immutable import Immutable
from .._numerics.arrays import Flags
from ..budgets import display
from ..budgets.terms import Terms


class TickSignals(Immutable):
    """Each term's signal, tick by tick. Printing it holds them against the clock.

    The terms are named like ``orbit/spin`` and ``path/spin``. ``orbit/kepler`` is the flight itself
    with its Doppler shift, and ``orbit/time_dilation`` is what the clocks' rates add to it.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> import relativistic_timing as rt
    >>> signals = rt.experiments.circular_ticks().run(200)
    >>> print(f"{np.ptp(signals.timing['orbit/schwarzschild']).to(u.ns):.1f}")
    6.3 ns
    """

    #: The `TickExperiment` that was run.
    experiment: Any
    #: When each tick leaves, on the sender's clock, from the orbit's epoch.
    sent: u.Quantity
    #: What each term adds to the station's reading at arrival, less `sent`.
    timing: Terms
    #: What each adds to z, the ticks' spacing at departure over that at arrival, less 1.
    redshift: Terms
    #: Whether the tick clears the body. The others have finite values that predict nothing.
    visible: Flags
    #: The fractional accuracy against which each signal is held.
    clock_accuracy: float

    def __init__(
        self,
        experiment: Any,
        sent: u.Quantity,
        timing: Terms,
        redshift: Terms,
        clock_accuracy: float,
    ) -> None:
        self._set(experiment=experiment, sent=sent, timing=timing, redshift=redshift)
        self._set(visible=timing.visible, clock_accuracy=clock_accuracy)

    @property
    def blocked_spans(self) -> u.Quantity:
        """The first and last tick of each blocked span, one a row, as `sent`."""
        edges = np.flatnonzero(np.diff(~self.visible, prepend=False, append=False))
        return self.sent[edges.reshape(-1, 2) - [0, 1]]

    def detectability(self) -> QTable:
        """One row a term: its largest visible signals, and how far each exceeds the clock's error.

        ``redshift_ratio`` is the redshift over the accuracy, and a term is ``detectable`` if that
        is above 1. ``timing_ratio`` is the timing signal's swing over what the clock may drift in
        the whole run. Neither allows for a fit of the orbit, as `TickExperiment.fit_orbit` does.

        Returns
        -------
        QTable
            Its columns are described above.
        """

        def over_visible(
            values: u.Quantity, measure: Callable[[u.Quantity], u.Quantity]
        ) -> u.Quantity:
            return measure(values[self.visible]) if self.visible.any() else 0 * values.unit

        names = list(self.timing)
        timing = u.Quantity([over_visible(self.timing[name], np.ptp) for name in names])
        redshift = u.Quantity([over_visible(abs(self.redshift[name]), np.max) for name in names])
        columns = {"term": np.array(names), "timing": timing, "redshift": redshift}
        columns["timing_ratio"] = (timing / (self.clock_accuracy * np.ptp(self.sent))).value
        columns["redshift_ratio"] = redshift.value / self.clock_accuracy
        columns["detectable"] = columns["redshift_ratio"] > 1
        return display.table(columns, {"clock_accuracy": self.clock_accuracy})

    def to_table(self) -> QTable:
        """One row a tick: ``sent``, ``visible``, ``timing/...`` and ``redshift/...``.

        Returns
        -------
        QTable
            With units, and ready for `write_result`.
        """
        columns = {"sent": self.sent, "visible": self.visible}
        for kind in ("timing", "redshift"):
            columns |= {f"{kind}/{name}": value for name, value in getattr(self, kind).items()}
        record = {"experiment": repr(self.experiment), "clock_accuracy": self.clock_accuracy}
        return display.table(columns, record | {"coordinates": self.experiment.orbit.coordinates})

    def __str__(self) -> str:
        return f"{repr(self)[1:-1]}\n\n{display.columns(*self._layout())}"

    def _repr_html_(self) -> str:
        return f"<p>{repr(self)[1:-1]}</p>{display.html(*self._layout())}"

    def _layout(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                row["term"],
                display.readable(row["timing"].value, u.s),
                f"{row['redshift']:.1e}",
                f"{row['redshift_ratio']:.1e}",
                "yes" if row["detectable"] else "no",
            ]
            for row in self.detectability()
        ]
        return ["term", "timing swing", "redshift", "over clock", "seen"], rows

    def __repr__(self) -> str:
        return (
            f"<TickSignals: {self.visible.sum()} of {self.visible.size} ticks visible, against a "
            f"clock of {self.clock_accuracy:g}>"
        )
