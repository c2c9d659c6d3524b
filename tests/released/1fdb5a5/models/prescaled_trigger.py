"""A trigger of which only every tenth accepted event is recorded, checked against its closed form.

The recorded fraction, efficiency / prescale, has the Beta posterior of an ordinary count, but it
cannot exceed 1 / prescale. So the efficiency's posterior is that Beta, stretched and cut off at 1.
"""

import matplotlib.pyplot as plt
import pymc as pm
from scipy import stats

import seleff as se

RECORDED, TOTAL, PRESCALE = 92, 1000, 10

with pm.Model() as model:
    efficiency = pm.Beta("efficiency", 1, 1)
    pm.Binomial("recorded", n=TOTAL, p=efficiency / PRESCALE, observed=RECORDED)

fraction = stats.beta(RECORDED + 1, TOTAL - RECORDED + 1)
closed_form = se.Density(lambda efficiency: fraction.pdf(efficiency / PRESCALE))
fit = se.from_pymc(model, exact=closed_form).sample(seed=1)

if __name__ == "__main__":
    print(fit.check())
    se.plot.posterior(fit)
    plt.savefig("prescaled_trigger.png", dpi=100)
