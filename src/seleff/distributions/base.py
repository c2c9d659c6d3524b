"""What every distribution offers: SciPy's method names, with one value per bin."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from seleff._errors import InputError, choose, warn
from seleff._typing import Array, Shape, Values
from seleff._validate import ONE_SIGMA, as_counts, as_level, common_shape

Seed = int | np.random.Generator | np.random.SeedSequence | None


class Distribution(ABC):
    """A probability distribution for each bin.

    Arguments broadcast against the bins as in `scipy.stats`, and a single bin gives scalars.
    A bin whose efficiency is undefined gives NaN. Indexing selects bins.
    """

    #: Whether the density of the log odds is smooth with one peak, which quadrature exploits.
    has_one_peak = False

    @property
    @abstractmethod
    def shape(self) -> Shape:
        """The shape of the bins; ``()`` for a single one."""

    @property
    def kept(self) -> Values:
        """The probability mass that survived truncation; 1 where nothing was cut."""
        return np.where(np.isnan(self.mean()), np.nan, 1.0)[()]

    @abstractmethod
    def mean(self) -> Values:
        """The mean.

        Returns
        -------
        numpy.ndarray
            One value for each bin.
        """

    @abstractmethod
    def var(self) -> Values:
        """The variance.

        Returns
        -------
        numpy.ndarray
            One value for each bin.
        """

    def std(self) -> Values:
        """The standard deviation.

        Returns
        -------
        numpy.ndarray
            One value for each bin.
        """
        return np.sqrt(self.var())

    def median(self) -> Values:
        """The median.

        Returns
        -------
        numpy.ndarray
            One value for each bin.
        """
        return self.ppf(0.5)

    def support(self) -> tuple[Values, Values]:
        """The least and the greatest possible value.

        Returns
        -------
        low, high
            One of each for each bin.
        """
        return np.zeros(self.shape)[()], np.ones(self.shape)[()]

    def logpdf(self, x: ArrayLike) -> Values:
        """The logarithm of the density.

        Parameters
        ----------
        x
            The places; they broadcast against the bins.

        Returns
        -------
        numpy.ndarray
            In the shape that the argument and the bins broadcast to.
        """
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            inside = self._log_density(np.clip(x / (1 - x), 1e-300, 1e300))
        return np.where(((x < 0) | (x > 1)) & ~np.isnan(inside), -np.inf, inside)[()]

    def pdf(self, x: ArrayLike) -> Values:
        """The density.

        Parameters
        ----------
        x
            The places; they broadcast against the bins.

        Returns
        -------
        numpy.ndarray
            In the shape that the argument and the bins broadcast to.
        """
        return np.exp(self.logpdf(x))

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Values:
        """The probability of a value up to `x`.

        Parameters
        ----------
        x
            The places; they broadcast against the bins.

        Returns
        -------
        numpy.ndarray
            In the shape that the argument and the bins broadcast to.
        """

    def sf(self, x: ArrayLike) -> Values:
        """The probability of a value above `x`.

        Parameters
        ----------
        x
            The places; they broadcast against the bins.

        Returns
        -------
        numpy.ndarray
            In the shape that the argument and the bins broadcast to.
        """
        return 1 - self.cdf(x)

    @abstractmethod
    def ppf(self, q: ArrayLike) -> Values:
        """The value with probability `q` below it.

        Parameters
        ----------
        q
            The probabilities; they broadcast against the bins.

        Returns
        -------
        numpy.ndarray
            In the shape that the argument and the bins broadcast to.
        """

    def isf(self, q: ArrayLike) -> Values:
        """The value with probability `q` above it.

        Parameters
        ----------
        q
            The probabilities; they broadcast against the bins.

        Returns
        -------
        numpy.ndarray
            In the shape that the argument and the bins broadcast to.
        """
        return self.ppf(1 - np.asarray(q, dtype=float))

    def mode(self) -> Values:
        """The value of highest density.

        Returns
        -------
        numpy.ndarray
            One value for each bin.
        """
        low, high = np.zeros(self.shape), np.ones(self.shape)
        for points in (257, *[9] * 14):
            grid = np.linspace(low, high, points)
            best = np.argmax(np.nan_to_num(self.logpdf(self.ppf(grid)), nan=-np.inf), axis=0)
            peak, step = low + best * (high - low) / (points - 1), (high - low) / (points - 1)
            low, high = np.maximum(peak - step, 0), np.minimum(peak + step, 1)
        return self.ppf(peak)

    def interval(
        self, level: float = ONE_SIGMA, method: Literal["central", "shortest"] = "central"
    ) -> tuple[Values, Values]:
        """A credible interval.

        Parameters
        ----------
        level
            The probability inside it.
        method
            ``"central"`` leaves equal tails; ``"shortest"`` is the narrowest single interval.

        Returns
        -------
        low, high
            Its ends in each bin.
        """
        outside = 1 - as_level(level)
        if choose("interval method", method, ("central", "shortest")) == "central":
            return self.ppf(outside / 2), self.isf(outside / 2)
        below = self._narrowest(outside)
        return self.ppf(below), self.isf(outside - below)

    def rvs(self, size: int | Shape | None = None, random_state: Seed = None) -> Values:
        """Independent draws: ``rvs(2000)`` gives 2,000 of each bin, along a new first axis.

        Parameters
        ----------
        size
            How many draws of each bin. As in SciPy, a `size` that ends in the shape of the bins is
            that of the whole result.
        random_state
            A seed, or a NumPy generator.

        Returns
        -------
        numpy.ndarray
            The draws along the first axes, and the bins along the last.
        """
        try:
            asked = () if size is None else np.broadcast_shapes(size)
        except (TypeError, ValueError):
            raise InputError(f"size must be a count of draws, or a shape, got {size!r}") from None
        pairs = zip(self.shape[::-1], asked[::-1], strict=False)
        is_whole = len(asked) >= len(self.shape) and all(own in (1, n) for own, n in pairs)
        if isinstance(size, int | np.integer) and asked == self.shape and asked > (1,):
            warn(
                f"{size} is also the number of bins, so this is one draw of each; give the size "
                f"({size}, {size}) for {size} of each, or none for one"
            )
        whole = asked if is_whole else asked + self.shape
        return self._drawn(whole, np.random.default_rng(random_state))

    def _drawn(self, shape: Shape, rng: np.random.Generator) -> Values:
        return self.ppf(rng.random(shape))

    def update(self, passed: ArrayLike, total: ArrayLike) -> Distribution:
        """The posterior, with this as the prior, after `passed` of `total` events passed.

        Parameters
        ----------
        passed, total
            Counts: numbers, or arrays with one for each bin.

        Returns
        -------
        Distribution
            The posterior; a Beta if this is one.
        """
        k, n = as_counts(passed, total)
        common_shape(prior=self.shape, counts=k.shape)
        return self.given_counts(k, n - k)

    def __getitem__(self, index: Any) -> Self:
        return self.take(np.asarray(numbering(self)[index]))

    def __array__(self, *args: Any, **kwargs: Any) -> Array:
        raise TypeError("a distribution is not an array; take its mean(), or draw with rvs()")

    def _flat(self, shape: Shape) -> Self:
        return self.take(np.broadcast_to(numbering(self), shape).ravel())

    @abstractmethod
    def take(self, bins: Array) -> Self:
        """Select bins by their flat numbers.

        Parameters
        ----------
        bins
            The bins' numbers, counted with the last axis fastest.

        Returns
        -------
        Distribution
            Those bins, in the shape of `bins`.
        """

    @abstractmethod
    def _log_density(self, odds: Array) -> Array:
        """log pdf(x) at x / (1 - x) = `odds`, which resolves values near 1 as well as near 0."""

    @abstractmethod
    def _landmarks(self) -> Array:
        """Log odds, along a last axis, that mark the bulk and the far tails."""

    @abstractmethod
    def inverse_moments(self) -> tuple[Array, Array]:
        """Mean and variance of 1/x, infinite where they do not exist.

        Returns
        -------
        mean, variance
            One of each for each bin.
        """

    def _noise(self) -> Array:
        """The rounding error of `_log_density`: quadrature cannot do better."""
        return np.zeros(self.shape)

    @abstractmethod
    def given_counts(self, passed: Array, failed: Array) -> Distribution:
        """`update` for counts that are checked already, and need not be whole.

        Parameters
        ----------
        passed, failed
            Arrays of effective counts, none of them negative.

        Returns
        -------
        Distribution
            The posterior, with this as the prior.
        """

    def _narrowest(self, outside: float) -> Array:
        """The lower tail of the shortest interval that leaves `outside` out."""
        tails = np.linspace(np.zeros(self.shape), outside, 33)
        with np.errstate(invalid="ignore"):
            widths = np.nan_to_num(self.isf(outside - tails) - self.ppf(tails), nan=np.inf)
        best, step = np.argmin(widths, axis=0) * outside / 32, outside / 32
        start, stop = np.maximum(best - step, 0), np.minimum(best + step, outside)
        low, high = start, stop
        # The width falls while the density at the lower end is below that at the upper end.
        for _ in range(36):
            middle = (low + high) / 2
            falls = self.logpdf(self.ppf(middle)) < self.logpdf(self.isf(outside - middle))
            low, high = np.where(falls, middle, low), np.where(falls, high, middle)
        return np.asarray(np.where(low == start, start, high))


D = TypeVar("D", bound=Distribution)


def numbering(distribution: Distribution) -> Array:
    """Each bin's flat number, in the shape of the bins."""
    return np.arange(np.prod(distribution.shape, dtype=int)).reshape(distribution.shape)


def broadcast(distribution: D, shape: Shape) -> D:
    """The distribution, repeated over bins of this shape."""
    return distribution.take(np.broadcast_to(numbering(distribution), shape))
