"""The fit of a `TagAndProbe`, whose bins can be fitted again one by one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Self, cast

import numpy as np

from seleff._errors import InputError, choose, warn
from seleff._threads import as_executor
from seleff._validate import Index
from seleff._wording import either, library, option
from seleff.core.fit import Fit, fit_of_draws
from seleff.core.fitting import as_seed
from seleff.core.notices import Notice, unannounced
from seleff.core.nuts_runner import Runner
from seleff.core.pieces import stacked, unstacked
from seleff.core.selection import portable_draws
from seleff.sampling.target import Draws, Settings
from seleff.scenarios.tag_and_probe import bin_fits, overrides

if TYPE_CHECKING:
    from seleff.scenarios.tag_and_probe.scenario import TagAndProbe

#: Another shape may move the efficiency by so many standard deviations without a caution.
_MOST_SHIFT = 1.5
#: A shoulder that is seen at so many standard deviations is measured better than it is modelled.
_CLEAR = 3.5
#: Counting a dozen probes gives a narrower posterior than this.
_WIDEST, _ENOUGH_PROBES = 0.15, 50


class TagAndProbeFit(Fit["TagAndProbe"]):
    """A `Fit` of mass spectra, as `TagAndProbe.sample` returns it.

    Parameters
    ----------
    scenario, idata
        As for `Fit`.
    """

    def refit(
        self,
        bins: Any,
        *,
        method: Literal["nuts", "auto"] | None = None,
        seed: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
        **changes: Any,
    ) -> Self:
        """Fit some bins again with other settings. The others keep their draws.

        Parameters
        ----------
        bins
            One bin as it is indexed, by its numbers, labels or slices; a list of those; or a flag
            for each bin, as in ``fit.summary()["p_value"] < 0.01``.
        method, seed
            By default those of this fit.
        executor, progress
            As for `Scenario.sample`.
        **changes
            Shapes and priors, as for `TagAndProbe`, or a narrower ``window``. They join those that
            an earlier refit gave these bins.

        Returns
        -------
        Fit
            A new one. Its scenario's ``overrides``, and its summary's ``settings``, say which bin
            got what.
        """
        trace, shape = portable_draws(self), self.bin_shape
        if "bin_diverging" not in trace.statistics:
            raise InputError("only a fit from sample(), by NUTS or 'auto', can be refitted")
        numbers, every = overrides.numbers_of(bins, self.axes), list(np.ndindex(shape))
        new = [{"bins": every[number], **changes} for number in numbers]
        with unannounced():
            scenario = self.scenario.replace(overrides=[*(self.scenario.overrides or ()), *new])
        if scenario.systematic is not None and numbers:
            warn(f"refitted bins keep their shape error; renew it with {library('studies.shapes')}")

        chains, draws = trace.posterior[self.quantity].shape[:2]
        settings = Settings(
            draws, 0, chains, as_seed(self.seed if seed is None else seed), 0, progress
        )
        method = cast("Any", choose("method", method or self.method, ("nuts", "auto")))
        runner = Runner(settings, self.attrs["sampler"], None, None, as_executor(executor), method)
        pieces = dict(enumerate(unstacked(trace, shape))) | bin_fits.draws_of(
            scenario, runner, numbers
        )
        for number, piece in pieces.items():
            if "expected" in piece.posterior:  # as earlier releases saved it
                pieces[number] = bin_fits.kept(bin_fits.one_bin(scenario, every[number]), piece)
        attrs = {name: self.attrs[name] for name in ("method", "sampler", "seed")}
        attrs |= {"method": "auto"} if method == "auto" else {}
        return cast("Self", fit_of_draws(scenario, stacked([*pieces.values()], shape), attrs))


def cautions_of_draws(scenario: TagAndProbe, draws: Draws) -> list[Notice]:
    """Where the choice of shapes decides the result, and where the peak is too weak to."""
    if "bin_shape_shift" not in draws.statistics:
        return []
    spread = draws.posterior["efficiency"].std(axis=(0, 1))
    shift = draws.statistics["bin_shape_shift"][0, 0]

    shoulder = draws.posterior.get("shoulder", 0 * draws.posterior["efficiency"])
    share, error = shoulder.mean(axis=(0, 1)), shoulder.std(axis=(0, 1))

    def text(i: Index) -> str:
        cause = f"others that fit too move it by {shift[i]:.1f} standard deviations"
        if not shift[i] > _MOST_SHIFT:
            cause = f"{share[i]:.0%} of the failing signal lies in a shoulder whose form is assumed"
        return f"the shapes decide this result: {cause}"

    remedy = f"add their systematic with {library('studies.shapes')}"
    remedy = either(remedy, "leave out --keep-shapes for their systematic", "keep_shapes")
    remedy += f", or give {option('simulation')}" * (scenario.simulation is None)
    is_decided = ((shift > _MOST_SHIFT) | (share > _CLEAR * error)) & (scenario.systematic is None)
    is_weak = (spread > _WIDEST) & (scenario.peak_model.events.counts.sum((0, 1)) > _ENOUGH_PROBES)
    weak = "the peak is too weak above its background for the efficiency to be measured"
    return [
        Notice("caution", is_decided & ~is_weak, text, remedy, scenario.axes, np.asarray(shift)),
        Notice("caution", is_weak, weak, "merge bins", scenario.axes),
    ]
