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


def percent(level: float) -> str:
    """A level as users say it: 68.3%, 95%, 99.9999%."""
    decimals = max(1, -math.floor(math.log10(100 * (1 - level)) + 1e-6))
    return f"{100 * level:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def printable(text: object) -> str:
    """`text` without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
