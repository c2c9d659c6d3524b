"""Numbers and users' text for display. Nothing here feeds back into a result."""

import math
import re


def with_interval(value: float, low: float, high: float, width: float) -> tuple[str, str]:
    """A value and its interval, with the digits that an interval of this `width` supports."""
    if not all(map(math.isfinite, (low, high))):
        return "-", ""
    decimals = max(2 - math.floor(math.log10(width)), 2) if width > 0 else 3
    if decimals <= 6:
        texts = [f"{x:.{decimals}f}" for x in (value, low, high)]
    elif high < 0.01:
        digits = max(decimals + math.floor(math.log10(high)) - 1, 1)
        texts = [f"{x:.{digits}e}" for x in (value, low, high)]
    elif 0 <= 1 - high < 1 - low < 1e-4:
        texts = [f"1-{1 - x:.1e}" if x < 1 else "1" for x in (value, low, high)]
    else:
        texts = [f"{x:.{decimals}f}" for x in (value, low, high)]
    return texts[0], f"[{texts[1]}, {texts[2]}]"


def with_errors(value: float, low: float, high: float) -> tuple[str, str, str]:
    """A value, and its upper and lower error without their signs, to two digits of the errors."""
    errors = float(high) - float(value), float(value) - float(low)
    sizes = [error for error in errors if 0 < error < math.inf]
    if not sizes or not math.isfinite(value):
        return f"{value:.6g}", *(f"{error:.2g}".replace("nan", "?") for error in errors)  # type: ignore[return-value]
    decimals = 1 - math.floor(math.log10(max(min(sizes), max(sizes) / 10)))
    if decimals > 6 and 0 <= value < 1e-3:
        digits = max(decimals + math.floor(math.log10(value or 1e-300)), 1)
        return f"{value:.{digits}e}", f"{errors[0]:.1e}", f"{errors[1]:.1e}"
    shown = [f"{round(x, decimals):z.{max(decimals, 0)}f}" for x in (value, *errors)]
    if decimals > 6:
        shown[1:] = [f"{error:.1e}" for error in errors]
    return shown[0], shown[1], shown[2]


def percent(level: float) -> str:
    """A level as users say it: 68.3%, 95%, 99.9999%."""
    decimals = max(1, -math.floor(math.log10(100 * (1 - level)) + 1e-6))
    return f"{100 * level:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def printable(text: object) -> str:
    """`text` without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
