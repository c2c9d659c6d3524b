"""Numbers and users' text for display. Nothing here feeds back into a result."""

import math
import re


def with_interval(low: float, high: float, width: float) -> str:
    """An interval, with the digits that one of this `width` supports; nothing if there is none."""
    if not all(map(math.isfinite, (low, high))):
        return ""
    decimals = max(2 - math.floor(math.log10(width)), 2) if 0 < width < math.inf else 3
    if decimals > 6 and high < 0.01:
        digits = max(decimals + math.floor(math.log10(high)) - 1, 1)
        return f"[{low:.{digits}e}, {high:.{digits}e}]"
    if decimals > 6 and 0 <= 1 - high < 1 - low < 1e-4:
        return f"[1-{1 - low:.1e}, {f'1-{1 - high:.1e}' if high < 1 else 1}]"
    return f"[{low:.{decimals}f}, {high:.{decimals}f}]"


def with_errors(value: float, low: float, high: float) -> tuple[str, str, str]:
    """A value, and its upper and lower error without their signs, to two digits of the errors.

    Errors within a tenth of each other are both given as their mean, unless that would take an
    end below 0 or above 1.
    """
    up, down = float(high) - float(value), float(value) - float(low)
    mean = (up + down) / 2
    crosses = value - mean < 0 <= low or high <= 1 < value + mean
    if abs(up - down) < 0.1 * min(up, down) and not crosses:
        up = down = mean
    sizes = [error for error in (up, down) if 0 < error < math.inf]
    if not sizes or not math.isfinite(value):
        return f"{value:.6g}", f"{up:.2g}".replace("nan", "?"), f"{down:.2g}".replace("nan", "?")
    decimals = 1 - math.floor(math.log10(max(min(sizes), max(sizes) / 10)))
    power = math.floor(math.log10(max(abs(value), *sizes)))
    power *= decimals > 4 and power < -3

    def shown(x: float) -> str:
        digits = f"{round(x, decimals) / 10.0**power:z.{max(decimals + power, 0)}f}"
        return f"{digits}e{power}" if power and math.isfinite(x) else digits

    if decimals + power > 6:  # a tiny error on a value near 1
        return shown(value), f"{up:.1e}", f"{down:.1e}"
    return shown(value), shown(up), shown(down)


def percent(level: float) -> str:
    """A level as users say it: 68.3%, 95%, 99.9999%."""
    decimals = max(1, -math.floor(math.log10(100 * (1 - level)) + 1e-6))
    return f"{100 * level:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def printable(text: object) -> str:
    """`text` without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
