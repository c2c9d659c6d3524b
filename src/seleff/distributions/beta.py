"""The Beta distribution, with the properties of the paper's appendix."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from seleff._typing import Array, Shape, Values
from seleff._validate import as_positive, as_probability, common_shape, frozen, refuse
from seleff.distributions.base import Distribution


class Beta(Distribution):
    """The Beta distribution, with density x^(a-1) (1-x)^(b-1) / B(a, b).

    Parameters
    ----------
    a, b
        Positive numbers, or arrays with one value per bin.

    Examples
    --------
    >>> Beta(0.5, 0.5).update(3, 10)
    Beta(3.5, 7.5)
    >>> Beta.from_mean_variance(0.75, 0.0375)
    Beta(3, 1)
    """

    has_one_peak = True

    def __init__(self, a: ArrayLike, b: ArrayLike) -> None:
        first, second = as_positive("Beta's a", a), as_positive("Beta's b", b)
        shape = common_shape(a=first.shape, b=second.shape)
        self._a, self._b = (frozen(np.broadcast_to(v, shape)) for v in (first, second))

    @classmethod
    def from_mean_variance(cls, mean: ArrayLike, variance: ArrayLike) -> Beta:
        """The Beta with this mean E and variance V, by the method of moments.

        a = E c and b = (1 - E) c, with c = E (1 - E) / V - 1.

        Parameters
        ----------
        mean, variance
            Numbers, or arrays with one for each bin.

        Returns
        -------
        Beta
            The one with those moments.
        """
        mean, variance = _location_and_variance("mean", mean, variance)
        refuse(
            variance >= mean * (1 - mean),
            lambda i: (
                f"no Beta has mean {mean[i]:g} and variance {variance[i]:g}: the variance must be "
                f"below mean * (1 - mean) = {mean[i] * (1 - mean[i]):g}; near 0 or 1 give the "
                "mode in place of the mean (Beta.from_mode_variance)"
            ),
        )
        return beta_matching(mean, variance)

    @classmethod
    def from_mode_variance(cls, mode: ArrayLike, variance: ArrayLike) -> Beta:
        """The Beta that peaks at `mode` with this variance: the paper's fallback near 0 and 1.

        A mode of 0 or 1 gives a monotonic density. The variance must be below 1/12, that of
        the uniform distribution.

        Parameters
        ----------
        mode, variance
            Numbers, or arrays with one for each bin.

        Returns
        -------
        Beta
            The one with that peak and variance.
        """
        from scipy.optimize.elementwise import find_root

        mode, variance = _location_and_variance("mode", mode, variance)
        refuse(
            variance >= 1 / 12,
            lambda i: (
                f"no Beta with a single peak has variance {variance[i]:g}: it must be below "
                "1/12, that of the uniform prior"
            ),
        )

        def peaked(log_size: Array, mode: Array) -> Beta:
            return any_beta(1 + mode * np.exp(log_size), 1 + (1 - mode) * np.exp(log_size))

        root = find_root(
            lambda log_size, mode, variance: np.log(peaked(log_size, mode).var() / variance),
            (-50.0, -np.log(variance)),
            args=(mode, variance),
        )
        return peaked(root.x, mode)

    @property
    def a(self) -> Values:
        """The first shape parameter: passing events, the prior's included."""
        return self._a[()]

    @property
    def b(self) -> Values:
        """The second shape parameter: failing events, the prior's included."""
        return self._b[()]

    @property
    def shape(self) -> Shape:
        return self._a.shape

    def mean(self) -> Values:
        """a / (a + b)."""
        return self.a / (self.a + self.b)

    def var(self) -> Values:
        """a b / ((a + b)^2 (a + b + 1))."""
        size = self.a + self.b
        return (self.a / size) * (self.b / size) / (size + 1)

    def mode(self) -> Values:
        """(a - 1) / (a + b - 2); 0 or 1 for a monotonic density; NaN for a flat or U-shaped one."""
        a, b = self._a, self._b
        with np.errstate(all="ignore"):
            inside = (a - 1) / (a + b - 2)
        shapes = [(a > 1) & (b > 1), (a <= 1) & (b >= 1) & (a < b), (a >= 1) & (b <= 1) & (a > b)]
        return np.select(shapes, [inside, 0.0, 1.0], np.nan)[()]

    def skewness(self) -> Values:
        """2 (b - a) sqrt(a + b + 1) / ((a + b + 2) sqrt(a b)).

        Returns
        -------
        numpy.ndarray
            One value for each bin.
        """
        a, b = self.a, self.b
        return 2 * (b - a) * np.sqrt(a + b + 1) / ((a + b + 2) * np.sqrt(a * b))

    def characteristic_function(self, t: ArrayLike) -> Values:
        """E[exp(i t x)] = 1F1(a; a + b; i t).

        Parameters
        ----------
        t
            Real numbers; they broadcast against the bins.

        Returns
        -------
        numpy.ndarray
            Complex values.
        """
        from scipy.integrate import tanhsinh

        # SciPy's hyp1f1 loses all digits for imaginary arguments beyond a few tens.
        def average(wave: np.ufunc) -> Values:
            return tanhsinh(
                lambda u, a, b, t: wave(t * special.betaincinv(a, b, u)),
                0.0,
                1.0,
                args=(self._a, self._b, np.asarray(t, dtype=float)),
                atol=1e-12,
                minlevel=6,
                maxlevel=14,
            ).integral

        return average(np.cos) + 1j * average(np.sin)

    def logpdf(self, x: ArrayLike) -> Values:
        x = np.asarray(x, dtype=float)
        inside = np.clip(x, 0, 1)
        kernel = special.xlogy(self._a - 1, inside) + special.xlog1py(self._b - 1, -inside)
        outside = ((x < 0) | (x > 1)) & ~np.isnan(self._a)
        return np.where(outside, -np.inf, kernel - self._log_norm)[()]

    def cdf(self, x: ArrayLike) -> Values:
        return special.betainc(self._a, self._b, np.clip(np.asarray(x, dtype=float), 0, 1))

    def sf(self, x: ArrayLike) -> Values:
        return special.betaincc(self._a, self._b, np.clip(np.asarray(x, dtype=float), 0, 1))

    def ppf(self, q: ArrayLike) -> Values:
        return special.betaincinv(self._a, self._b, np.asarray(q, dtype=float))

    def isf(self, q: ArrayLike) -> Values:
        return special.betainccinv(self._a, self._b, np.asarray(q, dtype=float))

    def _drawn(self, shape: Shape, rng: np.random.Generator) -> Values:
        return rng.beta(self._a, self._b, shape or None)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Beta)
            and np.array_equal(self._a, other._a, equal_nan=True)
            and np.array_equal(self._b, other._b, equal_nan=True)
        )

    def __hash__(self) -> int:
        return hash((self._a.tobytes(), self._b.tobytes()))

    def __repr__(self) -> str:
        return f"Beta({brief(self._a)}, {brief(self._b)})"

    @cached_property
    def _log_norm(self) -> Array:
        """log B(a, b)."""
        log_norm = np.array(special.betaln(self._a, self._b))
        # betaln subtracts log-gammas, and so loses digits for large counts; Boost's pdf does not.
        large = (self._a + self._b > 1e6) & (np.minimum(self._a, self._b) > 0)
        if large.any():
            from scipy import stats

            low, high = np.sort([self._a[large], self._b[large]], axis=0)
            x = low / (low + high)
            kernel = (low - 1) * np.log(x) + (high - 1) * np.log1p(-x)
            log_norm[large] = kernel - np.log(stats.beta.pdf(x, low, high))
        return log_norm

    def take(self, bins: Array) -> Self:
        taken = type(self).__new__(type(self))
        taken._a, taken._b = (frozen(v.ravel()[bins]) for v in (self._a, self._b))
        taken.__dict__["_log_norm"] = self._log_norm.ravel()[bins]
        return taken

    def _log_density(self, odds: Array) -> Array:
        kernel = (1 - self._a) * np.log1p(1 / odds) + (1 - self._b) * np.log1p(odds)
        return np.asarray(kernel - self._log_norm)

    def _landmarks(self) -> Array:
        lower, upper = ([logit_quantile(self, z) for z in zs] for zs in ((-6.5, -3), (3, 6.5)))
        return np.stack([*lower, np.log(self._a) - np.log(self._b), *upper], axis=-1)

    def inverse_moments(self) -> tuple[Array, Array]:
        a, b = self._a, self._b
        with np.errstate(divide="ignore"):
            mean = np.where(a <= 1, np.inf, (a + b - 1) / (a - 1))
            return mean, np.where(a <= 2, np.inf, mean * b / ((a - 1) * (a - 2)))

    def _noise(self) -> Array:
        a, b = self._a, self._b
        return np.asarray(2e-15 * (a * np.log1p(b / a) + b * np.log1p(a / b)))

    def given_counts(self, passed: Array, failed: Array) -> Beta:
        return any_beta(self._a + passed, self._b + failed)


