"""A user's program. CI type-checks it with strict mypy, and a test runs it."""

from typing import assert_type

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import seleff as se

pt = se.Axis("pt", [20, 25, 30, 35, 40])
counts = se.Binomial([1, 30, 88, 95], 100, axes=pt)
low, high = counts.exact().interval(0.95)
widest = float(np.max(high - low))

fit = counts.sample(seed=1)
assert_type(fit, se.Fit[se.Binomial])
assert_type(fit[1:].scenario.rebin(2), se.Binomial)
assert_type(fit.summary(), pd.DataFrame)
assert_type(fit.check(), se.Report)
first_total = int(fit.scenario.total[0])

median, least, most = se.TurnOn([1, 30, 88, 95], 100, pt).sample(seed=1).threshold(0.95)
assert_type(median, float)

factor = se.ScaleFactor(fit, se.Binomial([20, 310, 900, 960], 1000, axes=pt))
upper = se.plot.efficiency({"data": counts, "simulation": factor.mc}, ratio=True)
upper.ratio_panel.set_ylim(0.5, 1.5)
assert_type(se.plot.posterior(fit, 0), Axes)
assert_type(se.studies.sensitivity(counts).table, pd.DataFrame)
se.to_csv(factor, "scale_factor.csv")
