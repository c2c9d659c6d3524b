"""Bins that are sampled alone: running them side by side, and putting their draws together."""

from __future__ import annotations

import contextvars
import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from seleff import _progress
from seleff._errors import InputError
from seleff._typing import Array, Shape
from seleff.core import checkpoints
from seleff.core.axes import Axis, bin_name
from seleff.core.nuts_runner import Runner
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

#: Samples one bin. Its statistics that start with ``bin_`` are kept for each bin.
Work = Callable[[Runner, Any], Draws]
_MOST_THREADS = 8


def sampled_apart(
    runner: Runner, work: Work, pieces: Mapping[int, Scenario], axes: Sequence[Axis]
) -> dict[int, Draws]:
    """The draws of each piece, by its bin's flat number. They are the same on any executor."""
    quiet = replace(runner.settings, progress=False)
    alone = replace(runner, settings=quiet, executor=None, checkpoint=None)
    runners = {number: alone.apart(number) for number in pieces}
    files = {
        number: checkpoints.file_of(runner.checkpoint, runners[number], piece)
        for number, piece in pieces.items()
        if runner.checkpoint is not None
    }
    done = {n: draws for n, file in files.items() if (draws := checkpoints.read(file))}
    waiting = [number for number in pieces if number not in done]

    def finish(number: int, result: Callable[[], Draws]) -> None:
        try:
            done[number] = result()
        except Exception as error:
            raise _in_bin(error, axes, number, kept=bool(files)) from error
        if files:
            checkpoints.write(files[number], done[number])

    track = partial(
        _progress.track, text="Fitting bins", total=len(waiting), progress=runner.settings.progress
    )
    # PyMC's own sampler cannot share a process with itself.
    if runner.executor is None and (len(waiting) < 2 or runner.sampler == "pymc"):
        for number in track(waiting):
            finish(number, partial(work, runners[number], pieces[number]))
    else:
        tasks = {number: partial(work, runners[number], pieces[number]) for number in waiting}
        _run(tasks, runner.executor, finish, track)
    return {number: done[number] for number in pieces}


def _run(
    tasks: Mapping[int, Callable[[], Draws]],
    executor: Executor | None,
    finish: Callable[[int, Callable[[], Draws]], None],
    track: Callable[[Any], Any],
) -> None:
    """Whatever stops the work, each task that has succeeded by then is finished."""
    futures: dict[Future[Draws], int] = {}
    try:
        with ExitStack() as stack:
            if executor is None:
                threads = min(os.cpu_count() or 1, _MOST_THREADS)
                executor = stack.enter_context(ThreadPoolExecutor(threads))
                tasks = {n: partial(contextvars.copy_context().run, t) for n, t in tasks.items()}
            stack.callback(lambda: [future.cancel() for future in futures])
            for number, task in tasks.items():
                futures[executor.submit(task)] = number
            for future in track(as_completed(list(futures))):
                finish(futures.pop(future), future.result)
    finally:
        for future, number in futures.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                finish(number, future.result)


def _in_bin(error: Exception, axes: Sequence[Axis], number: int, kept: bool) -> Exception:
    index = tuple(map(int, np.unravel_index(number, [axis.size for axis in axes])))
    where = f"{bin_name(axes, index)}: " * bool(axes)
    rest = "; the bins that were finished are in the checkpoint" * kept
    if isinstance(error, InputError):
        return InputError(f"{where}{error}{rest}")
    return RuntimeError(f"{where}the fit stopped with {type(error).__name__}: {error}{rest}")


def stacked(pieces: Sequence[Draws], bins: Shape) -> Draws:
    """One fit from those of its bins. What only some bins have is NaN, or false, in the others."""

    def joined(groups: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
        found = {}
        for name, first in {n: v for group in groups[::-1] for n, v in group.items()}.items():
            absent = np.full_like(first, np.nan if first.dtype.kind == "f" else 0)
            values = np.stack([group.get(name, absent) for group in groups], axis=-1)
            found[name] = values.reshape(*first.shape, *bins)
        return found

    posterior = joined([piece.posterior for piece in pieces])
    statistics = joined([piece.statistics for piece in pieces])
    flags = statistics["bin_diverging"]
    statistics["diverging"] = np.asarray(flags.reshape(*flags.shape[:2], -1).any(axis=2))
    dims = {name: own for piece in pieces for name, own in piece.dims.items() if name in posterior}
    return Draws(posterior, statistics, dims)


def unstacked(draws: Draws, bins: Shape) -> list[Draws]:
    """The inverse of `stacked`."""

    def own(group: Mapping[str, Array], number: int) -> dict[str, Array]:
        found = {
            name: values.reshape(*values.shape[: values.ndim - len(bins)], -1)[..., number]
            for name, values in group.items()
        }
        return {name: v for name, v in found.items() if not np.isnan(v).all() or "bin_" in name}

    statistics = {name: v for name, v in draws.statistics.items() if name.startswith("bin_")}
    return [
        Draws(own(draws.posterior, number), own(statistics, number), draws.dims)
        for number in range(math.prod(bins))
    ]