def any_beta(a: ArrayLike, b: ArrayLike) -> Beta:
    """A Beta that may be improper (a zero) or undefined (NaN)."""
    beta = Beta.__new__(Beta)
    shape = np.broadcast_shapes(np.shape(a), np.shape(b))
    beta._a, beta._b = (np.broadcast_to(np.asarray(v, dtype=float), shape) for v in (a, b))
    return beta


def beta_matching(mean: Array, variance: Array) -> Beta:
    """The Beta with these moments, and NaN where there is none."""
    with np.errstate(all="ignore"):
        size = mean * (1 - mean) / variance - 1
        size = np.where((size > 0) & np.isfinite(size), size, np.nan)
    return any_beta(mean * size, (1 - mean) * size)


def beta_like(other: Distribution) -> Beta:
    """The Beta with the moments of `other`."""
    return other if isinstance(other, Beta) else beta_matching(other.mean(), other.var())


def logit_quantile(beta: Beta, sigmas: float) -> Array:
    """The log odds of the Beta's quantile that a Gaussian reaches at `sigmas`."""
    sign, a, b = (1, beta._a, beta._b) if sigmas <= 0 else (-1, beta._b, beta._a)
    tail = special.ndtr(-abs(sigmas))
    with np.errstate(divide="ignore"):
        logit = np.log(special.betaincinv(a, b, tail)) - np.log(special.betainccinv(b, a, tail))
    return np.asarray(sign * np.clip(logit, -300, 300))


def _location_and_variance(name: str, where: ArrayLike, variance: ArrayLike) -> tuple[Array, Array]:
    where, variance = as_probability(name, where), as_positive("variance", variance)
    shape = common_shape(**{name: where.shape, "variance": variance.shape})
    return np.broadcast_to(where, shape), np.broadcast_to(variance, shape)


def brief(values: ArrayLike) -> str:
    """Numbers on one short line, for a repr."""
    text = np.array2string(
        np.asarray(values, dtype=float),
        separator=", ",
        threshold=8,
        edgeitems=2,
        formatter={"float_kind": lambda v: f"{v:.0f}" if v.is_integer() else f"{v:.6g}"},
    )
    return " ".join(text.split())
