"""Has the sampler converged? R-hat, effective sample sizes, divergences and BFMI, from ArviZ."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from seleff._typing import Array
from seleff.inference import compat

#: Vehtari et al., Bayesian Analysis 16 (2021) 667, recommend these for a single parameter.
MAX_RHAT = 1.01
MIN_ESS = 400
MIN_BFMI = 0.3
MAX_DIVERGENT = 0.001


@dataclass(frozen=True)
class Diagnostics:
    """One value for each element of a variable, in flat order; NaN for an undefined one."""

    r_hat: Array
    ess_bulk: Array
    ess_tail: Array
    ess_spread: Array
    defined: Array

    @classmethod
    def of(cls, draws: Array, independent: bool = False) -> Diagnostics:
        """Diagnose draws shaped (chain, draw, ...)."""
        flat = draws.reshape(*draws.shape[:2], -1)
        defined = ~np.isnan(flat[0, 0])
        results = np.full((4, len(defined)), np.nan)
        if independent:
            results[1:, defined] = flat.shape[0] * flat.shape[1]
        elif defined.any():
            # ArviZ takes draws that span under 1e-15 for a constant. A power of two loses nothing.
            x = flat[..., defined] * np.exp2(-np.frexp(np.ptp(flat[..., defined], axis=(0, 1)))[1])
            x = np.moveaxis(np.ascontiguousarray(np.moveaxis(x, -1, 0)), 0, -1)
            # R-hat needs two chains; a lone one is held against itself, half by half.
            halves = x if len(x) > 1 else x[:, : x.shape[1] // 2 * 2].reshape(2, -1, x.shape[2])
            if halves.shape[1] >= 4:
                results[0, defined] = compat.diagnose("rhat", halves)
            for row, method in enumerate(("bulk", "tail", "sd"), start=1):
                results[row, defined] = compat.diagnose("ess", x, method=method)
        r_hat, bulk, tail, spread = results
        return cls(r_hat, bulk, tail, spread, defined)

    @property
    def ess(self) -> Array:
        """The least effective sample size, which no statistic of the check does worse than."""
        return np.asarray(np.minimum(np.minimum(self.ess_bulk, self.ess_tail), self.ess_spread))


def rhat_limit(parameters: int, chains: int) -> float:
    """The limit that the largest of many R-hats passes as often as one passes `MAX_RHAT`.

    For mixed chains R-hat - 1 is proportional to a chi-square with one degree of freedom less
    than there are half chains.
    """
    one, many = special.chdtri(2 * max(chains, 2) - 1, [1e-3, 1e-3 / max(parameters, 1)])
    return float(1 + (MAX_RHAT - 1) * many / one)


def convergence_problems(
    variables: Mapping[str, Diagnostics],
    statistics: Mapping[str, Array],
    chains: int,
    name_of: Callable[[str, int], str],
) -> list[str]:
    """What stands against convergence, in words; `name_of` names an element of a variable."""
    problems = []
    limit = rhat_limit(sum(int(d.defined.sum()) for d in variables.values()), chains)
    for name, d in variables.items():
        r_hat = np.where(d.defined, np.nan_to_num(d.r_hat, nan=np.inf, posinf=np.inf), 1)
        if r_hat.max() > limit:
            problems.append(
                f"{name_of(name, int(r_hat.argmax()))}: R-hat is {r_hat.max():.3f}, above "
                f"{limit:.3f}; the chains have not mixed, so raise draws and tune"
            )
        ess = np.where(d.defined, np.nan_to_num(np.minimum(d.ess_bulk, d.ess_tail)), np.inf)
        if ess.min() < MIN_ESS:
            problems.append(
                f"{name_of(name, int(ess.argmin()))}: the effective sample size is "
                f"{ess.min():.0f}, below {MIN_ESS}; raise draws"
            )
    diverging = statistics.get("diverging")
    if diverging is not None and diverging.mean() > MAX_DIVERGENT:
        problems.append(
            f"{diverging.sum()} of {diverging.size} draws diverged, more than "
            f"{MAX_DIVERGENT:.1%}; raise target_accept"
        )
    least = least_bfmi(statistics)
    if least < MIN_BFMI:
        problems.append(
            f"BFMI is {least:.2f}, below {MIN_BFMI}; the sampler explores the tails poorly, so "
            "raise tune or narrow the prior"
        )
    return problems


def least_bfmi(statistics: Mapping[str, Array]) -> float:
    """The worst chain's BFMI; NaN for draws that have no energy."""
    return float(compat.bfmi(statistics["energy"]).min()) if "energy" in statistics else np.nan
