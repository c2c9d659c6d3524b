"""Which bin each row of a table is."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seleff._errors import InputError, warn
from seleff._typing import Array
from seleff._wording import option
from seleff.core.axes import Axis, bin_place, check_bin_count
from seleff.readers.tables.local_numbers import is_number
from seleff.readers.tables.sheet import Rows, key

_EDGE = re.compile(
    r"(?P<name>.*?)[\s_.-]*(?:(?P<low>low|lo|min|lower)|high|hi|max|upper|up)(?:[\s_]*edge)?"
    r"\s*(?P<unit>[\[(].*[\])])?",
    re.IGNORECASE,
)
#: Columns such as ``exact_low`` bound an interval, not a bin.
_NO_AXES = re.compile(
    r"(?:exact|approx|eff|efficiency|err|error|ci|cl|interval|wilson|wald|cp|clopperpearson|"
    r"jeffreys|bayes|bayesian|agresticoull|fc|hpd|hdi|conf|\d)+"
)
#: Whole numbers under such a name are no measure of anything.
_COUNTERS = re.compile(
    r"(?i:(?<![a-z])(?:run|fill|lumi|era|year|period|bin|index|channel|module|sample|step|cut|id|no)"
    r"s?(?:number|no|nr|id|block)?(?![a-z]))|(?<=[a-z])I[Dd]"
)


@dataclass(frozen=True, eq=False)
class Grid:
    """The axes, or None for rows that are merely numbered, and each row's place on them."""

    axes: tuple[Axis, ...] | None
    places: tuple[Array, ...]

    @classmethod
    def of(
        cls, rows: Rows, used: Sequence[str], variables: Sequence[str], rates: Array | None = None
    ) -> Grid:
        """Axes from pairs of edge columns, and from the label columns that tell the rows apart.

        `rates` are the rows' efficiencies, by which an interval's ends are told from edges.
        """
        pairs = _edge_pairs(rows)
        if variables:
            found = [
                _edges(rows, *pairs[key(v)]) if key(v) in pairs else _labels(rows, v)
                for v in variables
            ]
            return cls._checked(rows, found)
        ends = {n: pair for n, pair in pairs.items() if _is_interval(rows, *pair[2:], used, rates)}
        found = [_edges(rows, *pair) for name, pair in pairs.items() if name not in ends]
        taken = {*map(key, used), *(key(name) for pair in pairs.values() for name in pair[2:])}
        others = [name for name in rows.sheet.header if name and key(name) not in taken]
        if not found:
            counts_begin = min(map(rows.sheet.place, used))
            leading = [name for name in others if name in rows.sheet.header[:counts_begin]]
            first = leading + text_columns(rows, others)
            labelled = [
                _labels(rows, name) for name in dict.fromkeys(first) if all(rows.texts(name))
            ]
            alone = [pair for pair in labelled if pair[0].size == len(rows.lines)]
            if not alone and (not labelled or _repeats(labelled[:3]) is not None):
                if labelled:
                    warn(
                        f"the labels in {labelled[0][0].name!r} repeat, so they are left out, and "
                        "each row is a numbered bin"
                    )
                return cls(None, (np.arange(len(rows.lines)),))
            return cls._checked(rows, alone[:1] or labelled[:3])
        for name in text_columns(rows, others):
            if _repeats(found) is not None:
                found.append(_labels(rows, name))
        return cls._checked(rows, found)

    @classmethod
    def of_steps(
        cls, rows: Rows, step: str, variables: Sequence[str], texts: Sequence[str]
    ) -> Grid:
        """A cutflow's steps, and its samples if the steps come more than once."""
        found = [_labels(rows, step), *(_labels(rows, name) for name in variables)]
        for name in texts:
            if name != step and _repeats(found) is not None:
                found.append(_labels(rows, name))
        grid = cls._checked(rows, found)
        missing = np.argwhere(grid.arranged(np.ones(len(rows.lines))) == 0)
        if len(missing):
            where = ", ".join(
                f"{a.name} {bin_place(a, i)!r}" for (a, _), i in zip(found, missing[0], strict=True)
            )
            raise InputError(f"no row holds {where}; every sample needs every step")
        return grid

    @classmethod
    def _checked(cls, rows: Rows, found: list[tuple[Axis, Array]]) -> Grid:
        check_bin_count(tuple(axis.size for axis, _ in found))
        if (twice := _repeats(found)) is not None:
            one, other = rows.lines[list(twice)]
            raise InputError(
                f"{rows.sheet.unit}s {one} and {other} are the same bin; name the columns that "
                f"tell them apart with {option('x')}, or keep one with {option('selection')}"
            )
        return cls(tuple(axis for axis, _ in found), tuple(places for _, places in found))

    def arranged(self, values: Array) -> Array:
        """The rows' values in their bins; a bin without a row is empty."""
        grid = np.zeros([axis.size for axis in self.axes] if self.axes else len(values))
        grid[self.places] = values
        return grid


