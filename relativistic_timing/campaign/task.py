"""One piece of a campaign, as a worker does it. A worker needs no access to the folder."""

from __future__ import annotations

import io
import pickle
import warnings
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Flags, first
from ..budgets import display
from ..errors import AccuracyWarning, RelativisticTimingError
from ..links.link import Link, route_of
from ..links.result import LinkResult, columns_of
from ..links.route import Route
from ..storage import formats, sheet
from ..times.epochs import Epochs


class Task(NamedTuple):
    emitter: str
    receiver: str
    #: Which stretch of the times, and the samples that it holds.
    part: int
    first: int
    size: int


class Settings(NamedTuple):
    """What all the tasks share."""

    start: Epochs
    step: float
    link: dict[str, Any]
    totals_only: bool

    def epochs(self, samples: np.ndarray) -> Epochs:
        return self.start + self.step * samples


class Outcome(NamedTuple):
    task: Task
    #: A Parquet file of the visible samples, or nothing if there is none.
    content: bytes
    rows: int
    uncovered: int
    doubts: list[str]


# A worker unpacks each clock and the model once, and keeps what they have worked out.
_unpacked = lru_cache(maxsize=64)(pickle.loads)


def perform_packed(task: Task, *parcels: bytes) -> Outcome:
    return perform(task, *map(_unpacked, parcels))


def perform(task: Task, settings: Settings, emitter: Any, receiver: Any) -> Outcome:
    found, uncovered, doubts = compute(task, settings, emitter, receiver)
    if found is None:
        return Outcome(task, b"", 0, uncovered, doubts)
    formats.write_parquet_to(found, stream := io.BytesIO())
    return Outcome(task, stream.getvalue(), found.header[sheet.LAYOUT]["rows"], uncovered, doubts)


def compute(
    task: Task, settings: Settings, emitter: Any, receiver: Any
) -> tuple[sheet.Sheet | None, int, list[str]]:
    """The visible samples if there are any, how many an orbit does not cover, and the warnings."""
    link, found = Link(emitter, receiver, **settings.link), None
    epochs = settings.epochs(task.first + np.arange(task.size))
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            covered, worthwhile = _screened(route_of(link), epochs)
            if covered.any():
                times = epochs[worthwhile].to_label()
                result = link.transfer(times, totals_only=settings.totals_only, threads=1)
                found = _visible_rows(result)
    except RelativisticTimingError as error:
        error.args = (f"In the link from {task.emitter} to {task.receiver}: {error}",)
        raise
    return found, int(np.sum(~covered)), list(dict.fromkeys(str(each.message) for each in caught))


def _screened(route: Route, epochs: Epochs) -> tuple[Flags, Flags]:
    """The samples that the orbits cover, and of those the ones that may be visible."""
    covered, worthwhile = np.zeros((2, len(epochs)), dtype=bool)
    for start, block in epochs.blocks():
        block = block.to_scale(route.lines[0].scale)
        rows = start + np.flatnonzero(known := route.covers(block, "reception"))
        if len(rows):
            covered[rows], worthwhile[rows] = True, ~route.far_below_mask(block[known])
    worthwhile[first(covered)] = True  # so that a senseless link is refused and not merely empty
    return covered, worthwhile


def _visible_rows(result: LinkResult) -> sheet.Sheet | None:
    if not result.visible.any():
        return None
    shown = {name: column[result.visible] for name, column in columns_of(result).items()}
    del shown["visible"]
    return sheet.sheet_of(shown, display.versions() | result.meta)
