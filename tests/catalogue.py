"""One example of each scenario. Whatever is listed here goes through the table-driven suites."""

from functools import cache

import seleff as se

from prescaled import Prescaled
from support import quietly

EXAMPLES = {
    "Binomial": se.Binomial([0, 3, 10], 10, axes=se.Axis("pt", [20, 30, 50, 100])),
    "NegativeBinomial": se.NegativeBinomial(5, 40),
    "Runs": se.Runs([41, 88, 37], [50, 112, 48]),
    "Mixture": se.Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]),
    "SignedWeights": se.SignedWeights([3, 2], [40, 15]),
    "Trigger": quietly(se.Trigger, (50, 100), (90, 100), se.Beta(16, 4)),
    "Trigger, simulated ratio": se.Trigger((35, 100), ratio=(10, 40, 40, 10)),
    "Weighted": se.Weighted(12.3, 30.5, 20.1, 41.0),
    "Weighted, signed": se.Weighted([21, 2.5], [50, 9], [30, 3], [64, 12], signed=True),
    "Weighted, inferred split": se.Weighted(
        [210, 25], [500, 190], [900, 30], [1240, 512], signed=True, infer_split=True
    ),
    "SignedWeights, inferred split": se.SignedWeights([48, 2], [80, 20], infer_split=True),
    "Mixture, uncertain": se.Mixture(
        [18, 3], [26, 10], cross_sections=[0.7, 0.3], relative_uncertainty=0.3
    ),
    "Runs, drifting": se.Runs([9, 4, 7, 8, 3, 6], 10, pooling="partial"),
    "Trigger, shared": se.Trigger(([12, 45, 57], 60), (80, 100), shared="b"),
    "ScaleFactor": se.ScaleFactor(se.Binomial([16, 9, 20], 20), se.Binomial([172, 185, 188], 200)),
    "Paired": se.Paired([89, 40], [6, 0], [2, 1], [9, 3]),
    "TisTos": se.TisTos([30, 12], [110, 60], [12, 2]),
    "Cutflow": se.Cutflow([500, 410, 96, 96, 41], steps=["all", "a", "b", "c", "d"]),
    "Cutflow, weighted": se.Cutflow([100.5, 61.2, 20.3], [250.1, 90.4, 21.9]),
    "UnknownClasses": se.UnknownClasses(60, 100, [0.7, 0.3]),
    "UnknownClasses, pinned": se.UnknownClasses(
        68, 100, [0.7, 0.3], class_priors=[se.Beta(800, 200), None]
    ),
    "TurnOn": se.TurnOn(
        [0, 0, 0, 1, 3, 9, 14, 25, 31, 35, 37, 36, 38, 35, 37], 40, range(20, 52, 2)
    ),
    "TagAndProbe": se.TagAndProbe(
        [[9, 6], [14, 11], [52, 30], [171, 96], [166, 99], [49, 33], [10, 8], [7, 3]],
        [[21, 15], [27, 19], [69, 43], [201, 122], [192, 121], [62, 44], [17, 13], [13, 8]],
        range(83, 100, 2),
        "gaussian",
        axes=se.Axis("pt", [20, 30, 50]),
    ),
    "TagAndProbe, sidebands": se.TagAndProbe.sidebands(
        [30, 480, 30], [85, 575, 85], [0, 1, 2, 3], window=(1, 2)
    ),
    "Smooth": se.Smooth(
        se.Binomial(
            [[12, 15, 13], [16, 18, 15], [19, 4, 18], [18, 19, 17]],
            20,
            axes=[se.Axis("pt", [20, 30, 50, 100, 200]), se.Axis("eta", [0, 1, 2, 3])],
        )
    ),
    "Smooth, scale factor": se.Smooth(
        se.ScaleFactor(se.Binomial([16, 17, 5, 19], 20), se.Binomial([172, 185, 60, 188], 200))
    ),
    "Prescaled": Prescaled([8, 31, 46], 200, 4, axes=se.Axis("pt", [20, 30, 50, 100])),
}
WITHOUT_EXACT_ANSWER = {
    "Mixture, uncertain",
    "Runs, drifting",
    "TurnOn",
    "TagAndProbe",
    "Smooth",
    "Smooth, scale factor",
    "Prescaled",
}


@cache
def fit_of(name):
    """The example's fit, which tests share. None may change it."""
    return EXAMPLES[name].sample(seed=1)
