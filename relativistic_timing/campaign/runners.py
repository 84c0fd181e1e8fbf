"""Hands a campaign's tasks to this process, to local ones, or to a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack
from itertools import islice
from typing import Any

from .._base.optional import optional
from ..errors import InputError
from .task import Batch, Outcome, perform, perform_packed

#: Gives the settings of a batch, and the emitter and the receiver of each of its tasks.
Inputs = Callable[[Batch], tuple[Any, ...]]
Outcomes = Generator[Outcome[bytes], None, None]


def serially(batches: Iterable[Batch], inputs: Inputs) -> Outcomes:
    return (outcome for batch in batches for outcome in perform(batch, *inputs(batch)))


def on_cores(batches: Iterable[Batch], inputs: Inputs, workers: int) -> Outcomes:
    """loky's processes need no guard in the user's script, and take effects that it defines."""
    pool, pack = _extra("loky").ProcessPoolExecutor(workers), _packer(lambda parcel: parcel)

    def submit(batch: Batch) -> Any:
        return pool.submit(perform_packed, batch, *map(pack, inputs(batch)))

    def wait(running: set[Any]) -> Any:
        return futures.wait(running, return_when=futures.FIRST_COMPLETED).done

    try:
        yield from _a_few_at_a_time(batches, submit, wait, lambda: 2 * workers)
    except futures.BrokenExecutor as error:
        raise InputError(
            "A worker died, perhaps for want of memory. What is done is saved: run the campaign "
            "again, with fewer `workers`."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def on_cluster(batches: Iterable[Batch], inputs: Inputs, client: Any) -> Outcomes:
    distributed = _extra("distributed")
    with ExitStack() as cleanup:
        if isinstance(client, str):
            try:
                client = cleanup.enter_context(distributed.Client(client, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {client!r}. Check it.") from error
        elif not isinstance(client, distributed.Client):
            raise InputError(
                "`client` must be a dask.distributed Client, or a scheduler's address."
            )
        # As tasks, and not scattered, so that the scheduler can make them again if a worker dies.
        pack = _packer(lambda parcel: client.submit(bytes, parcel))

        def submit(batch: Batch) -> Any:
            return client.submit(perform_packed, batch, *map(pack, inputs(batch)), pure=False)

        def wait(running: set[Any]) -> Any:
            return next(distributed.as_completed(running, loop=client.loop).batches())

        yield from _a_few_at_a_time(
            batches, submit, wait, lambda: 2 + 2 * sum(client.nthreads().values())
        )


def _a_few_at_a_time(
    batches: Iterable[Batch],
    submit: Callable[[Batch], Any],
    wait: Callable[[set[Any]], Iterable[Any]],
    room: Callable[[], int],
) -> Iterator[Outcome[bytes]]:
    """Keep the workers busy, but never hold more than a few results in memory."""
    waiting, running = iter(batches), set[Any]()
    while running := running | set(map(submit, islice(waiting, max(room() - len(running), 0)))):
        for done in wait(running):
            running.remove(done)
            yield from done.result()


def _packer(send: Callable[[bytes], Any]) -> Callable[[Any], Any]:
    """Pickle and send each object once."""
    known: dict[int, Any] = {}

    def pack(item: Any) -> Any:
        if id(item) not in known:
            known[id(item)] = send(_extra("cloudpickle").dumps(item))
        return known[id(item)]

    return pack


def _extra(name: str) -> Any:
    return optional(name, "A campaign on several workers needs", "campaign")
