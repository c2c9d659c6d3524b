"""One example of each scenario. Whatever is listed here goes through the table-driven suites."""

import seleff as se

EXAMPLES = {
    "Binomial": se.Binomial([0, 3, 10], 10, axes=se.Axis("pt", [20, 30, 50, 100])),
    "NegativeBinomial": se.NegativeBinomial(5, 40),
    "Runs": se.Runs([41, 88, 37], [50, 112, 48]),
    "Mixture": se.Mixture([18, 3], [26, 10], cross_sections=[0.7, 0.3]),
    "SignedWeights": se.SignedWeights([3, 2], [40, 15]),
    "Trigger": se.Trigger((50, 100), (90, 100), se.Beta(16, 4)),
}
