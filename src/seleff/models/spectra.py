"""Shapes of mass spectra. Each gives its integral over every bin, up to a factor.

Edges run along the axis `mass` of tensors shaped (outcome, mass, *bins).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from seleff._lazy import pt
from seleff._typing import Tensor

#: A shape's parameters by name, each ready to broadcast against the edges.
Parameters = Mapping[str, Tensor]
Spectrum = Callable[[Tensor, Parameters], Tensor]


def gaussian(edges: Tensor, p: Parameters) -> Tensor:
    return _steps(pt.erf(_z(edges, p) / np.sqrt(2)))


def crystal_ball(edges: Tensor, p: Parameters) -> Tensor:
    """A Gaussian core that turns, alpha widths from the peak, into a power law on each side."""
    z = _z(edges, p)

    def own_side(value: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
        """A function of alpha and of the power, n - 1."""
        left, right = (value(p[f"alpha_{side}"], p[f"power_{side}"]) for side in ("left", "right"))
        return pt.where(z < 0, left, right)

    alpha, power = own_side(lambda a, m: a), own_side(lambda a, m: m)
    whole_tail = own_side(lambda a, m: (1 + m) / (a * m) * pt.exp(-(a**2) / 2))
    sign = pt.where(z < 0, -1.0, 1.0)
    inside = pt.minimum(sign * z, alpha)
    core = np.sqrt(np.pi / 2) * pt.erf(inside / np.sqrt(2))
    left_over = pt.exp(-power * pt.log(1 + (sign * z - inside) * alpha / (1 + power)))
    return _steps(sign * (core + whole_tail * (1 - left_over)))


def voigt(edges: Tensor, p: Parameters) -> Tensor:
    """A Gaussian convolved with a Breit-Wigner, to 1% (Thompson, Cox and Hastings, 1987)."""
    g, n = 2.354820 * p["width"], p["natural_width"]
    terms = (1, 2.69269, 2.42843, 4.47163, 0.07842, 1)
    full = g * sum(factor * (n / g) ** i for i, factor in enumerate(terms)) ** 0.2
    share = n / full * (1.36603 - n / full * (0.47719 - 0.11116 * n / full))
    x = 2 * (edges - p["peak"]) / full
    return _steps(share * pt.arctan(x) / np.pi + (1 - share) * pt.erf(np.sqrt(np.log(2)) * x) / 2)


def radiative(edges: Tensor, p: Parameters) -> Tensor:
    """A Crystal Ball. That of the failing probes has its own tails, and a Gaussian shoulder."""
    later = pt.stack([pt.ones_like(p["failed_tails"]), p["failed_tails"]])[:, None]
    p = {**p, **{name: later * p[name] for name in ("alpha_left", "alpha_right")}}
    place = {"peak": p["peak"][1][None] + p["shoulder_offset"], "width": p["shoulder_width"]}
    share = pt.stack([0 * p["shoulder"], p["shoulder"]])[:, None]
    shoulder = normalised(gaussian(edges, place))
    return (1 - share) * normalised(crystal_ball(edges, p)) + share * shoulder


def smeared(edges: Tensor, p: Parameters, continued: bool = False) -> Tensor:
    """The template, flat within each bin, moved by `peak` and convolved with a Gaussian.

    Beyond the window it is zero, or if `continued` as high as at the window's edge.
    """
    density = p["signal_template"] / _steps(edges)
    below, above = (int(continued) * density[:, end, None] for end in (0, -1))
    jumps = _steps(pt.concatenate([below, density, above], axis=1))
    z = (edges[:, :, None] - edges[:, None] - p["peak"][:, None]) / p["width"][:, None]
    return below * _steps(edges) + _steps((_ramp(z) * jumps[:, None]).sum(axis=2)) * p["width"]


def smeared_on_even_bins(edges: Tensor, p: Parameters, continued: bool = False) -> Tensor:
    """The same as a convolution with one kernel, which reaches as far as it has any weight."""
    template, step = p["signal_template"].swapaxes(0, 1), edges[:, 1, None] - edges[:, 0, None]
    shift, width, count = p["peak"] / step, p["width"] / step, template.shape[0]
    reach = pt.max(pt.abs(shift) + 5 * width) + 1
    reach = pt.switch(reach < 4 * count, reach, 4 * count).astype("int64")
    lags = pt.shape_padright(pt.arange(-reach - 1, reach + 2)[None], template.ndim - 2)
    kernel = _steps(_steps(_ramp((lags + shift) / width))) * width
    below, above = (
        pt.alloc(int(continued) * template[end], reach, *template.shape[1:]) for end in (0, -1)
    )
    places = pt.arange(count)[:, None] + pt.arange(2 * reach + 1)
    near = pt.concatenate([below, template, above])[places]
    return (pt.moveaxis(near, 1, -1) * pt.moveaxis(kernel, 1, -1)).sum(axis=-1).swapaxes(0, 1)


def simulated(smear: Callable[[Tensor, Parameters, bool], Tensor]) -> Spectrum:
    """Each outcome's template, smeared. `radiation` scales what sets the failing one apart."""

    def spectrum(edges: Tensor, p: Parameters) -> Tensor:
        own = p["signal_template"]
        return smear(edges, {**p, "signal_template": own + p["radiation"] * (own - own[0])}, True)

    return spectrum


