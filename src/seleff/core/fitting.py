"""From a scenario and the user's settings to draws."""

from __future__ import annotations

import secrets
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from seleff import _progress
from seleff._errors import InputError, choose, warn
from seleff._threads import as_executor, in_threads
from seleff._validate import as_integer, as_level
from seleff._wording import argument, exact_method, option
from seleff.core import checkpoints
from seleff.core.fit import Fit, fit_of_draws
from seleff.core.nuts_runner import Runner
from seleff.core.selection import kept_shape
from seleff.core.spec import ALL_BINS
from seleff.core.summary import bins_are_correlated
from seleff.sampling.target import Draws, Settings

if TYPE_CHECKING:
    from seleff.core.scenario import Scenario

METHODS = ("nuts", "auto", "direct")
SAMPLERS = ("nutpie", "pymc")

#: Draws times parameters. Each limit is about 4 GB: NUTS also holds its warm-up, its own
#: coordinates and the derived variables.
MAX_VALUES = {"direct": 500_000_000, "nuts": 100_000_000}


def sample(
    scenario: Scenario,
    *,
    draws: int,
    chains: int,
    seed: int | None,
    method: str,
    sampler: Literal["nutpie", "pymc"],
    tune: int | None,
    target_accept: float | None,
    progress: bool | None,
    executor: Any,
    checkpoint: str | PathLike[str] | None,
) -> Fit[Any]:
    """Check the settings and sample; `Scenario.sample` documents the arguments."""
    choose("method", method, METHODS)
    choose("sampler", sampler, SAMPLERS)
    seed, folder = None if seed is None else as_seed(seed), None
    if scenario.spec.draws:
        method = "direct"
    if not scenario.spec.hints.in_pieces and method == "auto":
        method = "nuts"
    if checkpoint is not None and scenario.spec.hints.in_pieces and method != "direct":
        seed = checkpoints.seed_in(folder := Path(checkpoint), seed)
    elif checkpoint is not None:
        warn(f"{argument('checkpoint')} keeps the bins of a tag-and-probe fit, so it is not used")
    if (chains, draws) == (4, 1000):  # the defaults give way to the draws that a part has
        chains, draws = kept_shape(scenario) or (chains, draws)
    settings = Settings(
        draws=as_integer("draws", draws, 4),
        tune=scenario.spec.hints.tune if tune is None else as_integer("tune", tune, 1),
        chains=as_integer("chains", chains, 1),
        seed=secrets.randbits(32) if seed is None else seed,
        target_accept=scenario.spec.hints.target_accept
        if target_accept is None
        else as_level(target_accept, "target_accept"),
        progress=progress,
    )
    _check_size(scenario, settings, "direct" if method == "direct" else "nuts")
    attrs = {"method": method, "sampler": sampler, "seed": settings.seed}
    if method == "direct":
        return fit_of_draws(scenario, _direct(scenario, settings), attrs | {"sampler": "numpy"})
    own = tune and settings.tune, target_accept and settings.target_accept
    result = Runner(settings, sampler, *own, as_executor(executor), method, folder).run(scenario)
    return fit_of_draws(scenario, result, attrs | dict(result.attrs))


def as_seed(seed: Any) -> int:
    """A seed that every sampler and file format can hold."""
    number = as_integer("seed", seed, 0)
    if number >= 2**63:
        raise InputError(f"{argument('seed')} ({number}) must be below 2**63")
    return number


def _check_size(scenario: Scenario, settings: Settings, method: str) -> None:
    bins, each = int(np.prod(scenario.bin_shape, dtype=int)), 1
    if method == "nuts":
        each = scenario.spec.parameters_a_bin
    steps = settings.draws + settings.tune * (method == "nuts")
    check_size(bins, settings.chains, settings.draws, method, each * steps)
    if method == "nuts":  # only now is it safe to prepare the inputs
        steps += settings.draws * (scenario.spec.steps_a_draw - 1)
        check_size(bins, settings.chains, settings.draws, method, each * steps)


def check_size(bins: int, chains: int, draws: int, method: str, per_bin: int = 0) -> None:
    """Refuse a fit that memory cannot hold. Each chain has `per_bin` values a bin, or its draws."""
    values = bins * chains * max(per_bin, draws)
    if values > MAX_VALUES[method]:
        others = f"{option('method', 'direct')} or " * (method == "nuts") + exact_method()
        raise InputError(
            f"{chains} chains of {draws:,} draws in {bins:,} bins make {values:,} values, above "
            f"the limit of {MAX_VALUES[method]:,}; ask for fewer draws, sample a slice of the "
            f"bins, or use {others}"
        )


def _direct(scenario: Scenario, settings: Settings) -> Draws:
    """Independent draws from the exact posterior, one random stream per chain."""
    if scenario.spec.draws:
        lead = settings.chains, settings.draws
        found = scenario.spec.draws(lead[0] * lead[1], settings.seed).items()
        posterior = {name: values.reshape(*lead, *scenario.bin_shape) for name, values in found}
        return Draws(posterior, {}, dict.fromkeys(posterior, (ALL_BINS,)))
    exact = scenario.exact()
    if bins_are_correlated(scenario):
        remedy = option("method", "nuts")
        raise InputError(f"direct draws would lose the correlation between bins; use {remedy}")
    values = np.empty((settings.chains, settings.draws, *scenario.bin_shape))
    streams = np.random.default_rng(settings.seed).spawn(settings.chains)
    step = max(1, 200_000 // values[0, 0].size)

    def fill(chain: int) -> None:
        for start in range(0, settings.draws, step):
            part = values[chain, start : start + step]
            part[...] = exact.rvs(part.shape, streams[chain])

    shown = settings.progress if values.size > 20_000_000 else False
    with _progress.spinner("Drawing", shown):
        in_threads(fill, range(settings.chains))
    return Draws({scenario.quantity: values}, {}, {scenario.quantity: (ALL_BINS,)})
