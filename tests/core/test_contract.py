"""A new kind of scenario needs few members, and the defaults of the others are safe."""

import json
import re

import correctionlib
import numpy as np
import pytest
import uproot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import seleff as se
from seleff import models
from seleff.cli.case import Case
from seleff.cli.page import write_all
from seleff.core.joining import joined
from seleff.core.spec import ModelSpec, Observed, Unknown
from seleff.display.document import Document
from seleff.scenarios import BY_NAME
from seleff.scenarios.own_model.scenario import OwnModel

from catalogue import EXAMPLES, fit_of
from prescaled import Prescaled
from support import ROOT, assert_ok, python


def medians(passed, total, prescale=4):
    """The recorded fraction has the posterior of an ordinary count, cut at 1 / prescale."""
    fraction = stats.beta(np.add(passed, 1), np.subtract(total, passed) + 1)
    return prescale * fraction.ppf(fraction.cdf(1 / prescale) / 2)


WANTED = medians([8, 31, 46], 200)
#: Four Monte Carlo errors of a median, for a spread of 0.1 and 2,000 effective draws.
CLOSE = {"atol": 0.012}


def overridden(kind):
    below = [base for base in kind.__mro__ if base not in se.Scenario.__mro__]
    names = {
        name
        for base in below
        for name in vars(base)
        if not name.startswith("_") or name == "__add__"
    }
    return {name for name in names if hasattr(se.Scenario, name)} | {"additive"}


@pytest.mark.parametrize("kind", [*BY_NAME.values(), OwnModel], ids=lambda kind: kind.__name__)
def test_a_scenario_overrides_about_a_dozen_documented_members_at_most(kind):
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = page.partition("## The contract")[2].partition("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", rows, re.MULTILINE)
    documented = set(re.findall(r"`(\w+)", " ".join(cells)))
    assert overridden(kind) <= documented | {"sample", "model"}
    assert len(overridden(kind)) <= 13


def test_the_outside_scenario_has_only_the_required_members():
    assert overridden(Prescaled) == {"additive", "spec"}
    with pytest.raises(TypeError, match="additive"):
        type("Bare", (se.Scenario,), {"spec": None, "__init__": lambda self: None})()


def test_it_is_sliced_merged_and_added():
    scenario = EXAMPLES["Prescaled"]
    assert (scenario[1].passed, scenario[1].prescale, scenario[1].axes) == (31, 4, ())
    assert_array_equal(scenario.rebin([20, 50, 100]).passed, [39, 46])
    assert_array_equal((scenario + scenario).total, [400] * 3)
    fit = scenario.project().sample(seed=1)
    assert_ok(fit)
    assert_allclose(fit.summary()["estimate"], medians(85, 600), **CLOSE)


def test_an_argument_with_a_value_for_each_bin_is_not_left_behind():
    scenario = Prescaled([8, 31], 200, np.array([4, 2]), axes=se.Axis("run", labels=["a", "b"]))
    with pytest.raises(se.InputError, match="prescale seems to have a value for each bin"):
        scenario[["b", "a"]]


def test_a_bin_without_events_is_no_measurement():
    fit = Prescaled([8, 0], [200, 0], 4).sample(seed=1)
    assert fit.summary()["status"].tolist() == ["measured", "empty"]
    assert repr(fit).splitlines()[3].split() == ["1", "0", "0", "empty"]


def test_what_it_does_not_offer_is_refused_in_words():
    scenario = EXAMPLES["Prescaled"]
    with pytest.raises(se.NoExactAnswerError, match="Prescaled has no exact answer"):
        scenario.exact()
    with pytest.raises(se.InputError, match="takes no other prior"):
        se.studies.sensitivity(scenario)
    with pytest.raises(se.InputError, match="not for this Prescaled"):
        se.plot.efficiency(fit_of("Prescaled"), interval="wilson")


def test_it_goes_through_every_export(tmp_path):
    fit = fit_of("Prescaled")
    se.to_correctionlib(fit, path := tmp_path / "c.json", replicas=5)
    correction = correctionlib.CorrectionSet.from_file(str(path))["efficiency"]
    assert_allclose(correction.evaluate(np.array([25.0, 40, 70]), "nominal"), WANTED, **CLOSE)
    se.to_root(fit, tmp_path / "g.root")
    with uproot.open(tmp_path / "g.root") as file:
        assert_allclose(file["efficiency"].values("y"), WANTED, **CLOSE)
    se.to_json(fit, path := tmp_path / "r.json")
    assert_allclose(
        [row["estimate"] for row in json.loads(path.read_text())["bins"]], WANTED, **CLOSE
    )
    with pytest.warns(se.SeleffWarning, match="the mode, is given"):
        se.to_csv(fit, path := tmp_path / "s.csv", point="ratio")
    assert path.read_text().startswith("pt_low,pt_high,passed,total,mean")
    for ending in ("md", "tex"):
        se.to_table(fit, path := tmp_path / f"t.{ending}")
        shown = re.findall(r" 200 [|&] \W*(0\.\d+)", path.read_text(encoding="utf-8"))
        assert_allclose(np.array(shown, dtype=float), WANTED, **CLOSE)