def exponential(edges: Tensor, p: Parameters) -> Tensor:
    """The value at the bin's centre, times the series of sinh(y) / y."""
    y = p["slope"] * _steps(edges) / 2
    centre = pt.exp(p["slope"] * (edges[:, :-1] - edges[:, 0, None]) + y)
    return _steps(edges) * centre * (1 + y**2 / 6 * (1 + y**2 / 20 * (1 + y**2 / 42)))


def cms(edges: Tensor, p: Parameters) -> Tensor:
    """An exponential that an error function turns on."""

    def density(mass: Tensor) -> Tensor:
        turned_on = pt.erfc((p["turn_on"] - mass) / p["turn_on_width"])
        return turned_on * pt.exp(p["slope"] * (mass - edges[:, 0, None]))

    return _integrated(edges, density)


def bernstein(edges: Tensor, p: Parameters) -> Tensor:
    """A cubic with positive coefficients. The inner two have the ratio `middle` and product 1."""
    inner = pt.sqrt(p["middle"])

    def density(mass: Tensor) -> Tensor:
        u = _place(mass, edges)
        between = 3 * u * (1 - u) * ((1 - u) / inner + u * inner)
        return p["first"] * (1 - u) ** 3 + between + p["last"] * u**3

    return _integrated(edges, density)


def signal_template(edges: Tensor, p: Parameters) -> Tensor:
    return p["signal_template"]


def background_template(edges: Tensor, p: Parameters) -> Tensor:
    return p["background_template"]


def own_signal(density: Callable[[Tensor], Tensor]) -> Spectrum:
    """From a density of z = (mass - peak) / width."""
    return lambda edges, p: _integrated(edges, lambda mass: density(_z(mass, p)))


def own_background(density: Callable[[Tensor], Tensor]) -> Spectrum:
    """From a density of the place in the window, 0 to 1. An exponential tilts it."""
    return lambda edges, p: _integrated(
        edges, lambda m: density(_place(m, edges)) * pt.exp(p["slope"] * (m - edges[:, 0, None]))
    )


def normalised(spectrum: Tensor) -> Tensor:
    """To a sum of 1. The floor keeps a peak that has left the window from dividing by zero."""
    spectrum = pt.maximum(spectrum, 0) + 1e-30
    return spectrum / spectrum.sum(axis=1, keepdims=True)


def _ramp(z: Tensor) -> Tensor:
    """The integral of a unit Gaussian's CDF."""
    return z * pt.erfc(-z / np.sqrt(2)) / 2 + pt.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _z(mass: Tensor, p: Parameters) -> Tensor:
    return (mass - p["peak"]) / p["width"]


def _place(mass: Tensor, edges: Tensor) -> Tensor:
    return (mass - edges[:, 0, None]) / (edges[:, -1, None] - edges[:, 0, None])


def _steps(values: Tensor) -> Tensor:
    return values[:, 1:] - values[:, :-1]


def _integrated(edges: Tensor, density: Callable[[Tensor], Tensor]) -> Tensor:
    """By Gauss's rule of two points."""
    middle, half = (edges[:, 1:] + edges[:, :-1]) / 2, _steps(edges) / 2
    return half * (density(middle - half / np.sqrt(3)) + density(middle + half / np.sqrt(3)))
