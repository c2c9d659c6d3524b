"""`seleff paper`: the four figures and the table of the paper, drawn from the library."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from seleff import plot
from seleff._files import replacing_together
from seleff._lazy import pd, plt
from seleff.cli.arguments import OK
from seleff.cli.figures import drawing, write_figure
from seleff.cli.shared_options import output_folder
from seleff.display.terminal import print_table
from seleff.intervals.methods import estimate, expected_loss, interval
from seleff.plot import style
from seleff.scenarios import Binomial, Mixture
from seleff.write.summaries import write_csv

_LEVEL = 0.683


def main(options: Namespace) -> int:
    folder = output_folder(options)
    assert folder is not None
    with replacing_together(folder) as scratch, drawing():
        figures = [
            _posteriors("jeffreys"),
            _posteriors("uniform"),
            _losses(),
            _mixture(options.seed),
        ]
        for number, figure in enumerate(figures, start=1):
            write_figure(figure, scratch / f"figure_{number}.png")
        write_csv(table := table_1(), scratch / "table_1.csv")
    print_table(table.round(4))
    print(f"\nWrote figures 1 to 4 and table 1 to {folder}.")
    return OK


def table_1() -> Any:
    """The intrinsic summaries of 0 to 5 of 10, by the paper's definitions."""
    k = np.arange(6)
    best = estimate(k, 10)
    columns = {"passed": k, "least_loss": expected_loss(best, k, 10)}
    centres = {
        "intrinsic": best,
        "arcsine": interval(k, 10, "arcsine", 0.5, side="upper")[1],
        "intrinsic-approx": estimate(k, 10, "intrinsic-approx"),
    }
    for name, (method, centre) in zip(
        ("exact", "approx1", "approx2"), centres.items(), strict=True
    ):
        low, high = interval(k, 10, method, _LEVEL)  # type: ignore[arg-type]
        columns |= {name: centre, f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(columns)


def _posteriors(prior: str) -> Any:
    figure, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    x = np.linspace(0, 1, 1001)[1:-1]
    for ax, total, top in zip(axes, (10, 100), (8, 22), strict=True):
        for i, passed in enumerate(range(0, total + 1, total // 5)):
            density = Binomial(passed, total, prior).exact().pdf(x)
            ax.plot(x, density, label=f"{passed} of {total}", **style.line(i))
        ax.set(xlabel="Efficiency", ylabel="Posterior density", xlim=(0, 1), ylim=(0, top))
        ax.legend(title=f"{prior.capitalize()} prior", ncols=3, loc="upper center")
    return figure


def _losses() -> Any:
    figure, axes = plt.subplots(2, 3, figsize=(12, 7), layout="constrained")
    for passed, ax in enumerate(axes.flat):
        plot.loss(passed, 10, _LEVEL, ax=ax)
    return figure


def _mixture(seed: int) -> Any:
    figure, ax = plt.subplots(figsize=(8, 4.8), layout="constrained")
    mixture = Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3])
    plot.posterior(mixture.sample(draws=2500, seed=seed), ax=ax)
    x = np.linspace(0, 1, 501)
    for i, (passed, total) in enumerate(zip(mixture.passed, mixture.total, strict=True), start=2):
        ax.plot(
            x, Binomial(passed, total).exact().pdf(x), label=f"{passed} of {total}", **style.line(i)
        )
    ax.set_xlim(0, 1)
    ax.legend(loc="upper left")
    return figure
