"""A table of any format: named columns, read once from top to bottom."""

from __future__ import annotations

import copy
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from seleff._errors import InputError, unknown
from seleff._lazy import ak, pa, pc
from seleff._typing import Array
from seleff.readers.root.trees import in_fields
from seleff.readers.tables import local_numbers


def key(name: str) -> str:
    """A header without its case, spacing and punctuation."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", plain)


@dataclass(frozen=True)
class Cells:
    """What a workbook says of its cells besides their values, by their row and their place."""

    #: As they are shown, such as ``75%``.
    percentages: Mapping[tuple[int, int], str]
    #: Those that repeat the cell above, with which they are merged.
    merged: Collection[tuple[int, int]]


class Sheet(ABC):
    #: What the numbers in `Rows.lines` count.
    unit = "row"
    #: The decimal mark, if it is known; and whether, if not, 1.234 can be taken as it stands.
    decimal: str | None = "."
    point_is_safe = True
    cells: Cells | None = None
    #: By column, from a row below the header.
    units: Mapping[str, str] = MappingProxyType({})

    def __init__(self, header: Sequence[str], nested: Sequence[str] = ()) -> None:
        self.header, self.nested = list(header), nested
        self._keys = [key(name) for name in self.header]

    def widened(self, name: str) -> Sheet:
        """The header with one more name, for `Rows` that have gained a column."""
        wider = copy.copy(self)
        wider.header, wider._keys = [*self.header, name], [*self._keys, key(name)]
        return wider

    @abstractmethod
    def chunks(self, places: Sequence[int]) -> Iterator[Rows]:
        """The columns at these places, some rows at a time."""

    def whole(self) -> Rows | None:
        """All rows and columns, if there are rows."""
        places = range(len(self.header))
        if not (chunks := list(self.chunks(places))):
            return None
        columns = {i: pa.concat_arrays([chunk.columns[i] for chunk in chunks]) for i in places}
        return Rows(self, np.concatenate([chunk.lines for chunk in chunks]), columns)

    def unit_of(self, name: str) -> str:
        """A column's unit, from the row below the header; nothing if that only says "events"."""
        unit = self.units.get(self.header[self.place(name)], "").strip("[]()-\u2013\u2014# ")
        return "" if key(unit) in ("events", "event", "counts", "count", "entries") else unit

    def require_unit(self, name: str, unit: str = "") -> None:
        """Counts in percent, in thousands or in Hz are no counts."""
        if (own := self.unit_of(name)) != unit:
            raise InputError(f"{name!r} is in {own or 'events'!r}; give it in {unit or 'events'}")

    def listed(self) -> str:
        """A sentence that names the columns."""
        return f"The columns are: {', '.join(filter(None, self.header))}"

    def has(self, name: str) -> bool:
        return bool(self._places(name))

    def place(self, name: str) -> int:
        """The position of a column."""
        found = self._places(name)
        if not found:
            raise unknown("column", name, filter(None, self.header))
        if len(found) > 1:
            raise InputError(f"the column {name!r} stands twice in the header")
        return found[0]

    def _places(self, name: str) -> list[int]:
        # Punctuation is ignored in headers, but "pt/2" must not pass for a column "pt_2".
        loose = key(name) if re.fullmatch(r"[\w\s]+", name) else None
        exact = [i for i, own in enumerate(self.header) if own == name]
        if not exact and re.fullmatch(r"[\w.]+", name) and name.split(".")[0] in self.nested:
            return [self.header.index(name.split(".")[0])]
        return exact or [i for i, own in enumerate(self._keys) if own == loose]


@dataclass(frozen=True, eq=False)
class Rows:
    sheet: Sheet
    lines: Array
    #: Arrow arrays, by their place in the header.
    columns: Mapping[int, Any]

    def at(self, row: int) -> str:
        return f"{self.sheet.unit} {self.lines[row]}"

    def texts(self, name: str) -> Array:
        return self.texts_at(self.sheet.place(name))

    def texts_at(self, place: int) -> Array:
        coded = self._strings(place).dictionary_encode()
        words = [
            unicodedata.normalize("NFC", cell.strip()) for cell in coded.dictionary.to_pylist()
        ]
        return np.asarray(np.array(words, dtype=object)[np.asarray(coded.indices)])

    def numbers(self, name: str, whole: bool = False) -> Any:
        """A column's numbers. In a `whole` one, 1.000 beside 950 is probably a thousand."""
        place = self.sheet.place(name)
        kind = (cells := self.columns[place]).type
        if pa.types.is_nested(kind):
            inner = name.split(".")[1:] if name not in self.sheet.header else []
            return in_fields(ak.from_arrow(cells), inner)
        if pa.types.is_boolean(kind) or pa.types.is_integer(kind) or pa.types.is_floating(kind):
            cells = pc.cast(cells, pa.float64(), safe=False) if cells.null_count else cells
            values = cells.to_numpy(zero_copy_only=False)
            return values.astype(float) if whole else values
        safe = self.sheet.point_is_safe and not (whole and self._has_bare_number())
        return local_numbers.parse(self._strings(place), self.at, name, self.sheet.decimal, safe)

    def percentages(self, name: str) -> Array:
        """A column's numbers, whether or not a % follows them."""
        cells = pc.utf8_rtrim(pa.array(self.shown(name), pa.string()), "% ")
        return local_numbers.parse(cells, self.at, name, self.sheet.decimal, True)

    def shown(self, name: str) -> list[str]:
        """A column's texts, with a workbook's percentages as it shows them."""
        place, shown = (
            self.sheet.place(name),
            self.sheet.cells.percentages if self.sheet.cells else {},
        )
        texts = zip(self.lines, self.texts_at(place), strict=True)
        return [shown.get((line, place), text) for line, text in texts]

    def with_column(self, column: int | str, texts: Any) -> Rows:
        """With other texts in the column at this place, or with a new column of this name."""
        sheet = self.sheet if isinstance(column, int) else self.sheet.widened(column)
        place = column if isinstance(column, int) else len(self.sheet.header)
        return Rows(sheet, self.lines, {**self.columns, place: pa.array(texts, pa.string())})

    def refuse_merged(self, name: str) -> None:
        """Events in a cell that spans several rows would count once for each."""
        if self.sheet.cells and self.sheet.cells.merged:
            merged, place = self.sheet.cells.merged, self.sheet.place(name)
            self.refuse(
                np.array([(line, place) in merged for line in self.lines]),
                f"{name} is merged with the cell above; give each row its own number",
            )

    def where(self, mask: Array) -> Rows:
        columns = {place: cells.filter(mask) for place, cells in self.columns.items()}
        return Rows(self.sheet, self.lines[mask], columns)

    def refuse(self, bad: Array, problem: str, values: Array | None = None) -> None:
        """Name the first bad row. Its value takes the place of ``{:g}`` in `problem`."""
        if bad.any():
            i = int(np.argmax(bad))
            text = problem if values is None else problem.replace("{:g}", f"{values[i]:.15g}")
            raise InputError(f"{self.at(i)}: {text}")

    def _strings(self, place: int) -> Any:
        cells = self.columns[place]
        if pa.types.is_nested(cells.type):
            return pa.array(map(str, cells.to_pylist()), pa.string())
        return pc.cast(cells, pa.string()).fill_null("")

    def _has_bare_number(self) -> bool:
        bare = (pc.match_substring_regex(self._strings(i), r"^\s*\d+\s*$") for i in self.columns)
        return any(pc.any(found).as_py() for found in bare)
