"""The usual names of a table's columns."""

from __future__ import annotations

from seleff._errors import InputError
from seleff._wording import option
from seleff.readers.tables.sheet import Sheet, key

_PASSED = ("passed", "pass", "passing", "k", "num", "numerator", "npass", "npassed", "selected")
_TOTAL = ("total", "tot", "n", "den", "denom", "denominator", "ntotal", "ntot", "all")
_FAILED = ("failed", "fail", "failing", "nfail", "nfailed")
_FRACTION = ("efficiency", "eff", "fraction", "frac", "rate", "completeness", "proportion")
PERCENT = ("percent", "percentage", "pct")
ERROR = "(?:stat)?(?:err|error|errors|unc|uncert|uncertainty|sigma)"
VARIANCE = "(?:var|variance|sumw2|w2)"


def _with(part: str, names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(joined for name in names for joined in (name + part, part + name))


#: As `key` writes them.
NAMES = {
    "passed": _PASSED + _with("sumw", _PASSED),
    "total": _TOTAL + _with("sumw", _TOTAL),
    "failed": _FAILED + _with("sumw", _FAILED),
    "passed_sumw2": _with("sumw2", _PASSED) + _with("w2", _PASSED),
    "total_sumw2": _with("sumw2", _TOTAL) + _with("w2", _TOTAL),
    "failed_sumw2": _with("sumw2", _FAILED) + _with("w2", _FAILED),
    "fraction": _FRACTION
    + PERCENT
    + sum((_with(word, _FRACTION + _PASSED) for word in PERCENT), ()),
    "weights": ("weight", "weights", "w", "genweight", "eventweight", "mcweight"),
    "step": ("step", "stage", "cut", "cuts", "cutname", "selection", "requirement", "criterion"),
    "sample": ("sample", "samples", "process", "dataset"),
    "count": ("count", "counts", "events", "raw", "entries", "nevents", "n", "rawevents"),
    "yield": ("sumw", "yield", "yields", "weighted", "weightedevents", "weightedyield"),
    "sumw2": ("sumw2",),
}


def columns(sheet: Sheet, role: str) -> list[str]:
    """The columns whose names say that they have this role."""
    return [name for name in sheet.header if (key(name) or name.replace("%", "pct")) in NAMES[role]]


def column(sheet: Sheet, role: str) -> str | None:
    """The one column with this role, if there is any."""
    found = columns(sheet, role)
    if len(found) > 1:
        name = {"count": "counts", "yield": "counts"}.get(role, role)
        can_choose = name in ("passed", "total", "weights", "counts")
        remedy = f"choose one with {option(name)}" if can_choose else "keep one"
        raise InputError(f"the columns {found} could each be {role}; {remedy}")
    return found[0] if found else None