def without_sum_row(rows: Rows, counted: Sequence[str]) -> Rows:
    """The rows less a last one that is marked as their sum, and is."""
    marks = {key(rows.texts_at(place)[-1]) for place in rows.columns}
    if len(rows.lines) > 1 and marks & {"total", "sum", "totals", "all", "grandtotal"}:
        columns = [rows.numbers(name) for name in counted]
        if all(np.isclose(values[:-1].sum(), values[-1], rtol=1e-5) for values in columns):
            warn(f"{rows.at(-1)} is the sum of the rows above it, and is not taken as a bin")
            return rows.where(rows.lines != rows.lines[-1])
    return rows


def edge_columns(rows: Rows) -> list[str]:
    """The columns that are named as the bins' edges."""
    return [name for pair in _edge_pairs(rows).values() for name in pair[2:]]


def _edge_pairs(rows: Rows) -> dict[str, tuple[str, str, str, str]]:
    """By axis: its name, its title, and the columns of its lower and upper edges."""
    lows: dict[str, re.Match[str]] = {}
    highs: dict[str, re.Match[str]] = {}
    for column in rows.sheet.header:
        if match := _EDGE.fullmatch(column):
            (lows if match["low"] else highs)[key(match["name"])] = match
    return {
        axis: (
            name := low["name"] or "x",
            f"{name} {low['unit'] or _unit(rows, low.string)}".strip(),
            low.string,
            highs[axis].string,
        )
        for axis, low in lows.items()
        if axis in highs and not _NO_AXES.fullmatch(axis) and (axis or not rows.sheet.has("mean"))
    }


def _unit(rows: Rows, name: str) -> str:
    unit = rows.sheet.units.get(name, "").strip("[]()- ")
    return f"[{unit}]" if unit else ""


def _is_interval(
    rows: Rows, lower: str, upper: str, used: Sequence[str], rates: Array | None
) -> bool:
    """Whether two columns enclose each row's efficiency, or are its errors, and tile no axis."""
    if rates is None or rows.sheet.place(lower) < max(map(rows.sheet.place, used)):
        return False
    low, high = rows.numbers(lower), rows.numbers(upper)
    starts = np.unique(low)
    if len(starts) > 1 and np.all(low < high) and np.isin(starts[1:], high).all():
        return False
    for unit in (1, 100):
        beyond = (low / unit > rates + 0.1) | (high / unit < rates - 0.1) | (high / unit > 1.1)
        if not beyond.any():
            return True
    return bool(np.any(low >= high) and not np.any(np.abs([low, high]) > 1))


def _edges(rows: Rows, name: str, title: str, lower: str, upper: str) -> tuple[Axis, Array]:
    low, high = rows.numbers(lower), rows.numbers(upper)
    edges = np.unique(np.r_[low, high])
    places = np.searchsorted(edges, low)
    bad = ~(low < high) | (edges[np.minimum(places + 1, len(edges) - 1)] != high)
    if bad.any():
        i = int(np.argmax(bad))
        raise InputError(
            f"{rows.at(i)}: the bin of {name} from {low[i]:g} to {high[i]:g} has no width, "
            "or overlaps another"
        )
    return Axis(name, edges, title=title), places


def _labels(rows: Rows, name: str) -> tuple[Axis, Array]:
    texts = rows.texts(name).tolist()
    numbering = {text: i for i, text in enumerate(dict.fromkeys(texts))}
    whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,15}", text) for text in numbering)
    labels = list(map(int, numbering)) if whole else list(numbering)
    column = rows.sheet.header[rows.sheet.place(name)]
    points = _points(rows, name, texts, whole and bool(_COUNTERS.search(column)))
    axis = Axis(column, labels=labels, points=points)
    return axis, np.array([numbering[text] for text in texts])


def _points(rows: Rows, name: str, texts: list[str], is_counter: bool) -> Array | None:
    """The column's distinct numbers, unless they only count or name the rows."""
    if is_counter or not all(map(is_number, set(texts))) or any(re.match(r"0\d", t) for t in texts):
        return None
    try:
        values = np.array(list(dict(zip(texts, rows.numbers(name), strict=True)).values()))
    except InputError:
        return None
    are_distinct = len({f"{value:.15g}" for value in values}) == len(values)
    are_in_a_row = np.all(np.diff(values) == 1) and np.all(values % 1 == 0)
    return values if np.isfinite(values).all() and are_distinct and not are_in_a_row else None


def text_columns(rows: Rows, names: Sequence[str]) -> list[str]:
    return [
        name
        for name in names
        if any(text[:1] not in "=" and not is_number(text) for text in set(rows.texts(name)))
    ]


def _repeats(found: Sequence[tuple[Axis, Array]]) -> tuple[int, int] | None:
    """Two rows that fall into the same bin, if there are any."""
    seen: dict[tuple[int, ...], int] = {}
    for row, place in enumerate(zip(*(places.tolist() for _, places in found), strict=True)):
        if seen.setdefault(place, row) != row:
            return seen[place], row
    return None
