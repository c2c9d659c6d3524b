"""Helpers that several test modules share."""

import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import seleff as se

ROOT = Path(__file__).resolve().parent.parent


def shared(name):
    """The path of a reference or data file kept beside the checkout; skips where it is absent."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is not part of the repository and is absent here")
    return path


def python(code, **environment):
    """What `code` prints in a fresh process, which must neither fail nor warn."""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | environment,
        check=False,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def quietly(build, *args, **kwargs):
    """Call `build` without the warnings that the test is not about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", se.SeleffWarning)
        return build(*args, **kwargs)


@contextmanager
def plain_pymc(interpreted=True):
    """For calling PyMC as a user would. Its own warnings are not ours to answer for."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pytensor

        # Interpreting a small graph a few hundred times is quicker than compiling it.
        with pytensor.config.change_flags(mode="FAST_COMPILE" if interpreted else "Mode"):
            yield


def assert_ok(fit):
    report = fit.check()
    assert report.ok, report
    assert report.divergences <= 0.001 * fit.idata["sample_stats"]["diverging"].size
    return report


def assert_follows(draws, distribution, sigmas=4.5):
    """Independent draws against a distribution, at seven quantiles, within binomial errors."""
    p = np.array([0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])
    found = distribution.cdf(np.quantile(draws, p))
    assert np.all(np.abs(found - p) < sigmas * np.sqrt(p * (1 - p) / np.size(draws))), found


def assert_recovers(fit, **truths):
    """Each variable's true value lies within four posterior standard deviations."""
    for name, truth in truths.items():
        draws = fit.idata["posterior"][name].values
        assert np.all(np.abs(draws.mean(axis=(0, 1)) - truth) < 4 * draws.std(axis=(0, 1))), name


def draws_of(fit, name, every=4):
    """A variable's draws along one first axis, thinned until they are nearly independent."""
    values = fit.idata["posterior"][name].values
    return values.reshape(-1, *values.shape[2:])[::every]