def test_it_has_a_page(tmp_path):
    case = Case("here", "prescaled", "<b>4</b>", document=Document(fit_of("Prescaled")))
    page = write_all([case], tmp_path).read_text(encoding="utf-8")
    assert page.index("&lt;b&gt;4") < page.index("efficiency plot") < page.index("[30, 50)")
    assert "Sampler converged" in page


def test_its_saved_fit_says_which_class_it_needs(tmp_path):
    se.save(fit_of("Prescaled"), path := tmp_path / "fit.nc")
    assert type(se.load(path).scenario) is Prescaled
    code = f"import seleff as se\ntry: se.load({str(path)!r})\nexcept se.InputError as e: print(e)"
    assert "prescaled.Prescaled, which is not defined here; import it first" in python(code)


def test_a_subclass_with_another_model_does_not_get_the_compiled_one():
    class Failing(se.Binomial):
        def _write(self, given):
            passed, total = given.counts()
            return models.binomial(passed, total, models.Prior(se.Beta(1, 90)), given.bins)

    se.Binomial(3, 10).sample(10, seed=1)
    mean = Failing(3, 10).sample(seed=1).summary()["mean"].item()
    assert mean == pytest.approx(4 / 101, abs=0.002)


class Product(se.Scenario):
    """Two selections, one after the other."""

    additive = ()

    def __init__(self, first, second):
        self.first, self.second = first, second

    @property
    def spec(self):
        return joined(self, np.multiply)


@pytest.mark.parametrize("first", [se.Binomial([9, 0], [10, 0]), EXAMPLES["TagAndProbe"]])
def test_a_scenario_made_of_others_forwards_nothing(first):
    both = Product(first, se.Binomial([30, 60], 100))
    assert_array_equal(both.empty, first.empty)
    assert both[1].second.passed == 60
    fit = both.sample(seed=1)
    assert_ok(fit)
    table = fit.summary()
    assert {"first_passed", "second_total"} <= set(table)
    assert_allclose(table["mean"], first.approx().mean() * both.second.exact().mean(), atol=0.015)


class Counts(se.Scenario):
    """It keeps its arguments as they come, and has a setting with a name that the library uses."""

    additive = ("passed", "failed")

    def __init__(self, passed, failed, prior="jeffreys", luminosity=1.0, *, axes=None):
        self.passed, self.failed, self.prior = passed, failed, prior
        self.luminosity, self.axes = luminosity, axes

    @property
    def spec(self):
        def write(given):
            return models.binomial(*given.counts(), given["efficiency"], given.bins)

        counts = Observed(self.passed, self.passed + self.failed, "efficiency")
        return ModelSpec(write, {"": counts, "efficiency": Unknown(self.prior)})


def test_counts_become_arrays_of_the_bins_shape():
    both = Counts([1, 2, 3], 9) + Counts([4, 5, 6], [1, 1, 1])
    assert (both.passed.tolist(), both.failed.tolist(), both.luminosity) == ([5, 7, 9], [10] * 3, 1)
    assert Counts([[1, 2, 3]] * 2, [[4] * 3] * 2, axes=se.Axis("pt", range(4))).bin_shape == (3,)
    with pytest.raises(se.InputError, match=r"failed has shape \(2,\), but the bins have \(3,\)"):
        Counts([1, 2, 3], [4, 5])
    with pytest.raises(se.InputError, match="the axes have"):
        Counts([1, 2, 3], 9, axes=(se.Axis("pt", [0, 1, 2]),))


def test_a_prior_comes_as_users_give_it():
    table = se.studies.sensitivity(Counts(3, 7), ["uniform"]).table
    assert_allclose(
        table["median"], [stats.beta(3.5, 7.5).median(), stats.beta(4, 8).median()], atol=0.01
    )


def test_counts_that_the_default_cannot_draw_are_refused():
    with pytest.raises(se.InputError, match="does not say how to simulate"):
        Counts(10, 40).simulated({"efficiency": 0.9}, np.random.default_rng(1))
    with pytest.raises(se.InputError, match=r"passed \(5\) is above total \(4\)"):
        Prescaled(5, 4, 1).sample()


def test_a_fit_can_be_a_part():
    assert Product(fit_of("Binomial"), EXAMPLES["Binomial"]).first is EXAMPLES["Binomial"]
