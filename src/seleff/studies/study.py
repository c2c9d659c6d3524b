"""A study's result, and running its replicates on any executor."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

from seleff import _progress
from seleff._errors import InputError, silenced, warn
from seleff._lazy import pd
from seleff._threads import as_executor


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of a study.

    Attributes
    ----------
    kind
        The function that made it.
    table
        A pandas table; each study says what its columns are.
    verdict
        The result in a sentence.
    seed
        Gives the same table again, whatever the executor and the number of workers.
    failures
        The message of every replicate, or block of replicates, that raised an error.
    details
        What its plot needs besides the table.
    """

    kind: str
    table: pd.DataFrame
    verdict: str
    seed: int | None = None
    failures: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, max_rows=60, float_format="{:.4g}".format)
        return f"{table}\n{self.closing()}"

    def _repr_html_(self) -> str:
        table = self.table.to_html(index=False, max_rows=60, float_format="{:.4g}".format)
        return f"{table}<p>{html.escape(self.closing())}</p>"

    def closing(self) -> str:
        """The verdict, with a count of the replicates that failed.

        Returns
        -------
        str
            What is printed under the table.
        """
        failed = (
            f" {len(self.failures)} failed, the first with: {self.failures[0]}"
            if self.failures
            else ""
        )
        return self.verdict + failed


@dataclass(frozen=True)
class Failure:
    message: str

    @classmethod
    def of(cls, error: BaseException) -> Failure:
        return cls(f"{type(error).__name__}: {str(error).partition(chr(10))[0]}")


def run_all(
    function: Callable[..., Any],
    tasks: Sequence[tuple[Any, ...]],
    executor: Executor | None,
    text: str,
    progress: bool | None,
    batch: int = 1,
) -> tuple[list[Any], tuple[str, ...]]:
    """``function(*task)`` for each task, in order, with None where it failed; and the failures.

    Each task carries its own seed, so it does not matter which worker takes it.
    """
    executor = as_executor(executor)
    batches = [tasks[start : start + batch] for start in range(0, len(tasks), batch)]
    results = list(
        _progress.track(_results(function, batches, executor), text, len(tasks), progress)
    )
    failures = tuple(result.message for result in results if isinstance(result, Failure))
    if len(failures) == len(tasks):
        raise InputError(f"every replicate failed, the first with: {failures[0]}")
    if failures:
        warn(f"{len(failures)} of {len(tasks)} tasks failed, the first with: {failures[0]}")
    return [None if isinstance(result, Failure) else result for result in results], failures


def _results(
    function: Callable[..., Any],
    batches: list[Sequence[tuple[Any, ...]]],
    executor: Executor | None,
) -> Iterator[Any]:
    if executor is None:
        for batch in batches:
            yield from _attempt(function, batch)
        return
    futures = [executor.submit(_attempt, function, batch) for batch in batches]
    try:
        for future, batch in zip(futures, batches, strict=True):
            try:
                yield from future.result()
            except Exception as error:  # the worker died, or could not be sent its task
                yield from [Failure.of(error)] * len(batch)
    finally:
        for future in futures:
            future.cancel()


def _attempt(function: Callable[..., Any], batch: Sequence[tuple[Any, ...]]) -> list[Any]:
    results = []
    for task in batch:
        try:
            with silenced():
                results.append(function(*task))
        except Exception as error:
            results.append(Failure.of(error))
    return results
