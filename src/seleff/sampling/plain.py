"""NUTS through PyMC's own sampler."""

from __future__ import annotations

import logging
import warnings

from seleff import _progress
from seleff._lazy import pm, pytensor
from seleff.sampling.target import Draws, Settings, Target, dims_of


def run(target: Target, settings: Settings) -> Draws:
    """Sample `target`. Its model compiles each time."""
    from seleff.sampling.transform import attach  # imports PyMC

    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # what it would say, the report says
    try:
        with warnings.catch_warnings(), pytensor.config.change_flags(floatX="float64"):
            warnings.simplefilter("ignore")
            built = target.build()
            model = built.model
            attach(model, built.coordinates, centred=True)
            trace = pm.sample(
                settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                random_seed=settings.seed,
                target_accept=settings.target_accept,
                progressbar=_progress.wanted(settings.progress),
                nuts_sampler="pymc",
                compute_convergence_checks=False,
                model=model,
            )
    finally:
        logger.setLevel(level)
    posterior, statistics = trace["posterior"], trace["sample_stats"].data_vars
    lead = posterior.sizes["chain"], posterior.sizes["draw"]
    if lead != (settings.chains, settings.draws):
        raise KeyboardInterrupt  # PyMC answers Ctrl-C with a shortened trace
    dims = {v.name: dims_of(model, v) for v in (*model.free_RVs, *model.deterministics)}
    return Draws(
        {n: posterior[n].values.reshape(*lead, *target.shape(n, d)) for n, d in dims.items()},
        {name: v.values for name, v in statistics.items() if v.ndim == 2 and v.dtype != object},
        dims,
    )
