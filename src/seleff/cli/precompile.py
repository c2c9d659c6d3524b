"""Compiling on the other cores the models that `seleff run` will come to last."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from seleff.core.model_inputs import target_of
from seleff.sampling import cache
from seleff.scenarios import Scenario

#: A helper takes as long to import PyMC as this process takes to compile so many models.
_MODELS_A_HELPER = 3


@contextmanager
def compiling_ahead(scenarios: Sequence[Scenario]) -> Iterator[None]:
    """Helpers leave models in the cache. If they fail or are late, that only costs time."""
    waiting = {}
    for scenario in scenarios if len(scenarios) > _MODELS_A_HELPER else ():
        with suppress(Exception):  # sampling will meet the same, and report it
            if cache.worth_compiling_ahead(key := target_of(scenario).key):
                waiting[key] = scenario
    count = min((os.cpu_count() or 1) - 1, (len(waiting) - 1) // _MODELS_A_HELPER)
    helpers = []
    try:
        for number in range(count):
            with suppress(OSError), tempfile.TemporaryFile() as tasks:
                pickle.dump(list(waiting.values())[::-1][number::count], tasks)
                tasks.seek(0)
                command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
                helpers.append(
                    subprocess.Popen(command, stdin=tasks, stdout=nowhere, stderr=nowhere)
                )
        yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


if __name__ == "__main__":
    for task in pickle.load(sys.stdin.buffer):
        cache.compiled(target_of(task))
