import pytest

import seleff as se

from support import assert_ok, python


def test_a_chosen_seed_is_kept():
    fit = se.Binomial(3, 10).sample()
    again = se.Binomial(3, 10).sample(seed=fit.seed)
    assert fit.idata["posterior"]["efficiency"].equals(again.idata["posterior"]["efficiency"])


@pytest.mark.slow
def test_pymcs_own_sampler(capfd):
    fit = se.Binomial(10**9, 10**9).sample(seed=1, sampler="pymc")
    assert assert_ok(fit).agreement == "agrees"
    assert fit.idata.attrs["sampler"] == "pymc"
    assert capfd.readouterr() == ("", "")


def test_closed_form_work_loads_nothing_heavy():
    code = (
        "import sys, seleff as se; se.Mixture([1, 2], [3, 4], event_weights=[1, 2]).exact().mean();"
        "se.interval(3, 10, 'intrinsic'); se.coverage(10, 0.5);"
        "print(list({'pymc', 'arviz', 'matplotlib', 'pandas', 'uproot'} & set(sys.modules)))"
    )
    assert python(code) == "[]"
